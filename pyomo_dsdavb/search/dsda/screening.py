"""A quadratic through the costs around a design, which rules out moves of several decisions."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, product

from pyomo_dsdavb.search.dsda.line_search import cost_of
from pyomo_dsdavb.search.points import Evaluation, Structure

_DOUBT = 0.25  # the share of each term that may be wrong

_Steps = tuple[tuple[int, int], ...]  # decisions, each with its step


class Screening:
    """One solved move of two decisions tells how they interact, whichever way each goes."""

    def __init__(self, bottom: Evaluation, solved: Mapping[Structure, Evaluation]) -> None:
        self._bottom, self._solved = bottom, solved

    def promising(self, points: Iterable[Structure]) -> Iterator[Structure]:
        """Those that might be better, each judged when its turn comes. Steps are at most one."""
        by_steps = {self._steps(y): y for y in points}
        likeliest = sorted(by_steps, key=lambda steps: (len(steps), self._sum_of_rises(steps)))
        firsts = {tuple(i for i, _ in steps): steps for steps in reversed(likeliest)}
        telling = {steps for steps in firsts.values() if len(steps) == 2}
        for steps in sorted(likeliest, key=lambda steps: steps not in telling):
            if not self._is_worse(steps):
                yield by_steps[steps]

    def _steps(self, y: Structure) -> _Steps:
        return tuple(
            (i, b - a) for i, (a, b) in enumerate(zip(self._bottom.y, y, strict=True)) if a != b
        )

    def _rise(self, *steps: tuple[int, int]) -> float:
        """Infinite where it is not known."""
        y = list(self._bottom.y)
        for index, step in steps:
            y[index] += step
        result = self._solved.get(tuple(y))
        return math.inf if result is None else cost_of(result) - self._bottom.objective

    def _sum_of_rises(self, steps: _Steps) -> float:
        return sum(map(self._rise, steps))

    def _interaction(self, first: tuple[int, int], second: tuple[int, int]) -> float:
        """The most favourable that the solved moves suggest; with none, that a bowl allows."""
        found = []
        for a, b in product((1, -1), repeat=2):
            steps = (first[0], a * first[1]), (second[0], b * second[1])
            if math.isfinite(excess := self._rise(*steps) - self._sum_of_rises(steps)):
                found.append(a * b * excess)
        return min(found, default=-math.sqrt(self._bend(first[0]) * self._bend(second[0])))

    def _bend(self, index: int) -> float:
        """At least the second derivative. A side that is not known counts as the other does."""
        rises = (abs(self._rise((index, step))) for step in (1, -1))
        return 2 * max(filter(math.isfinite, rises), default=math.inf)

    def _is_worse(self, steps: _Steps) -> bool:
        terms = [
            *map(self._rise, steps),
            *(self._interaction(*two) for two in combinations(steps, 2)),
        ]
        return all(map(math.isfinite, terms)) and sum(terms) > _DOUBT * sum(map(abs, terms))
