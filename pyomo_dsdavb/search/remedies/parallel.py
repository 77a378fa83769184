"""Line searches of one descent that run side by side, and the merging of their moves.

A line search is serial, but those of unrelated decisions hardly affect each other. Each runs on a
copy of the descent. When one ends, its move is added to those that the others have made meanwhile,
and one NLP tests the sum.
"""

from collections.abc import Generator, Iterable
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING

from pyomo_dsdavb.search import moves
from pyomo_dsdavb.search.coroutines import Awaited, Concurrent, Steps
from pyomo_dsdavb.search.points import Evaluation, Space, Structure, by_rank

if TYPE_CHECKING:
    from pyomo_dsdavb.search.remedies.hybrid_descent import HybridDescent


class Claims:
    """Keeps `size` line searches from moving the same decision, or those of one family or unit."""

    def __init__(self, space: Space, workers: int) -> None:
        self._group_of = list(range(len(space.discrete_names)))
        for members in (*space.families, *space.units):
            joined = {self._group_of[index] for index in members}
            self._group_of = [min(joined) if own in joined else own for own in self._group_of]
        self.size = self._searches_left = min(workers, len(set(self._group_of)))
        self._workers, self._claimed = workers, set[int]()

    def goes_on(self, workers: int) -> bool:
        """The round ends once it is down to one search, or more workers have come."""
        return self._searches_left > 1 and workers == self._workers

    def claim(self, directions: Iterable[Structure]) -> Structure | None:
        """The first that is free. With None, the search that asked has left the round."""
        for direction in directions:
            if self._claimed.isdisjoint(self._groups(direction)):
                self._claimed |= self._groups(direction)
                return direction
        self._searches_left -= 1
        return None

    def release(self, direction: Structure) -> None:
        self._claimed -= self._groups(direction)

    def _groups(self, direction: Structure) -> set[int]:
        return {group for group, step in zip(self._group_of, direction, strict=True) if step}


def search_side_by_side(descent: "HybridDescent") -> Steps:
    claims = Claims(descent.space, descent.ledger.workers)
    if claims.size > 1:
        yield Concurrent([_search_lines(descent, claims) for _ in range(claims.size)])


def _search_lines(descent: "HybridDescent", claims: Claims) -> Steps:
    """One worker's share: a line search in one free direction after another."""
    while claims.goes_on(descent.ledger.workers):
        origin = descent.current
        if (direction := claims.claim(descent.promising_directions())) is None:
            return
        branch = copy(descent)
        yield from branch.first_improvement([moves.shifted(origin.y, direction)], takes_weak=False)
        # The NLP of a merged move also confirms a predicted design, which saves the branch's own.
        is_merged = False
        if branch.current.is_predicted:
            is_merged = yield from _merge(descent, origin, branch.current)
        if not is_merged:
            yield from branch.finish_own_nlp()
            yield from _merge(descent, origin, branch.current)
        claims.release(direction)


def _merge(
    descent: "HybridDescent", origin: Evaluation, end: Evaluation
) -> Generator[Awaited, None, bool]:
    """Add the move from `origin` to `end` to the descent's design. Returns whether that paid.

    If the sum is no better than both of its parts, the better part stays.
    """
    solved = descent.ledger.solved
    while end is not origin and descent.current is not origin:
        base = descent.current
        y = moves.shifted(base.y, moves.direction(origin.y, end.y))
        if not descent.space.is_valid(y):
            break
        if y not in solved:
            x = descent.box.clip(base.x + end.x - origin.x)
            task = descent.pruned_task(y)
            yield [replace(task, x=x, merged_move=(origin, end), may_predict=False)]
        if not solved[y].beats(min(base, end, key=by_rank)):
            break
        origin, end = base, solved[y]  # the others may have moved on again meanwhile
    has_paid = not end.is_predicted and end.beats(descent.current)
    if has_paid:
        descent.accept(end)
    return has_paid
