"""A primal-dual barrier method for small NLPs, on which most of Ipopt's time is overhead.

It follows Wächter and Biegler (Math. Program. 106, 2006), with Mehrotra's predictor-corrector
choice of the barrier parameter. It has no restoration phase, so it never calls an NLP infeasible:
it either meets the optimality conditions in a few iterations, or leaves the NLP to Ipopt.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.solvers.band import Band, TooWide, sums
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW, Nlp

_ITERATIONS = 30  # an NLP that needs more is better left to Ipopt
_HALVINGS = 6  # of the step, in the line search
_TOLERANCE, _LOOSEST_ROW, _GRADIENT_TOLERANCE = 1e-8, 1e-7, 1e-7
_STEEPEST = 100.0  # rows with larger derivatives at the start are scaled down to it, as in Ipopt
_BOUND_PUSH = 0.01  # how far inside its bounds the start lies, relative to a bound or to the range
_FIRST_BARRIER, _LEAST_BARRIER = 1.0, 1e-10
_FRACTION_TO_BOUNDARY = 0.99
_TRUSTED_PREDICTOR = 0.5  # a shorter predictor step says nothing about the second-order term
# Regularization, relative to the objective's size. That of the rows lets their multipliers be
# eliminated from the Newton system. The others are added to the Hessian's diagonal.
_ROW_REGULARIZATION = 1e-8
_LEAST_CURVATURE, _FIRST_SHIFT, _MOST_SHIFT = 1e-9, 1e-4, 1e8


@dataclass
class _Direction:
    point: Floats
    duals: Floats
    growth: Floats  # the relative change of each distance to a bound


def _longest(growth: Floats, share: float = 1.0) -> float:
    """The longest step, up to 1, in which no positive quantity loses more than this share."""
    return share / max(-growth.min(initial=0), share)


class _Barrier:
    """A point holds the unknowns, and then a slack for each row; that of an equation is fixed.

    For each finite bound on the point there is a distance to it, and a multiplier. `excess` is
    each row minus its slack, and `gradient` that of the Lagrangian without the bounds' terms.
    """

    def __init__(self, nlp: Nlp, values: Floats) -> None:
        self._selection = selection = nlp.selection
        self._values, self._size = values, len(selection.columns)
        jacobian, hessian = selection.jacobian_pattern, selection.hessian_pattern
        self._rows, self._columns = jacobian.rows.astype(int), jacobian.columns.astype(int)
        self._in_rows = self._rows.nonzero()[0]
        self._band = Band(
            (self._rows.take(self._in_rows), self._columns.take(self._in_rows)),
            (hessian.rows, hessian.columns),
            self._size,
        )
        self._start_inside(
            np.concatenate([nlp.lower[selection.columns], nlp.row_lower[selection.rows[1:]]]),
            np.concatenate([nlp.upper[selection.columns], nlp.row_upper[selection.rows[1:]]]),
        )
        steepest = np.zeros(len(selection.rows))
        np.maximum.at(steepest, self._rows, np.abs(self._jacobian))
        scale = _STEEPEST / np.maximum(steepest, _STEEPEST)
        self._row_scale, self._allowed = scale[1:], np.minimum(_TOLERANCE / scale[1:], _LOOSEST_ROW)
        self._weights = np.zeros(len(scale))  # of the objective and the rows, in the Lagrangian
        self._weights[OBJECTIVE_ROW] = self._sign = nlp.sign * scale[OBJECTIVE_ROW]
        self.duals, self.objective_scale = self._weights[1:], scale[OBJECTIVE_ROW]
        self._bound_duals, self._shift = _FIRST_BARRIER / self._distances, 0.0

    def _start_inside(self, lower: Floats, upper: Floats) -> None:
        size, is_ranged = self._size, lower < upper
        low, high = ((np.isfinite(ends) & is_ranged).nonzero()[0] for ends in (lower, upper))
        self._has_slack, self._bounded = is_ranged[size:] * 1.0, np.concatenate([low, high])
        self._sides = np.array([1.0, -1.0]).repeat([len(low), len(high)])
        bounds = np.concatenate([lower[low], upper[high]])
        room = _BOUND_PUSH * np.minimum(
            np.maximum(np.abs(bounds), 1), (upper - lower)[self._bounded]
        )
        inner, least, most = bounds + self._sides * room, lower.copy(), upper.copy()
        least[low], most[high] = inner[: len(low)], inner[len(low) :]
        self._lower, self._upper = lower[:size], upper[:size]
        start = self._values[self._selection.columns].clip(least[:size], most[:size])
        self._evaluate(start)
        self._point = np.concatenate([start, self._body[1:].clip(least[size:], most[size:])])
        self._distances = self._sides * (self._point[self._bounded] - bounds)

    def run(self, deadline: Deadline) -> bool:
        for iteration in range(_ITERATIONS):
            deadline.check()
            excess = self._body[1:] - self._point[self._size :]
            gradient = np.concatenate(
                [self._by_columns(self._weights), -self.duals * self._has_slack]
            )
            if iteration and self._is_solved(excess, gradient):
                return True
            if not (self._factorize() and self._advance(excess, gradient)):
                break
        return False

    def _evaluate(self, point: Floats) -> None:
        inside = np.minimum(np.maximum(point[: self._size], self._lower), self._upper)
        self._values[self._selection.columns] = inside  # rounding could overstep a bound
        self._body, self._jacobian = self._selection.jacobian(self._values)

    def _by_columns(self, weights: Floats) -> Floats:
        return sums(self._columns, self._jacobian * weights.take(self._rows), self._size)

    def _at_bounds(self, amounts: Floats) -> Floats:
        return sums(self._bounded, amounts, len(self._point))

    def _is_solved(self, excess: Floats, gradient: Floats) -> bool:
        """Gradients depend on the variables' units, so a further step must also gain nothing."""
        if (
            not (self._distances * self._bound_duals).max(initial=0)
            <= _TOLERANCE * self._objective_size
        ):
            return False
        dual_residual = gradient - self._at_bounds(self._sides * self._bound_duals)
        slope = np.abs(self._sign * self._jacobian[self._rows == OBJECTIVE_ROW]).max(initial=0)
        allowed = max(_GRADIENT_TOLERANCE * min(slope, _STEEPEST), _TOLERANCE)
        is_flat = np.abs(dual_residual).max() <= allowed
        if not (is_flat and (np.abs(excess) <= self._allowed).all()):
            return False
        gain = abs(dual_residual @ self._newton(np.zeros_like(excess), dual_residual).point)
        return bool(gain <= _TOLERANCE * self._objective_size)

    @property
    def _objective_size(self) -> float:
        """Below 1 where a steep start has scaled the objective down by more than its size."""
        return min(self.objective_scale * max(abs(float(self._body[OBJECTIVE_ROW])), 1), 1)

    def _factorize(self) -> bool:
        """Shift the diagonal until the matrix is positive definite, so that the step descends."""
        size, barrier_hessian = self._size, self._at_bounds(self._bound_duals / self._distances)
        sizes = np.maximum(np.square(self._point[:size]), 1)
        terms = np.square(self._jacobian) * sizes.take(self._columns)
        norms = sums(self._rows, terms, len(self._weights))
        unit = max(
            math.sqrt(norms[OBJECTIVE_ROW]) * self.objective_scale, 0.01 * self._objective_size
        )
        self._slack_inverse = self._has_slack / np.maximum(barrier_hessian[size:], 1e-20)
        self._penalty = 1 / (
            self._slack_inverse + np.maximum(norms[1:], 1e-12) * (_ROW_REGULARIZATION / unit)
        )
        roots = np.sqrt(self._penalty).take(self._rows.take(self._in_rows) - 1)
        hessian = self._selection.hessian(self._values, self._weights)
        self._band.assemble(self._jacobian.take(self._in_rows) * roots, hessian)
        shift, units = 0.0, unit / sizes
        while not self._band.factorize(barrier_hessian[:size] + (shift + _LEAST_CURVATURE) * units):
            shift = 10 * shift if shift else max(self._shift / 3, _FIRST_SHIFT)
            if shift > _MOST_SHIFT:
                return False
        self._shift = shift or self._shift
        return True

    def _newton(self, excess: Floats, gradient: Floats) -> _Direction:
        size, inverse, penalty = self._size, self._slack_inverse, self._penalty
        right, weights = excess + inverse * gradient[size:], np.zeros(len(self._weights))
        np.multiply(penalty, right, out=weights[1:])
        moves = self._band.solve(-gradient[:size] - self._by_columns(weights))
        changes = sums(self._rows, self._jacobian * moves.take(self._columns), len(weights))
        duals = penalty * (changes[1:] + right)
        point = np.concatenate([moves, inverse * (duals - gradient[size:])])
        return _Direction(point, duals, self._sides * point.take(self._bounded) / self._distances)

    def _targets(self, excess: Floats, gradient: Floats) -> tuple[float, Floats | float]:
        """The barrier parameter, and the target of each complementarity product.

        Both come from Mehrotra's predictor, the step with no barrier.
        """
        if not self._distances.size:
            return 0.0, 0.0
        products, growth = (
            self._distances * self._bound_duals,
            self._newton(excess, gradient).growth,
        )
        loss = 1 + growth
        primal, dual, total = _longest(growth), _longest(-loss), products.sum()
        left = min(products @ ((1 + primal * growth) * (1 - dual * loss)) / total, 1)
        barrier = max(total / len(products) * left**3, _LEAST_BARRIER * self._objective_size)
        is_trusted = min(primal, dual) > _TRUSTED_PREDICTOR
        return barrier, barrier + products * growth * loss if is_trusted else barrier

    def _advance(self, excess: Floats, gradient: Floats) -> bool:
        barrier, targets = self._targets(excess, gradient)
        wanted = targets / self._distances
        step = self._newton(excess, gradient - self._at_bounds(self._sides * wanted))
        share = max(_FRACTION_TO_BOUNDARY, 1 - barrier)
        length = self._line_search(step, _longest(step.growth, share), excess, barrier)
        if length is None:
            return False
        dual_growth = wanted / self._bound_duals - 1 - step.growth
        dual_length = _longest(dual_growth, share)
        self._point = self._point + length * step.point
        self._distances *= 1 + length * step.growth
        self._bound_duals *= 1 + dual_length * dual_growth
        self.duals += dual_length * step.duals
        return True

    def _line_search(
        self, step: _Direction, length: float, excess: Floats, barrier: float
    ) -> float | None:
        """A step length that reduces the violation or the barrier function; NaN reduces neither."""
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
    """Solve in place, and return the rows' multipliers. None leaves `values` as they were."""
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
