"""One worker: this process."""

import time

from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.transport import Reply, perform
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.search.points import Task


class Inline:
    """Holding one task at a time keeps a run reproducible."""

    size = ready = depth = 1

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._tasks: list[Task] = []
        self._is_cancelled = False

    def send(self, worker: int, task: Task) -> None:
        self._tasks.append(task)

    def receive(self, seconds: float) -> list[Reply]:
        if not self._tasks:
            time.sleep(seconds)
            return []
        return [perform(self._problem, self._tasks.pop(0), self._budget, self._must_stop)]

    def cancel(self) -> None:
        self._is_cancelled = True

    def close(self) -> None:
        self._tasks.clear()

    def _must_stop(self) -> bool:
        return self._is_cancelled or self._budget.is_interrupted
