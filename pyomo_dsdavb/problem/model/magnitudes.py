"""Finds the rows, and the objective, whose units make their numbers very small or very large.

The tolerances of NLP solvers are absolute. They would take a tiny row for met and a tiny objective
for minimised at any point, and could not meet a huge row at all.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_dsdavb._arrays import Floats, Mask
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.numerics.linear.milp import row_of
from pyomo_dsdavb.numerics.linear.traces import is_trace, trace_sizes
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW
from pyomo_dsdavb.problem.model.compiled import CompiledModel

_POINTS = 3  # random ones, beside the start
TINY, _HUGE = 1e-2, 1e5


@dataclass(frozen=True)
class Magnitudes:
    objective: float  # 1 unless it is tiny
    row_factors: dict[int, float]  # by the id of a constraint: what brings it near 1


class _LinearRows:
    """The selected rows as `lower <= matrix @ v <= upper`.

    A row that is curved, or that differs between the two points' discrete values, is left empty.
    """

    def __init__(self, model: CompiledModel, selection: Selection, points: list[Floats]) -> None:
        rows, columns, pattern = selection.rows, selection.columns, selection.jacobian_pattern
        origins = np.array(points)
        origins[:, columns] = 0
        constants, slopes = (part.copy() for part in selection.jacobian(origins[0]))
        other_constants, other_slopes = selection.jacobian(origins[1])
        is_plain = model.system.is_linear[rows] & model.is_constraint[rows]
        is_plain &= np.isfinite(constants) & (constants == other_constants)
        is_plain[pattern.rows[(slopes != other_slopes) | np.isinf(slopes)]] = False
        slopes[~is_plain[pattern.rows]], constants[~is_plain] = 0, 0
        self._matrix = csr_array(
            (slopes, (pattern.rows, pattern.columns)), (len(rows), len(columns))
        )
        self._matrix.eliminate_zeros()
        self._lower = model.row_lower[rows] - constants
        self._upper = model.row_upper[rows] - constants
        self._bounds = model.lower[columns], model.upper[columns]

    def traces(self, always_holds: Mask) -> Floats:
        """The size of each variable that is a trace in every structure; else infinite."""
        matrix = csr_array(self._matrix[always_holds])
        limits = np.append(self._upper[always_holds], -self._lower[always_holds])
        return trace_sizes(
            csr_array(vstack([matrix, -matrix], format="csr")), limits, *self._bounds
        )

    def trace_limits(self) -> Floats:
        """The limit of each row that compares terms which cannot cancel with a trace; else 0."""
        matrix, count = self._matrix, len(self._lower)
        rows, steepest = row_of(matrix), np.zeros(count)
        ends = [matrix.data * bound[matrix.indices] for bound in self._bounds]
        can_rise = np.bincount(rows, np.maximum(*ends) > 0, count) > 0
        can_fall = np.bincount(rows, np.minimum(*ends) < 0, count) > 0
        can_cancel = can_rise & can_fall & (np.diff(matrix.indptr) > 1)
        np.maximum.at(steepest, rows, np.abs(matrix.data))
        limits = np.nan_to_num(np.abs([self._lower, self._upper]), posinf=0).max(axis=0)
        return np.where(is_trace(limits / steepest) & ~can_cancel, limits, 0)


def magnitudes(model: CompiledModel, is_asked: Mask, always_holds: Mask) -> Magnitudes:
    """A row is tiny if its slopes, its changes and its bounds all are, at each point tried.

    The slope by a trace counts at the size of that trace.
    """
    selection = model.nlp(is_asked).selection
    rows, pattern = selection.rows, selection.jacobian_pattern
    rng = np.random.default_rng(0)
    points = [model.initial, *(model.random_point(rng) for _ in range(_POINTS))]
    ends = np.abs([model.row_lower[rows], model.row_upper[rows]])
    sizes = np.nan_to_num(ends, posinf=0).max(axis=0)
    least_slopes, bodies = np.full(len(rows), np.inf), []
    with np.errstate(all="ignore"):
        traces: Floats = np.full(len(selection.columns), np.inf)
        trace_limits: Floats = np.zeros(len(rows))
        if is_asked.any():
            linear = _LinearRows(model, selection, points[:2])
            traces, trace_limits = linear.traces(always_holds[rows]), linear.trace_limits()
        for point in points:
            point = point.copy()
            point[selection.columns] = np.clip(point[selection.columns], -traces, traces)
            body, slopes = selection.jacobian(point)
            bodies.append(body.copy())
            slopes = slopes * np.minimum(traces, 1)[pattern.columns]
            reach = np.maximum(np.abs(point[selection.columns[pattern.columns]]), 1)
            np.fmax.at(sizes, pattern.rows, np.abs(slopes) * reach)
            np.fmin.at(least_slopes, pattern.rows[slopes != 0], np.abs(slopes[slopes != 0]))
        sizes = np.fmax(sizes, np.fmax.reduce(bodies) - np.fmin.reduce(bodies))
    sizes[OBJECTIVE_ROW] = sizes[OBJECTIVE_ROW] or abs(bodies[0][OBJECTIVE_ROW])  # a constant
    is_tiny = (sizes > 0) & (sizes < TINY)
    # A curved row may be steep at these points and flat at the solution.
    is_huge = model.system.is_linear[rows] & (least_slopes > _HUGE) & np.isfinite(least_slopes)
    units = np.select(
        [trace_limits > 0, is_tiny, is_huge], [trace_limits, sizes, least_slopes], 1.0
    )
    # Powers of two round nothing.
    factors = np.exp2(-np.rint(np.log2(units))).tolist()
    row_factors = {
        id(model.constraints[row - 1]): factor
        for row, factor in zip(rows.tolist(), factors, strict=True)
        if row != OBJECTIVE_ROW and factor != 1
    }
    return Magnitudes(1 / factors[0] if is_tiny[0] else 1.0, row_factors)
