"""A quadratic model of the cost around a design, fitted to the structures that are solved.

In a narrow valley every single move is uphill, while some move of several decisions is downhill.
Listing those would take 3^n NLPs, so the model picks the few that are worth one.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb.search import moves
from pyomo_dsdavb.search.points import Evaluation, Space, Structure
from pyomo_dsdavb.search.remedies.line_search import cost_of

_RADIUS = 2  # in each decision: of the structures that are fitted, and of a predicted step
_MODEL_ERROR = 0.25  # the share of each of the model's terms that may be wrong
_MOST_OWN_STEPS = 3  # minima of the model to try at one design; if all miss, it fits poorly


class QuadraticModel:
    """The rise of the cost after a step s is g.s + s.H.s / 2. A term that no sample shows is 0."""

    def __init__(self, design: Evaluation, solved: Mapping[Structure, Evaluation]) -> None:
        size = len(design.y)
        steps = np.array(list(solved), dtype=float).reshape(-1, size) - design.y
        rises = np.array([cost_of(result) for result in solved.values()]) - design.objective
        is_sample = np.isfinite(rises) & steps.any(axis=1) & (np.abs(steps) <= _RADIUS).all(axis=1)
        self._samples, rises = steps[is_sample], rises[is_sample]
        self._couples = np.triu_indices(size)
        # The error of a quadratic grows with the cube of the distance.
        weights = np.linalg.norm(self._samples, axis=1) ** -3
        terms = self._terms(self._samples) * weights[:, None]
        self._coefficients = np.linalg.lstsq(terms, rises * weights)[0]
        upper = np.zeros((size, size))
        upper[self._couples] = self._coefficients[size:]
        self._gradient, self._hessian = self._coefficients[:size], upper + upper.T

    def _terms(self, steps: Floats) -> Floats:
        first, second = self._couples
        return np.hstack([steps, steps[:, first] * steps[:, second]])

    def rises(self, steps: Floats) -> Floats:
        return self._terms(steps) @ self._coefficients

    def likeliest_first(self, steps: Floats) -> Ints:
        return np.argsort(self.rises(steps), kind="stable")

    def might_improve(self, steps: Floats) -> Mask:
        """For steps of at most one in each decision. An unsampled single move rules out none."""
        singles = self._samples[np.abs(self._samples).sum(axis=1) == 1]
        unknown_up, unknown_down = ~(singles > 0).any(axis=0), ~(singles < 0).any(axis=0)
        is_blind = ((steps > 0) & unknown_up | (steps < 0) & unknown_down).any(axis=1)
        diagonal = np.diag(self._hessian)
        alone = np.abs(steps * self._gradient + steps**2 * diagonal / 2).sum(axis=1)
        crossed = np.abs(self._hessian - np.diag(diagonal))
        together = ((np.abs(steps) @ crossed) * np.abs(steps)).sum(axis=1) / 2
        result: Mask = is_blind | (self.rises(steps) <= _MODEL_ERROR * (alone + together))
        return result

    def improving_minima(self) -> Floats:
        """The whole steps at which the model has a local minimum below zero, the lowest first.

        Rounded steps along Newton's direction and the principal axes are improved one decision at
        a time.
        """
        size = len(self._gradient)
        newton = -np.linalg.lstsq(self._hessian, self._gradient)[0]
        axes = np.linalg.eigh(self._hessian)[1].T
        directions = np.vstack([newton, axes, -axes])
        directions = directions[directions.any(axis=1)]
        directions /= np.abs(directions).max(axis=1, keepdims=True)
        steps = np.vstack([np.rint(length * directions) for length in range(1, _RADIUS + 1)])
        units = np.vstack([np.eye(size), -np.eye(size)])
        for _ in range(2 * _RADIUS * size):
            slopes = self._gradient + steps @ self._hessian
            changes = slopes @ units.T + np.tile(np.diag(self._hessian), 2) / 2
            changes[steps @ units.T >= _RADIUS] = math.inf
            is_moving = changes.min(axis=1) < 0
            if not is_moving.any():
                break
            steps[is_moving] += units[changes[is_moving].argmin(axis=1)]
        steps = np.unique(steps, axis=0)
        rises = self.rises(steps)
        order = np.argsort(rises)
        improving: Floats = steps[order[rises[order] < 0]]
        return improving


def guided_moves(
    space: Space,
    design: Evaluation,
    solved: Mapping[Structure, Evaluation],
    listed: Sequence[Structure],
) -> Iterator[Structure]:
    """The structures that are worth an NLP. The model is fitted again after each.

    First comes one listed move for each pair of decisions, which shows how they interact. Then
    come the model's own minima, and the listed structures that it cannot rule out.
    """
    steps = np.array(listed, dtype=float).reshape(-1, len(design.y)) - design.y
    probes: dict[tuple[int, ...], Structure] = {}
    for index in QuadraticModel(design, solved).likeliest_first(steps):
        moved: tuple[int, ...] = tuple(np.flatnonzero(steps[index]).tolist())
        if len(moved) == 2 and (moved not in probes or listed[index] in solved):
            probes[moved] = listed[index]
    yield from probes.values()
    tried = set(probes.values())
    for _ in range(_MOST_OWN_STEPS):
        minima = QuadraticModel(design, solved).improving_minima()
        points = (moves.shifted(design.y, map(int, step)) for step in minima)
        untried = [y for y in points if y not in tried and space.is_valid(y)]
        if not untried:
            break
        tried.add(untried[0])
        yield untried[0]
    while True:
        model = QuadraticModel(design, solved)
        might_improve = model.might_improve(steps)
        points = (listed[index] for index in model.likeliest_first(steps) if might_improve[index])
        untried = [y for y in points if y not in tried]
        if not untried:
            return
        tried.add(untried[0])
        yield untried[0]
