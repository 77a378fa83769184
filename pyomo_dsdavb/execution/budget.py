"""The limits of a run."""

import math
import time
from dataclasses import dataclass, field

from pyomo_dsdavb.search.ledger import Ledger


@dataclass
class Budget:
    time_limit: float = math.inf
    max_evaluations: float = math.inf
    evaluation_timeout: float = math.inf
    started: float = field(default_factory=time.monotonic)

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def used(self, ledger: Ledger) -> float:
        """The share of the tighter limit that is spent."""
        return max(
            self.elapsed() / max(self.time_limit, 1e-9), ledger.evaluations / self.max_evaluations
        )

    def stop_reason(self, ledger: Ledger) -> str:
        if self.elapsed() >= self.time_limit:
            return "time_limit"
        return "max_evaluations" if ledger.evaluations >= self.max_evaluations else ""

    def seconds_for_task(self) -> float:
        return min(self.time_limit - self.elapsed(), self.evaluation_timeout)
