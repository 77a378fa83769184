"""A forked process that serves one connection, and ends with its parent."""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import Any, NoReturn

from pyomo_dsdavb.execution.transport import Failure


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):  # it may be closed, or None
            stream.flush()


class Child:
    """Answers each message with `answer(message)`, or with a Failure.

    A fork inherits the compiled model, so nothing of the user's has to be pickled or imported
    again. The child leads a process group, so that the simulators that it starts end with it.
    """

    def __init__(self, answer: Callable[[Any], Any], siblings: Iterable["Child"]) -> None:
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
        code = os.waitstatus_to_exitcode(self._status or 0)
        return f"signal {-code}" if code < 0 else f"exit code {code}"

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
