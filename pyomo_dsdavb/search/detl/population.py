"""Differential evolution with a tabu list (Srinivas and Rangaiah, 2007), as ask and tell."""

import math
from bisect import bisect_left, insort
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.search.points import Box, Evaluation, Space, Structure, Task

CROSSOVER = 0.8
MUTATION = 0.7
TABU_RADIUS = 1e-6
PENALTY = 1e10
_DRAWS = 60


def population_size(variables: int) -> int:
    return 10 * max(variables, 1)


def penalized(result: Evaluation) -> float:
    return result.objective + PENALTY * result.violation


@dataclass(frozen=True)
class Ticket:
    """Ties a result to its population, so that one from before a restart cannot enter the new."""

    search: "Detl"
    target: int
    genes: Floats


class Detl:
    """DE/rand/1/bin in [0, 1]. A trial replaces its target at once: no generation barrier.

    With `continuous=None` only the structure is searched.
    """

    def __init__(
        self, space: Space, discrete: Box, continuous: Box | None, rng: np.random.Generator
    ) -> None:
        self.discrete, self.continuous = discrete, continuous
        self._space, self._rng = space, rng
        reals = continuous or Box(np.zeros(0), np.zeros(0))
        # Half a unit beyond each bound gives every integer an equal share of the interval.
        self._origin = np.concatenate([discrete.lower - 0.5, reals.lower])
        self._width = np.concatenate([discrete.width + 1.0, reals.width])
        self._divisor = np.where(self._width > 0, self._width, 1)
        self._split = len(discrete.lower)
        self.size = population_size(len(self._width))
        self.genes = np.zeros((self.size, len(self._width)))
        self.scores: list[float | None] = [None] * self.size
        self.tabu = np.full((self.size // 2, len(self._width)), np.inf)  # a ring
        self._filled: list[int] = []  # the places that hold a member
        self.trials_done = 0
        self.improved_at = 0  # `trials_done` when the best score last fell noticeably
        self.members: list[Evaluation | None] = [None] * self.size
        self._leader: Evaluation | None = None
        self._asked = 0
        self.is_centre_next = False  # in place of a random point

    def ask(self, is_known: Callable[[Structure], bool] = lambda _: False) -> Task | None:
        """Propose a valid point that is not tabu; None if many draws bring none."""
        if not len(self._width):
            return None
        members = self._filled
        target = self._asked % self.size
        for draw in range(_DRAWS):
            evolve = self.scores[target] is not None and len(members) > 3 and draw < _DRAWS // 2
            genes = self._trial(target, members) if evolve else self._rng.random(len(self._width))
            y, x = self._decode(genes)
            if self.is_centre_next:
                self.is_centre_next = False
                y, x = self._space.centred(y), (self._origin + self._width / 2)[self._split :]
                genes = self._encode(y, x)
            if not self._space.is_valid(y):
                if draw % 4 < 3:
                    continue
                # Where valid structures are rare, redrawing alone would never find one.
                order = self._rng.permutation(self._split).tolist()
                repaired = self._space.repair(y, order)
                if repaired is None or (self.discrete.clip(np.array(repaired)) != repaired).any():
                    continue
                y = repaired
                genes = self._encode(y, x)
            position = self._encode(y, x)
            if is_known(y) or self._is_tabu(position):
                continue
            self.tabu[self._asked % len(self.tabu)] = position
            self._asked += 1
            return Task(y, x, ticket=Ticket(self, target, genes))
        return None

    def tell(self, ticket: Ticket, result: Evaluation, has_moved: bool = False) -> None:
        """A trial that has moved passes on the place where it ended."""
        genes = np.clip(self._encode(result.y, result.x), 0, 1) if has_moved else ticket.genes
        score, held = penalized(result), self.scores[ticket.target]
        self.trials_done += 1
        if held is None:
            insort(self._filled, ticket.target)
        if held is None or score <= held:
            self.genes[ticket.target], self.scores[ticket.target] = genes, score
            self.members[ticket.target] = replace(result, state=None)
            if result.beats(self._leader):
                self._leader, self.improved_at = self.members[ticket.target], self.trials_done

    def ranked_members(self) -> list[Evaluation]:
        members = (m for m in self.members if m is not None and math.isfinite(m.violation))
        return sorted(members, key=penalized)

    def adopt(self, result: Evaluation) -> None:
        """Offer an evaluation from an earlier run to the population."""
        x = result.x if self.continuous is not None else np.zeros(0)
        genes = self._encode(result.y, x)
        if ((genes >= 0) & (genes <= 1)).all():
            worst = max(
                range(self.size), key=lambda i: (self.scores[i] is None, self.scores[i] or 0)
            )
            self.tell(Ticket(self, worst, genes), result)

    def _trial(self, target: int, members: list[int]) -> Floats:
        # One draw serves all, as each call of the generator costs more than its numbers.
        size = len(self._width)
        draws = self._rng.random(2 * size + 4)
        forced, *chances = draws[:4].tolist()
        others = members.copy()
        del others[bisect_left(others, target)]
        base, plus, minus = (self.genes[others.pop(int(c * len(others)))] for c in chances)
        crossed = draws[4 : 4 + size] < CROSSOVER
        crossed[int(forced * size)] = True
        trial = np.where(crossed, base + MUTATION * (plus - minus), self.genes[target])
        # A gene that leaves the box lands between its parent and the bound it crossed.
        inside = np.minimum(np.maximum(trial, 0), 1)
        return np.where(inside == trial, trial, inside + draws[4 + size :] * (base - inside))

    def _is_tabu(self, position: Floats) -> bool:
        near = self.tabu[np.abs(self.tabu[:, -1] - position[-1]) < TABU_RADIUS]
        return bool(len(near) and np.square(near - position).sum(axis=1).min() < TABU_RADIUS**2)

    def _decode(self, genes: Floats) -> tuple[Structure, Floats]:
        point = self._origin + genes * self._width
        y = self.discrete.clip(np.rint(point[: self._split]))
        return tuple(y.astype(int).tolist()), point[self._split :]

    def _encode(self, y: Structure, x: Floats) -> Floats:
        return (np.concatenate([y, x]) - self._origin) / self._divisor
