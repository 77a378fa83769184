"""Workers that are forks. Each serves one connection, and ends with its parent."""

import gc
import mmap
import os
import selectors
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import Any, NoReturn

from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.transport import Failure, Reply, perform
from pyomo_dsdavb.execution.workers.crew import Message, News, ending
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.search.points import Task


class Forked:
    reach = 12

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        problem.prepare_forks()
        self._stop = mmap.mmap(-1, 1)  # shared with the workers
        self._children: dict[int, _Child] = {}
        self._selector = selectors.PollSelector()  # the workers would share an epoll object

    def start(self, worker: int) -> bool:
        child = self._children[worker] = _Child(self._answer, self._children.values())
        self._selector.register(child.connection, selectors.EVENT_READ, worker)
        return True

    def send(self, worker: int, task: Task) -> None:
        with suppress(OSError):  # it is dead, as the next read will find
            self._children[worker].connection.send(task)

    def wait(self, seconds: float) -> list[tuple[int, Message]]:
        messages: list[tuple[int, Message]] = []
        for _ in range(self.reach):
            ready = self._selector.select(0 if messages else seconds)
            messages += [(key.data, self._read(key.data)) for key, _ in ready]
            if not ready or not all(isinstance(message, Reply) for _, message in messages):
                break
        return messages

    def has_ended(self, worker: int) -> bool:
        return self._children[worker].has_ended()

    def kill(self, worker: int) -> str:
        child = self._children.pop(worker)
        self._selector.unregister(child.connection)
        return child.kill()

    def cancel(self) -> None:
        self._stop[0] = 1

    def close(self) -> None:
        while self._children:
            self._children.popitem()[1].kill()
        self._selector.close()
        self._stop.close()

    def _answer(self, task: Task) -> Reply:
        return perform(self._problem, task, self._budget, lambda: bool(self._stop[0]))

    def _read(self, worker: int) -> Message:
        try:
            message: Message = self._children[worker].connection.recv()
        except (EOFError, OSError):
            return News.GONE
        return message


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):  # it may be closed, or None
            stream.flush()


class _Child:
    """Answers each message with `answer(message)`, or with a Failure.

    A fork inherits the compiled model, so nothing of the user's has to be pickled or imported
    again. The child leads a process group, so that the simulators that it starts end with it.
    """

    def __init__(self, answer: Callable[[Any], Any], siblings: Iterable["_Child"]) -> None:
        self.connection, far = Pipe()
        far_lifeline, self._lifeline = Pipe(duplex=False)
        self._status: int | None = None
        _flush()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about BLAS's idle threads
            self.pid = os.fork()
        if not self.pid:
            try:
                for child in (self, *siblings):
                    child._disconnect()
                _detach(far_lifeline.fileno())
                _serve(far, answer)
            finally:
                os._exit(1)  # the parent's exit handlers, MPI's among them, are not ours to run
        far.close()
        far_lifeline.close()
        with suppress(OSError):  # both sides set the group, as either may need it first
            os.setpgid(self.pid, self.pid)

    def has_ended(self) -> bool:
        return self._reap(os.WNOHANG)

    def kill(self) -> str:
        """End the child and all that it started. Returns how the child ended."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)
        self._reap(0)
        self._disconnect()
        return ending(os.waitstatus_to_exitcode(self._status or 0))

    def _reap(self, options: int) -> bool:
        if self._status is None:
            try:
                pid, status = os.waitpid(self.pid, options)
            except ChildProcessError:  # the user's program ignores SIGCHLD
                pid, status = self.pid, 0
            self._status = status if pid else None
        return self._status is not None

    def _disconnect(self) -> None:
        self.connection.close()
        self._lifeline.close()


def _detach(lifeline: int) -> None:
    import fcntl

    os.setpgid(0, 0)
    gc.freeze()  # a collection would copy every page that is shared with the parent
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM):
        # The parent decides when to stop. SIG_IGN would pass on to the simulators.
        signal.signal(number, lambda *_: None)
    for number in (signal.SIGTTOU, signal.SIGTTIN):  # a terminal must not suspend this group
        signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":
        # The kernel kills the group when the pipe closes, even if native code holds the GIL.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    else:
        threading.Thread(target=_watch, args=(lifeline,), daemon=True).start()


def _watch(lifeline: int) -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])  # the evaluation needs it
    os.read(lifeline, 1)
    os.killpg(0, signal.SIGKILL)


def _serve(connection: Any, answer: Callable[[Any], Any]) -> NoReturn:
    while True:
        message = connection.recv()
        try:
            reply = answer(message)
        except BaseException as error:
            reply = Failure.of(error)
        _flush()
        connection.send(reply)
