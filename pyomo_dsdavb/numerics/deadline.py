"""How a time limit or a stop request reaches into a running solve."""

import _thread
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_POLL_SECONDS = 0.1


class Expired(BaseException):
    """The deadline passed. Not an Exception, so that a user's `except` cannot swallow it."""


class Deadline:
    """A moment on the monotonic clock, and a function that may ask to stop before it."""

    def __init__(self, seconds: float | None = None, cancelled: Callable[[], bool] = bool) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._cancelled = cancelled
        self.ticks = 0  # solvers check once an iteration, so this counts their work

    def remaining(self) -> float:
        return self._end - time.monotonic()

    def passed(self) -> bool:
        return self.remaining() <= 0 or self._cancelled()

    def check(self) -> None:
        self.ticks += 1
        if self.passed():
            raise Expired

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Meanwhile `checkpoint` asks this deadline, in code too deep to be handed one."""
        token = _watching.set(self)
        try:
            yield
        finally:
            _watching.reset(token)

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Interrupt foreign code, which never calls `check`, with a repeating alarm."""
        self.check()
        number, alarms = _alarm()
        if alarms is None or threading.current_thread() is not threading.main_thread():
            yield
            return
        raised_at = -math.inf

        def on_alarm(*_: object) -> None:
            nonlocal raised_at
            # The pause lets the foreign code's own clean-up, such as killing its child, finish.
            if time.monotonic() - raised_at > 0.5 and self.passed():
                raised_at = time.monotonic()
                raise Expired

        previous = signal.signal(number, on_alarm)
        try:
            try:
                alarms.start()
                yield
            finally:
                raised_at = math.inf  # an alarm from here on must not cut the clean-up short
        finally:
            alarms.stop()
            signal.signal(number, previous or signal.SIG_DFL)


_watching = ContextVar[Deadline | None]("watching", default=None)


def checkpoint() -> None:
    """Raise if the watched deadline has passed. Every loop that grows with the model calls it."""
    deadline = _watching.get()
    if deadline is not None and deadline.passed():
        raise Expired


def seconds_left() -> float:
    deadline = _watching.get()
    return math.inf if deadline is None else deadline.remaining()


class _Timer:
    def start(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, _POLL_SECONDS, _POLL_SECONDS)

    def stop(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)


class _Ticker:
    """Windows has no timer. This runs a handler between two bytecodes, but ends no blocked call."""

    def __init__(self, number: signal.Signals) -> None:
        self._number, self._stopped = number, threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def _tick(self) -> None:
        while not self._stopped.wait(_POLL_SECONDS):
            _thread.interrupt_main(self._number)


def _alarm() -> tuple[int, _Timer | _Ticker | None]:
    """A signal and what repeats it; None if the alarm is someone else's."""
    if hasattr(signal, "setitimer"):
        return signal.SIGALRM, None if signal.getitimer(signal.ITIMER_REAL)[0] > 0 else _Timer()
    number = signal.SIGABRT  # of the few that Windows has, the one that no user sends
    return number, None if callable(signal.getsignal(number)) else _Ticker(number)
