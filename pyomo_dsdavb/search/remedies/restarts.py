"""Further starts for the NLPs of the best structures, which may have several minima."""

import heapq
from collections.abc import Callable

from pyomo_dsdavb.search.attempts import LAST_RESORT, attempt_after
from pyomo_dsdavb.search.coroutines import Steps
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DSDA, Evaluation, Outcome, Space, Structure, Task

# While no NLP has shown a second minimum, and once one has:
_STRUCTURES = 5, 20
_EFFORT = 1500, 15_000
_FEWEST, _FEWEST_OF_BEST, _MOST = 5, 8, 60


def starts_needed(minima: int) -> int:
    """After so many, under half a minimum is expected to remain unseen.

    The Bayesian rule of Boender and Rinnooy Kan (1987).
    """
    return 2 * minima**2 + 3 * minima + 3


class Restarts:
    """`is_convex` tells the structures whose first minimum seems to be the only one."""

    def __init__(
        self, space: Space, ledger: Ledger, is_convex: Callable[[Structure], bool]
    ) -> None:
        self._space, self._ledger, self._is_convex = space, ledger, is_convex

    def run(self) -> Steps:
        """Ends once the starts suffice, or their effort is spent."""
        ledger = self._ledger
        began = ledger.effort[DSDA]
        while ledger.effort[DSDA] - began < _EFFORT[self._is_rugged]:
            if not (due := self._due()[: ledger.width]):
                return
            yield [self._task(result) for result in due]

    @property
    def _is_rugged(self) -> bool:
        return any(len(found) > 1 for found in self._ledger.minima.values())

    def _due(self) -> list[Evaluation]:
        """Each structure's share of the starts falls with its rank."""
        ledger, is_rugged = self._ledger, self._is_rugged
        possible = (r for r in ledger.solved.values() if r.outcome is not Outcome.IMPOSSIBLE)
        ranked = heapq.nsmallest(_STRUCTURES[is_rugged], possible, key=lambda result: result.rank)
        turns = [
            (ledger.starts[result.y] * (place + 2), place)
            for place, result in enumerate(ranked)
            if ledger.starts[result.y] < self._wanted(result.y, place, is_rugged)
            and not self._is_convex(result.y)
        ]
        return [ranked[place] for _, place in sorted(turns)]

    def _wanted(self, y: Structure, place: int, is_rugged: bool) -> int:
        if not is_rugged:
            return _FEWEST if place else _FEWEST_OF_BEST
        return min(starts_needed(max(len(self._ledger.minima.get(y, ())), 1 + (not place))), _MOST)

    def _task(self, result: Evaluation) -> Task:
        attempt = attempt_after(max(self._ledger.attempts[result.y], LAST_RESORT.number))
        return Task(result.y, result.x, self._space.continuous, result, attempt, source=DSDA)
