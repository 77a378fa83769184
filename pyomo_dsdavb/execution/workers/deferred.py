"""Starting local workers: at once, or only when a search has lasted long enough to repay them."""

import logging
import math

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.evaluations import Evaluations
from pyomo_dsdavb.execution.serial import Inline
from pyomo_dsdavb.execution.transport import Reply, Transport, Work
from pyomo_dsdavb.execution.workers.forked import Forked
from pyomo_dsdavb.execution.workers.pool import Pool
from pyomo_dsdavb.execution.workers.start_method import is_spawning
from pyomo_dsdavb.search.points import Task

# Forks, and the pages that they then copy, cost up to a tenth of a second.
_ALONE_SECONDS = 0.5
_IDLE_SECONDS = 5.0  # of all other workers together; then DETL's trials are worth a slower descent
_logger = logging.getLogger("pyomo_dsdavb")


def start_workers(
    work: Work, budget: Budget, size: int, at_once: int | None = None, may_work: bool = False
) -> Transport:
    """Start `at_once` of the workers now, by default all, and the others when they get a task.

    With `may_work`, this process does tasks itself while spawned workers start.
    """
    at_once = size if at_once is None else at_once
    if not is_spawning():
        return Pool(Forked(work, budget), work, budget, size, at_once)
    # Imported late, as forks need none of it.
    from pyomo_dsdavb.execution.workers.spawning.fallback import SpawnedOrInline

    return SpawnedOrInline(work, budget, size, at_once, may_work)


def search_workers(work: Evaluations, budget: Budget, size: int) -> Transport:
    """Code that may crash or hang, and any under a hard timeout, runs in workers alone."""
    if size == 1:
        return Inline(work, budget)
    is_safe = work.problem.is_self_contained and budget.evaluation_timeout == math.inf
    return _Deferred(work, budget, size) if is_safe else start_workers(work, budget, size)


class _Deferred:
    """This process works alone at first. Forks inherit what it has derived and converged."""

    def __init__(self, work: Work, budget: Budget, size: int) -> None:
        self._work, self._budget, self.size = work, budget, size
        self._is_alone = True
        self._use(Inline(work, budget))

    def send(self, worker: int, task: Task) -> None:
        if self._is_alone and self._is_due(task):
            self._is_alone = False
            try:
                self._use(start_workers(self._work, self._budget, self.size, may_work=True))
            except InputError as error:
                _logger.warning("%s This process goes on alone.", error)
        self._current.send(worker, task)

    def receive(self, seconds: float) -> list[Reply]:
        replies = self._current.receive(seconds)
        self._use(self._current)  # more workers may be up
        return replies

    def cancel(self) -> None:
        self._current.cancel()

    def close(self) -> None:
        self._current.close()

    def _is_due(self, task: Task) -> bool:
        elapsed = self._budget.elapsed()
        may_idle = task.is_serial and elapsed * (self.size - 1) < _IDLE_SECONDS
        return elapsed >= _ALONE_SECONDS and not may_idle

    def _use(self, transport: Transport) -> None:
        self._current, self.ready, self.depth = transport, transport.ready, transport.depth
