"""One worker: this process."""

import time
from typing import Any

from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.transport import Reply, Work


class Inline:
    """Holding one task at a time keeps a run reproducible."""

    size = ready = depth = 1

    def __init__(self, work: Work, budget: Budget) -> None:
        self._work, self._budget = work, budget
        self._tasks: list[Any] = []
        self._is_cancelled = False

    def send(self, worker: int, task: Any) -> None:
        self._tasks.append(task)

    def receive(self, seconds: float) -> list[Reply]:
        if not self._tasks:
            time.sleep(seconds)
            return []
        return [self._work.perform(self._tasks.pop(0), self._budget, self._must_stop)]

    def cancel(self) -> None:
        self._is_cancelled = True

    def close(self) -> None:
        self._tasks.clear()

    def _must_stop(self) -> bool:
        return self._is_cancelled or self._budget.is_interrupted()
