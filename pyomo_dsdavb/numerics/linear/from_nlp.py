"""The NLP of a structure in which everything is linear, as a linear programme."""

import math

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.linear.milp import Milp, MilpOptions
from pyomo_dsdavb.numerics.linear.scaled import solve_linear
from pyomo_dsdavb.numerics.linear.traces import trace_sizes
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW, Nlp
from pyomo_dsdavb.search.points import Outcome

_ROUNDING = 1e-13  # of a variable's range, or of 1 if that is less


def solve_lp(nlp: Nlp, values: Floats, deadline: Deadline) -> Outcome | None:
    """Puts an optimum into `values`. FAILED is unbounded; None means that HiGHS cannot tell.

    Rows with no unknown are left to the caller, and so is an objective that is not linear.
    """
    selection = nlp.selection
    columns, pattern = selection.columns, selection.jacobian_pattern
    origin = values.copy()
    origin[columns] = 0
    constants, slopes = selection.jacobian(origin)
    shape = len(constants), len(columns)
    matrix = csr_array((slopes.copy(), (pattern.rows, pattern.columns)), shape)
    matrix.eliminate_zeros()
    cost = np.zeros(len(columns))
    if nlp.system.is_linear[OBJECTIVE_ROW]:
        cost = nlp.sign * matrix[[0]].toarray()[0]
    rows, constants, matrix = selection.rows[1:], constants[1:], csr_array(matrix[1:])
    if not all(np.isfinite(part).all() for part in (cost, constants, matrix.data)):
        return None

    limits = np.append(nlp.row_upper[rows] - constants, constants - nlp.row_lower[rows])
    kept = np.isfinite(limits) & np.tile(np.diff(matrix.indptr) > 0, 2)
    both_sides = csr_array(csr_array(vstack([matrix, -matrix], format="csr"))[kept])
    lower, upper = nlp.lower[columns], nlp.upper[columns]
    program = Milp(cost, 0.0, both_sides, limits[kept], lower, upper, np.zeros(len(columns), bool))
    answer = solve_linear(program, MilpOptions(), deadline)
    if answer.bound == math.inf:
        return Outcome.IMPOSSIBLE
    if not (answer.is_finished and answer.points):
        return Outcome.FAILED if answer.is_unbounded else None
    point = answer.points[-1]
    traces = trace_sizes(both_sides, limits[kept], lower, upper)
    point[np.abs(point) < _ROUNDING * np.minimum(upper - lower, np.minimum(traces, 1))] = 0
    values[columns] = np.clip(point, lower, upper)
    return Outcome.STATIONARY
