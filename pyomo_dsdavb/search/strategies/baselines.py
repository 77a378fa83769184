"""The strategies that the paper compares with, and enumeration."""

import math
from itertools import islice

from pyomo_dsdavb.search.attempts import COLD, USUAL, Attempt
from pyomo_dsdavb.search.moves import valid_structures
from pyomo_dsdavb.search.points import DSDA, Outcome, Structure, Task
from pyomo_dsdavb.search.strategies.base import CONVERGED, EXHAUSTED, Strategy, WholeRun

_BATCH = 64


class OneDescent(Strategy):
    def run(self) -> WholeRun:
        yield from self._descend_once()
        return CONVERGED


class Evolution(Strategy):
    """DETL alone."""

    _budget_share = math.inf

    def run(self) -> WholeRun:
        self._explore()
        yield from self._until(lambda: self._budget_used() >= self._budget_share)
        return self._detl_stop_reason()


class Nested(Evolution):
    """DETL over y, with an NLP for each trial."""

    def run(self) -> WholeRun:
        self.explorer.is_nested = True
        return (yield from super().run())


class Sequential(Evolution):
    """DETL until it stalls or half the budget is gone, then one descent."""

    _budget_share = 0.5

    def run(self) -> WholeRun:
        reason = yield from super().run()
        self.explorer.populations = []
        if self._ledger.best is None:
            return reason
        yield from self._descend_once()
        return CONVERGED


class Enumeration(Strategy):
    def run(self) -> WholeRun:
        box, structures = self._space.continuous, valid_structures(self._space)
        while batch := list(islice(structures, _BATCH)):
            for attempt in USUAL:
                warm = self._ledger.best
                x = box.likely.middle if warm is None else warm.x
                if open_ := [y for y in batch if self._is_open(y, attempt)]:
                    yield [Task(y, x, box, warm, attempt, source=DSDA) for y in open_]
        return EXHAUSTED

    def _is_open(self, y: Structure, attempt: Attempt) -> bool:
        known = self._ledger.solved.get(y)
        if known is None or not known.is_settled:
            return True
        return known.outcome is Outcome.INFEASIBLE and attempt.number <= COLD.number
