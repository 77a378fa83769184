"""A primal-dual barrier method for the NLPs on which Ipopt's time is mostly overhead.

It follows Wächter and Biegler (Math. Program. 106, 2006), with Mehrotra's choice of the barrier.
It has no restoration phase, and so no answer but a solution. Where it gives up, Ipopt takes over.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.solvers.band import Band, TooWide, sums
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW, Nlp

_ITERATIONS, _HALVINGS = 30, 6
_TOLERANCE, _LOOSEST_ROW, _SLOPE_TOLERANCE = 1e-8, 1e-7, 1e-7
_STEEPEST = 100.0  # rows with larger slopes at the start are scaled down to it
_PUSH = 0.01  # of a bound's size, or of the range: how far inside the start lies
_FIRST_BARRIER, _LEAST_BARRIER = 1.0, 1e-10
_KEPT_GAP = 0.01
_TRUSTED_PROBE = 0.5  # a shorter step says nothing about the second-order term
# In shares of the objective's size. Rows give way by the first, so that the multipliers can be
# eliminated; the steps make up for it. The others are curvature that is added.
_GIVE, _LEAST_CURVATURE, _FIRST_SHIFT, _MOST_SHIFT = 1e-8, 1e-9, 1e-4, 1e8


@dataclass
class _Step:
    point: Floats
    duals: Floats
    growth: Floats  # of each gap, in shares of it


def _longest(growth: Floats, share: float = 1.0) -> float:
    """The length at which some quantity has lost this share of itself; at most 1."""
    return share / max(-growth.min(initial=0), share)


class _Barrier:
    """A point holds the unknowns, and then a slack for each row, which an equation keeps fixed.

    Each finite bound on it has a `gap`, and a multiplier, its `push`.
    """

    def __init__(self, nlp: Nlp, values: Floats) -> None:
        self._selection = selection = nlp.selection
        self._values, self._size = values, len(selection.columns)
        slopes, curved = selection.jacobian_pattern, selection.hessian_pattern
        self._rows, self._columns = slopes.rows.astype(int), slopes.columns.astype(int)
        self._in_rows = self._rows.nonzero()[0]
        self._band = Band(
            (self._rows.take(self._in_rows), self._columns.take(self._in_rows)),
            (curved.rows, curved.columns),
            self._size,
        )
        self._start_inside(
            np.concatenate([nlp.lower[selection.columns], nlp.row_lower[selection.rows[1:]]]),
            np.concatenate([nlp.upper[selection.columns], nlp.row_upper[selection.rows[1:]]]),
        )
        steepest = np.zeros(len(selection.rows))
        np.maximum.at(steepest, self._rows, np.abs(self._slopes))
        scale = _STEEPEST / np.maximum(steepest, _STEEPEST)
        self._row_scale, self._allowed = scale[1:], np.minimum(_TOLERANCE / scale[1:], _LOOSEST_ROW)
        self._weights = np.zeros(len(scale))  # of the objective and the rows, in the Lagrangian
        self._weights[OBJECTIVE_ROW] = self._sign = nlp.sign * scale[OBJECTIVE_ROW]
        self.duals, self.objective_scale = self._weights[1:], scale[OBJECTIVE_ROW]
        self._pushes, self._shift = _FIRST_BARRIER / self._gaps, 0.0

    def _start_inside(self, lower: Floats, upper: Floats) -> None:
        size, is_ranged = self._size, lower < upper
        low, high = ((np.isfinite(ends) & is_ranged).nonzero()[0] for ends in (lower, upper))
        self._has_slack, self._bounded = is_ranged[size:] * 1.0, np.concatenate([low, high])
        self._sides = np.array([1.0, -1.0]).repeat([len(low), len(high)])
        bounds = np.concatenate([lower[low], upper[high]])
        room = _PUSH * np.minimum(np.maximum(np.abs(bounds), 1), (upper - lower)[self._bounded])
        inner, least, most = bounds + self._sides * room, lower.copy(), upper.copy()
        least[low], most[high] = inner[: len(low)], inner[len(low) :]
        self._lower, self._upper = lower[:size], upper[:size]
        start = self._values[self._selection.columns].clip(least[:size], most[:size])
        self._evaluate(start)
        self._point = np.concatenate([start, self._body[1:].clip(least[size:], most[size:])])
        self._gaps = self._sides * (self._point[self._bounded] - bounds)

    def run(self, deadline: Deadline) -> bool:
        for iteration in range(_ITERATIONS):
            deadline.check()
            excess = self._body[1:] - self._point[self._size :]
            pull = np.concatenate([self._by_columns(self._weights), -self.duals * self._has_slack])
            if iteration and self._is_solved(excess, pull):
                return True
            if not (self._factorize() and self._advance(excess, pull)):
                break
        return False

    def _evaluate(self, point: Floats) -> None:
        inside = np.minimum(np.maximum(point[: self._size], self._lower), self._upper)
        self._values[self._selection.columns] = inside  # which only rounding could leave
        self._body, self._slopes = self._selection.jacobian(self._values)

    def _by_columns(self, weights: Floats) -> Floats:
        return sums(self._columns, self._slopes * weights.take(self._rows), self._size)

    def _at_bounds(self, amounts: Floats) -> Floats:
        return sums(self._bounded, amounts, len(self._point))

    def _is_solved(self, excess: Floats, pull: Floats) -> bool:
        """Slopes depend on the variables' units. What a further step would gain does not."""
        if not (self._gaps * self._pushes).max(initial=0) <= _TOLERANCE * self._worth:
            return False
        unbalanced = pull - self._at_bounds(self._sides * self._pushes)
        slope = np.abs(self._sign * self._slopes[self._rows == OBJECTIVE_ROW]).max(initial=0)
        allowed = max(_SLOPE_TOLERANCE * min(slope, _STEEPEST), _TOLERANCE)
        is_flat = np.abs(unbalanced).max() <= allowed
        if not (is_flat and (np.abs(excess) <= self._allowed).all()):
            return False
        gain = abs(unbalanced @ self._newton(np.zeros_like(excess), unbalanced).point)
        return bool(gain <= _TOLERANCE * self._worth)

    @property
    def _worth(self) -> float:
        """Below 1 where a steep start has scaled the objective down by more than its size."""
        return min(self.objective_scale * max(abs(float(self._body[OBJECTIVE_ROW])), 1), 1)

    def _factorize(self) -> bool:
        """Add curvature until the step leads to a minimum, and not to a saddle."""
        size, stiffness = self._size, self._at_bounds(self._pushes / self._gaps)
        sizes = np.maximum(np.square(self._point[:size]), 1)
        terms = np.square(self._slopes) * sizes.take(self._columns)
        norms = sums(self._rows, terms, len(self._weights))
        unit = max(math.sqrt(norms[OBJECTIVE_ROW]) * self.objective_scale, 0.01 * self._worth)
        self._slack_give = self._has_slack / np.maximum(stiffness[size:], 1e-20)
        self._penalty = 1 / (self._slack_give + np.maximum(norms[1:], 1e-12) * (_GIVE / unit))
        roots = np.sqrt(self._penalty).take(self._rows.take(self._in_rows) - 1)
        hessian = self._selection.hessian(self._values, self._weights)
        self._band.assemble(self._slopes.take(self._in_rows) * roots, hessian)
        shift, units = 0.0, unit / sizes
        while not self._band.factorize(stiffness[:size] + (shift + _LEAST_CURVATURE) * units):
            shift = 10 * shift or max(self._shift / 3, _FIRST_SHIFT)
            if shift > _MOST_SHIFT:
                return False
        self._shift = shift or self._shift
        return True

    def _newton(self, excess: Floats, pull: Floats) -> _Step:
        size, give, penalty = self._size, self._slack_give, self._penalty
        miss, weights = excess + give * pull[size:], np.zeros(len(self._weights))
        np.multiply(penalty, miss, out=weights[1:])
        moves = self._band.solve(-pull[:size] - self._by_columns(weights))
        changes = sums(self._rows, self._slopes * moves.take(self._columns), len(weights))
        duals = penalty * (changes[1:] + miss)
        point = np.concatenate([moves, give * (duals - pull[size:])])
        return _Step(point, duals, self._sides * point.take(self._bounded) / self._gaps)

    def _aims(self, excess: Floats, pull: Floats) -> tuple[float, Floats | float]:
        """The barrier, and what each gap times its push is to be, from a step with no barrier."""
        if not self._gaps.size:
            return 0.0, 0.0
        products, growth = self._gaps * self._pushes, self._newton(excess, pull).growth
        loss = 1 + growth
        primal, dual, total = _longest(growth), _longest(-loss), products.sum()
        left = min(products @ ((1 + primal * growth) * (1 - dual * loss)) / total, 1)
        barrier = max(total / len(products) * left**3, _LEAST_BARRIER * self._worth)
        is_trusted = min(primal, dual) > _TRUSTED_PROBE
        return barrier, barrier + products * growth * loss if is_trusted else barrier

    def _advance(self, excess: Floats, pull: Floats) -> bool:
        barrier, aims = self._aims(excess, pull)
        wanted = aims / self._gaps
        step = self._newton(excess, pull - self._at_bounds(self._sides * wanted))
        share = max(1 - _KEPT_GAP, 1 - barrier)
        length = self._search(step, _longest(step.growth, share), excess, barrier)
        if length is None:
            return False
        push_growth = wanted / self._pushes - 1 - step.growth
        dual_length = _longest(push_growth, share)
        self._point = self._point + length * step.point
        self._gaps *= 1 + length * step.growth
        self._pushes *= 1 + dual_length * push_growth
        self.duals += dual_length * step.duals
        return True

    def _search(self, step: _Step, length: float, excess: Floats, barrier: float) -> float | None:
        """A length that lessens the violation or the barrier function. NaN lessens neither."""
        violation = float(np.abs(excess) @ self._row_scale)
        cost = self._sign * self._body[OBJECTIVE_ROW]
        rounding = 1e-9 * max(abs(cost), 1)
        for _ in range(_HALVINGS):
            point = self._point + length * step.point
            self._evaluate(point)
            left = np.abs(self._body[1:] - point[self._size :]) @ self._row_scale
            rise = self._sign * self._body[OBJECTIVE_ROW] - cost
            rise -= barrier * np.log1p(length * step.growth).sum()
            is_sane = math.isfinite(rise) and left < 1e4 * max(violation, 1)
            if is_sane and (left < (1 - 1e-5) * violation or rise <= rounding - 1e-8 * violation):
                return length
            length /= 2
        return None


def solve_barrier(nlp: Nlp, values: Floats, deadline: Deadline) -> Floats | None:
    """The rows' multipliers, with the solution in `values`; or None, with those as they were."""
    trial = values.copy()
    with np.errstate(all="ignore"):
        try:
            barrier = _Barrier(nlp, trial)
        except TooWide:
            return None
        if not barrier.run(deadline):
            return None
    values[:] = trial
    duals = np.zeros(len(nlp.rows))
    duals[nlp.selection.rows[1:]] = barrier.duals / barrier.objective_scale
    return duals
