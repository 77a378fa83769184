"""DSDA-VB as published: steepest descent over structures, each scored by its NLP.

Liñán et al., Comput. Chem. Eng. 180 (2024) 108501, step D4. `hybrid_descent` builds on it.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from pyomo_dsdavb.search import moves
from pyomo_dsdavb.search.attempts import COLD, USUAL
from pyomo_dsdavb.search.coroutines import Steps
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import (
    DSDA,
    Box,
    Evaluation,
    Outcome,
    Space,
    Structure,
    Task,
    by_rank,
)


class Descent:
    """One descent. `current` is its best design so far, and `box` its bounds on x.

    Until a design is feasible, a smaller violation counts as better. A method that returns `Steps`
    yields the NLPs that it needs, and reads their results from the ledger when it is resumed.
    """

    def __init__(
        self, space: Space, ledger: Ledger, start: Evaluation, box: Box, norm: str
    ) -> None:
        self.space, self.ledger, self.norm = space, ledger, norm
        self.current, self.box = start, box

    def run(self) -> Steps:
        """Iterate until the design stays where it is. It is then a local optimum."""
        yield from self._begin()
        before = None
        while self.current is not before:
            before = self.current
            yield from self._iterate()
        self._record_end()

    def neighbors(self) -> list[Structure]:
        return moves.neighbors(self.space, self.current.y, self.norm)

    def _begin(self) -> Steps:
        yield from self._solve_start(cutoff=None)

    def _iterate(self) -> Steps:
        if not self._is_known_end():
            yield from self._steepest_step()

    def _steepest_step(self) -> Steps:
        """Solve every neighbour, move to the best, and go on in that direction."""
        neighbors = self.neighbors()
        points = [self.current.y, *neighbors]
        yield from self._solve(points)
        if not self._better(neighbors):
            yield from self._retry(points)
        yield from self._follow(self._better(points))

    def _follow(self, better: list[Evaluation]) -> Steps:
        if not better:
            return
        direction = moves.direction(self.current.y, better[0].y)
        self._move_to(better[0])
        if any(direction):  # none if the design's own NLP has improved
            yield from self._line_search(direction)

    def _line_search(self, direction: Structure) -> Steps:
        """Repeat the move for as long as it pays."""
        while self.space.is_valid(y := moves.shifted(self.current.y, direction)):
            yield from self._solve_on_line(y)
            if not self._better([y]):
                return
            self._move_to(self.ledger.solved[y])

    def _better(self, points: Iterable[Structure]) -> list[Evaluation]:
        """The results of these structures that beat the current design, the best first."""
        results = (self.ledger.solved[y] for y in points)
        return sorted((result for result in results if result.beats(self.current)), key=by_rank)

    def _move_to(self, result: Evaluation) -> None:
        self.accept(result)

    def accept(self, result: Evaluation) -> None:
        """Make it the current design, and keep the bounds that its NLP has widened."""
        self.current = result
        self.ledger.credit(result, DSDA)
        if result.box is not None:
            self.box = self.box.joined(result.box)

    def _task(self, y: Structure, cutoff: float | None = None) -> Task:
        """The NLP of y, started from the current design."""
        attempt = self.ledger.next_attempt(y)
        return Task(y, self.current.x, self.box, self.current, attempt, cutoff, DSDA)

    def _solve(self, points: Iterable[Structure]) -> Steps:
        """Solve those whose NLP has not yet run to its end."""
        if tasks := [self._task(y) for y in points if not self.ledger.has_finished(y)]:
            yield tasks

    def _solve_on_line(self, y: Structure) -> Steps:
        yield from self._solve([y])

    def _solve_start(self, cutoff: float | None) -> Steps:
        """The start may be a mere simulation, or a structure of which nothing is known."""
        start, known = self.current, self.ledger.solved.get(self.current.y)
        if known is None or not known.is_settled or start.beats(known):
            yield [self._task(start.y, cutoff)]
        if self.ledger.has_finished(start.y):
            yield from self._retry([start.y])
        result = self.ledger.solved[start.y]
        if not start.beats(result):
            self._move_to(result)

    def _retry(self, points: list[Structure]) -> Steps:
        """A failed NLP is no evidence, so it gets its other attempts before the descent ends."""
        while tasks := [self._task(y) for y in points if self._needs_retry(y)]:
            yield tasks

    def _needs_retry(self, y: Structure) -> bool:
        result, attempts = self.ledger.solved[y], self.ledger.attempts[y]
        if result.outcome is Outcome.INFEASIBLE:
            # A full-space solver may call an NLP infeasible only because of where it started.
            return attempts <= COLD.number and not self.space.continuous_names
        allowed = len(USUAL)
        if math.isinf(result.violation) and math.isfinite(self.current.violation):
            allowed += 1  # its attempts may all date from before there was a warm start
        return not result.is_settled and attempts < allowed

    def _is_known_end(self) -> bool:
        """Whether an earlier descent has ended here, and so has tried every move."""
        end = self.ledger.descent_ends.get(self.current.y)
        return end is not None and not self.current.beats(end)

    def _record_end(self) -> None:
        if not self._is_known_end():
            self.ledger.descent_ends[self.current.y] = replace(self.current, state=None)
        if self.current.is_feasible:
            self.ledger.arrivals[self.current.y] += 1
