"""Linear programmes, with or without integers, solved alike whatever the units of rows and costs.

HiGHS's tolerances are absolute: it would ignore a row or a cost that is small enough, and trip
over the rounding errors of a large one. So it only sees a model whose numbers are near 1.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.linear.milp import Milp, MilpAnswer, MilpOptions, row_of, solve_milp
from pyomo_dsdavb.numerics.linear.traces import trace_sizes

LARGEST_COEFFICIENT = 1e7  # beyond it, a big-M is too large for a proof in floating point
_SMALLEST_COEFFICIENT = 1e-9  # HiGHS takes any smaller one for zero
_WIDEST_ROW = 1e8  # the ratio of a row's coefficients that its scale allows for
_STRICT, _LENIENT = 1e-9, 5e-7  # by how much a scaled row may be missed
_CONFIRMING_NODES = 1000
_UNRESOLVED = 1e-6  # a scaled cost, or a gain in the scaled objective, that HiGHS may overlook
_USUAL_COST, _USUAL_OBJECTIVE = 16.0, 1e3  # what the smallest cost, or the optimum, is scaled to
_LARGE_COST, _LARGEST_COST = 1e6, 1e14  # once scaled: at first, and where the optimum needs more
_ACCURACY = 1e-7  # of the objective
_NEGLIGIBLE = 1e-2  # of the smallest cost; stands in for the size of an objective near zero


def solve_linear(milp: Milp, options: MilpOptions, deadline: Deadline) -> MilpAnswer:
    """The answer is empty if no scaling brings the coefficients within HiGHS's reach."""
    milp = _with_traces_bounded(milp)
    sizes = _column_sizes(milp)
    scaled = _scaled(milp, sizes)
    if not _is_within_reach(scaled):
        return MilpAnswer()
    costs = np.abs(scaled.cost[scaled.cost != 0]) if scaled.cost.any() else np.ones(1)
    scale = _power_of_two(min(_USUAL_COST / costs.min(), _LARGE_COST / costs.max()))
    options = replace(options, tolerance=_STRICT)
    answer = _solve(scaled, scale, options, deadline)
    if answer.bound == math.inf:
        # Data from an earlier, inexact solve may miss a row slightly; and presolve can err.
        options = replace(options, tolerance=_LENIENT)
        check = replace(options, nodes=_CONFIRMING_NODES, has_presolve=False)
        if _solve(scaled, scale, check, deadline).points:
            options = replace(options, has_presolve=False)
            answer = _solve(scaled, scale, options, deadline)
    if answer.is_finished and answer.points:
        # A constant must neither hide the costs, nor cancel them down to less than is resolved.
        variable = float(scaled.cost @ answer.points[-1])
        size = max(min(abs(variable), abs(variable + scaled.offset)), _NEGLIGIBLE * costs.min())
        if _resolution(scaled, scale) > _ACCURACY * size:
            scale = _power_of_two(min(_USUAL_OBJECTIVE / size, _LARGEST_COST / costs.max()))
            finer = _solve(scaled, scale, replace(options, gap=0), deadline)
            if finer.points and finer.is_finished:
                answer = replace(finer, ticks=answer.ticks + finer.ticks)
    answer.points = [point * sizes for point in answer.points]
    answer.negligible = float(_NEGLIGIBLE * costs.min())
    return answer


def _power_of_two(numbers: Floats | float) -> Floats:
    """The nearest. Scaling by one rounds nothing."""
    return np.asarray(np.exp2(np.rint(np.log2(numbers))))


def _with_traces_bounded(milp: Milp) -> Milp:
    """With bounds that show the size of each trace. The rows imply them, with room to spare."""
    reach = 2 * trace_sizes(milp.matrix, milp.limits, milp.lower, milp.upper)
    reach[milp.is_integer | (milp.lower > reach) | (milp.upper < -reach)] = math.inf
    return replace(milp, lower=np.maximum(milp.lower, -reach), upper=np.minimum(milp.upper, reach))


def _column_sizes(milp: Milp) -> Floats:
    """Narrow bounds show a continuous variable's size. Wide ones are often only a precaution."""
    reach = np.maximum(np.abs(milp.lower), np.abs(milp.upper))
    return _power_of_two(np.where(milp.is_integer | (reach == 0), 1, np.minimum(reach, 1)))


def _scaled(milp: Milp, sizes: Floats) -> Milp:
    """With the columns in these sizes, each row in its own, and fixed costs in the offset."""
    matrix = csr_array(milp.matrix @ diags_array(sizes))
    matrix.eliminate_zeros()
    factors = 1 / _row_sizes(matrix, milp)
    is_fixed = milp.lower == milp.upper
    return Milp(
        np.where(is_fixed, 0, milp.cost * sizes),
        milp.offset + float(milp.cost[is_fixed] @ milp.lower[is_fixed]),
        csr_array(diags_array(factors) @ matrix),
        milp.limits * factors,
        milp.lower / sizes,
        milp.upper / sizes,
        milp.is_integer,
    )


def _row_sizes(matrix: csr_array, milp: Milp) -> Floats:
    """The geometric mean of each row's extreme coefficients.

    Those of integers count only in a row that has no others, as a big-M says nothing of its size.
    """
    rows, count = row_of(matrix), matrix.shape[0]
    is_continuous = ~milp.is_integer[matrix.indices]
    counts = is_continuous | (np.bincount(rows, is_continuous, count) == 0)[rows]
    largest, smallest = np.zeros(count), np.full(count, math.inf)
    np.maximum.at(largest, rows[counts], np.abs(matrix.data[counts]))
    np.minimum.at(smallest, rows[counts], np.abs(matrix.data[counts]))
    largest[largest == 0] = 1
    return _power_of_two(np.sqrt(largest * np.clip(smallest, largest / _WIDEST_ROW, largest)))


def _is_within_reach(milp: Milp) -> bool:
    entries = np.abs(milp.matrix.data)
    reach = np.maximum(np.abs(milp.lower), np.abs(milp.upper))[milp.matrix.indices]
    is_lost = (entries <= _SMALLEST_COEFFICIENT) & (entries * reach > _STRICT)
    return bool(entries.max(initial=0) <= LARGEST_COEFFICIENT and not is_lost.any())


def _resolution(milp: Milp, scale: Floats) -> float:
    """How much better than HiGHS's bound a solution might be, with the costs so scaled."""
    costs = np.abs(milp.cost) * scale
    is_overlooked = (costs > 0) & (costs < _UNRESOLVED)
    widths = milp.upper[is_overlooked] - milp.lower[is_overlooked]
    return float((_UNRESOLVED + costs[is_overlooked] @ widths) / scale)


def _solve(milp: Milp, scale: Floats, options: MilpOptions, deadline: Deadline) -> MilpAnswer:
    answer = solve_milp(replace(milp, cost=milp.cost * scale, offset=0.0), options, deadline)
    answer.bound = float(answer.bound / scale)
    if math.isfinite(answer.bound):
        answer.bound += milp.offset - _resolution(milp, scale)
    return answer
