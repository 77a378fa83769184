"""Local workers that are forked only once a run has lasted long enough to repay them."""

import logging
import math

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.pool import Pool
from pyomo_dsdavb.execution.serial import Inline
from pyomo_dsdavb.execution.transport import Reply, Transport
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.search.points import Task

# Forks, and the pages that they then copy, cost up to a tenth of a second.
_ALONE_SECONDS = 0.5
_logger = logging.getLogger("pyomo_dsdavb")


def local_workers(problem: Problem, budget: Budget, size: int) -> Transport:
    """Code that may crash or hang, and any under a hard timeout, gets its workers at once."""
    may_wait = problem.is_self_contained and budget.evaluation_timeout == math.inf
    if may_wait and budget.elapsed() < _ALONE_SECONDS:
        return _Deferred(problem, budget, size)
    return Pool(problem, budget, size)


class _Deferred:
    """This process works alone at first. The workers inherit what it has derived and converged."""

    def __init__(self, problem: Problem, budget: Budget, size: int) -> None:
        self._problem, self._budget, self.size = problem, budget, size
        self._is_alone = True
        self._use(Inline(problem, budget))

    def send(self, worker: int, task: Task) -> None:
        if self._is_alone and self._budget.elapsed() >= _ALONE_SECONDS:
            self._is_alone = False
            try:
                self._use(Pool(self._problem, self._budget, self.size))
            except InputError as error:
                _logger.warning("%s This process goes on alone.", error)
        self._current.send(worker, task)

    def receive(self, seconds: float) -> list[Reply]:
        return self._current.receive(seconds)

    def cancel(self) -> None:
        self._current.cancel()

    def close(self) -> None:
        self._current.close()

    def _use(self, transport: Transport) -> None:
        self._current, self.ready, self.depth = transport, transport.ready, transport.depth
