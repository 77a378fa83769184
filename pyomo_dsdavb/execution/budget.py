"""The limits of a run."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.search.ledger import Ledger

LIMITS = ("interrupted", "time_limit", "max_evaluations")  # the stop reasons of an unfinished run
FINISHED = "finished"  # the stop reason of a study or a batch that met no limit


@dataclass
class Budget:
    time_limit: float = math.inf
    max_evaluations: float = math.inf
    evaluation_timeout: float = math.inf
    started: float = field(default_factory=time.monotonic)
    # Given for a solve inside a batch, which is stopped by the batch and not by signals.
    cancelled: Callable[[], bool] | None = None
    has_signal: bool = False

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def seconds_left(self) -> float:
        return self.time_limit - self.elapsed()

    def seconds_for_task(self) -> float:
        return min(self.seconds_left(), self.evaluation_timeout)

    def is_interrupted(self) -> bool:
        return self.has_signal or (self.cancelled is not None and self.cancelled())

    def used(self, ledger: Ledger) -> float:
        """The share of the tighter limit that is spent."""
        return max(
            self.elapsed() / max(self.time_limit, 1e-9), ledger.evaluations / self.max_evaluations
        )

    def stop_reason(self, evaluations: int = 0) -> str:
        """The limit that is reached; empty if none is."""
        if self.is_interrupted():
            return "interrupted"
        if self.seconds_left() <= 0:
            return "time_limit"
        return "max_evaluations" if evaluations >= self.max_evaluations else ""

    def deadline(self) -> Deadline:
        """For this process's own work."""
        return Deadline(self.seconds_left(), self.is_interrupted)

    def final_deadline(self, grace: float) -> Deadline:
        """For the work that follows the search, which gets `grace` seconds whatever stopped it."""
        return Deadline(grace + (0 if self.is_interrupted() else max(self.seconds_left(), 0)))

    def timeout_message(self) -> str:
        return f"it took longer than evaluation_timeout={self.evaluation_timeout:g} s"

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Ctrl-C and SIGTERM only raise a flag, so the run ends between two consistent states."""

        def on_signal(*_: object) -> None:
            self.has_signal = True

        previous = {}
        if self.cancelled is None and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                previous[number] = signal.signal(number, on_signal)
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler or signal.SIG_DFL)
