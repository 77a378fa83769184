"""Finds the rows, and the objective, whose units make their numbers very small or very large.

The tolerances of NLP solvers are absolute. They would take a tiny row for met and a tiny objective
for minimised at any point, and could not meet a huge row at all.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_dsdavb._arrays import Mask
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW
from pyomo_dsdavb.problem.model.compiled import CompiledModel

_POINTS = 3  # random ones, beside the start
TINY, _HUGE = 1e-2, 1e5


@dataclass(frozen=True)
class Magnitudes:
    objective: float  # 1 unless it is tiny
    row_factors: dict[int, float]  # by the id of a constraint: what brings it near 1


def magnitudes(model: CompiledModel, is_asked: Mask) -> Magnitudes:
    """A row is tiny if its slopes, its changes and its bounds all are, at each point tried."""
    selection = model.nlp(is_asked).selection
    rows, pattern = selection.rows, selection.jacobian_pattern
    rng = np.random.default_rng(0)
    points = [model.initial, *(model.random_point(rng) for _ in range(_POINTS))]
    ends = np.abs([model.row_lower[rows], model.row_upper[rows]])
    sizes = np.nan_to_num(ends, posinf=0).max(axis=0)
    least_slopes, bodies = np.full(len(rows), np.inf), []
    with np.errstate(all="ignore"):
        for point in points:
            body, slopes = selection.jacobian(point)
            bodies.append(body.copy())
            reach = np.maximum(np.abs(point[selection.columns[pattern.columns]]), 1)
            np.fmax.at(sizes, pattern.rows, np.abs(slopes) * reach)
            np.fmin.at(least_slopes, pattern.rows[slopes != 0], np.abs(slopes[slopes != 0]))
        sizes = np.fmax(sizes, np.fmax.reduce(bodies) - np.fmin.reduce(bodies))
    sizes[OBJECTIVE_ROW] = sizes[OBJECTIVE_ROW] or abs(bodies[0][OBJECTIVE_ROW])  # a constant
    is_tiny = (sizes > 0) & (sizes < TINY)
    # A curved row may be steep at these points and flat at the solution.
    is_huge = model.system.is_linear[rows] & (least_slopes > _HUGE) & np.isfinite(least_slopes)
    units = np.select([is_tiny, is_huge], [sizes, least_slopes], 1.0)
    # Powers of two round nothing.
    factors = np.exp2(-np.rint(np.log2(units))).tolist()
    row_factors = {
        id(model.constraints[row - 1]): factor
        for row, factor in zip(rows.tolist(), factors, strict=True)
        if row != OBJECTIVE_ROW and factor != 1
    }
    return Magnitudes(1 / factors[0] if is_tiny[0] else 1.0, row_factors)
