"""Further starts for the NLPs of the best structures, which may have several minima."""

import heapq
from collections.abc import Callable

from pyomo_dsdavb.search.attempts import LAST_RESORT, attempt_after
from pyomo_dsdavb.search.coroutines import Steps
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DSDA, Evaluation, Outcome, Space, Structure, Task, by_rank

# How many of the best structures are restarted, and with how many solver iterations in all:
_STRUCTURES, _EFFORT = 5, 1500
_STRUCTURES_IF_MULTIMODAL, _EFFORT_IF_MULTIMODAL = 20, 15_000  # once an NLP has shown two minima
_FEWEST_STARTS, _FEWEST_STARTS_OF_BEST, _MOST_STARTS = 5, 8, 60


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
        while ledger.effort[DSDA] - began < self._effort_allowed:
            due = self._due()[: ledger.workers]
            if not due:
                return
            yield [self._task(result) for result in due]

    @property
    def _is_multimodal(self) -> bool:
        return any(len(minima) > 1 for minima in self._ledger.minima.values())

    @property
    def _effort_allowed(self) -> int:
        return _EFFORT_IF_MULTIMODAL if self._is_multimodal else _EFFORT

    def _due(self) -> list[Evaluation]:
        """Each structure's share of the starts falls with its rank."""
        ledger, is_multimodal = self._ledger, self._is_multimodal
        possible = (r for r in ledger.solved.values() if r.outcome is not Outcome.IMPOSSIBLE)
        count = _STRUCTURES_IF_MULTIMODAL if is_multimodal else _STRUCTURES
        ranked = heapq.nsmallest(count, possible, key=by_rank)
        queue = [
            (ledger.starts[result.y] * (rank + 2), rank)
            for rank, result in enumerate(ranked)
            if ledger.starts[result.y] < self._starts_wanted(result.y, rank == 0, is_multimodal)
            and not self._is_convex(result.y)
        ]
        return [ranked[rank] for _, rank in sorted(queue)]

    def _starts_wanted(self, y: Structure, is_best: bool, is_multimodal: bool) -> int:
        if not is_multimodal:
            return _FEWEST_STARTS_OF_BEST if is_best else _FEWEST_STARTS
        minima = max(len(self._ledger.minima.get(y, ())), 2 if is_best else 1)
        return min(starts_needed(minima), _MOST_STARTS)

    def _task(self, result: Evaluation) -> Task:
        attempt = attempt_after(max(self._ledger.attempts[result.y], LAST_RESORT.number))
        return Task(result.y, result.x, self._space.continuous, result, attempt, source=DSDA)
