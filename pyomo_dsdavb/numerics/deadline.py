"""How a time limit or a stop request reaches into a running solve."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_POLL_SECONDS = 0.05


class Expired(BaseException):
    """The deadline passed. Not an Exception, so that a user's `except` cannot swallow it."""


class Deadline:
    """A moment on the monotonic clock, and a question whether to stop before it."""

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
    def enforced(self) -> Iterator[None]:
        """Interrupt foreign code, which never calls `check`, with a repeating alarm."""
        self.check()
        if (
            not hasattr(signal, "setitimer")
            or threading.current_thread() is not threading.main_thread()
            or signal.getitimer(signal.ITIMER_REAL)[0] > 0  # the alarm is someone else's
        ):
            yield
            return
        raised_at = -math.inf

        def on_alarm(*_: object) -> None:
            nonlocal raised_at
            # The pause lets the foreign code's own clean-up, such as killing its child, finish.
            if time.monotonic() - raised_at > 0.5 and self.passed():
                raised_at = time.monotonic()
                raise Expired

        previous = signal.signal(signal.SIGALRM, on_alarm)
        try:
            try:
                signal.setitimer(signal.ITIMER_REAL, _POLL_SECONDS, _POLL_SECONDS)
                yield
            finally:
                raised_at = math.inf  # an alarm from here on must not cut the clean-up short
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)
