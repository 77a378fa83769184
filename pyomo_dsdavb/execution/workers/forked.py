"""Workers that are forks. Each serves one connection, and ends with its parent."""

import gc
import mmap
import os
import pickle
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
from pyomo_dsdavb.execution.transport import Failure, Reply, Work
from pyomo_dsdavb.execution.workers.processes import Message, WorkerEvent, exit_text
from pyomo_dsdavb.numerics.deadline import Expired


class Forked:
    pipe_capacity = 12

    def __init__(self, work: Work, budget: Budget) -> None:
        self._work, self._budget = work, budget
        with suppress(Expired), budget.deadline().watching():
            work.prepare_forks()
        self._stop = mmap.mmap(-1, 1)  # shared with the workers
        self._children: dict[int, _Fork] = {}
        self._selector = selectors.PollSelector()  # the workers would share an epoll object

    def start(self, worker: int) -> bool:
        child = self._children[worker] = _Fork(self._answer, self._children.values())
        self._selector.register(child.connection, selectors.EVENT_READ, worker)
        return True

    def send(self, worker: int, task: Any) -> None:
        with suppress(OSError):  # it is dead, as the next read will find
            _send(self._children[worker].connection, task)

    def wait(self, seconds: float) -> list[tuple[int, Message]]:
        """Read all that has arrived, so that a death is not blamed on a task that was answered."""
        messages: list[tuple[int, Message]] = []
        gone: set[int] = set()
        while ready := {key.data for key, _ in self._selector.select(seconds)} - gone:
            seconds = 0
            for worker in ready:
                try:
                    messages.append((worker, self._children[worker].connection.recv()))
                except (EOFError, OSError):
                    messages.append((worker, WorkerEvent.GONE))
                    gone.add(worker)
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

    def _answer(self, task: Any) -> Reply:
        return self._work.perform(task, self._budget, self._is_stopped)

    def _is_stopped(self) -> bool:
        return bool(self._stop[0])


def _send(connection: Any, message: Any) -> None:
    """`Connection.send` would use an older protocol, which is slower for arrays."""
    connection.send_bytes(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):  # it may be closed, or None
            stream.flush()


class _Fork:
    """Answers each task with `answer(task)`, or with a Failure.

    A fork inherits the compiled model, so nothing of the user's has to be pickled or imported
    again. The child leads a process group, so that the simulators that it starts end with it.
    """

    def __init__(self, answer: Callable[[Any], Reply], siblings: Iterable["_Fork"]) -> None:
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
        return exit_text(os.waitstatus_to_exitcode(self._status or 0))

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
    """Set up a new fork. `lifeline` is a pipe that closes when the parent ends."""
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
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            # The same share of a core, but a task's arrival does not preempt the scheduler.
            with suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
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


def _serve(connection: Any, answer: Callable[[Any], Reply]) -> NoReturn:
    while True:
        task = connection.recv()
        reply: Reply | Failure
        try:
            reply = answer(task)
        except BaseException as error:
            reply = Failure.of(error)
        _flush()
        _send(connection, reply)
