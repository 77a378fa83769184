"""What a converged design's derivatives say of its limits and its specifications."""

import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics.solvers.sqp import multipliers_at
from pyomo_dsdavb.problem.simulation.simulator import Flowsheet
from pyomo_dsdavb.search.points import Box


def duals(flowsheet: Flowsheet, values: Floats, box: Box, row_count: int) -> Floats | None:
    """The multipliers of the rows, and then of the design variables' bounds."""
    sample, linear = flowsheet.sample(values), flowsheet.linearize(values)
    if sample is None or linear is None:
        return None
    multipliers = multipliers_at(linear.gradient, linear.jacobian, sample, box.lower, box.upper)
    weights = multipliers * flowsheet.factors
    of_rows, is_row = np.zeros(row_count), flowsheet.sides < len(flowsheet.rows)
    np.add.at(of_rows, flowsheet.rows[flowsheet.sides[is_row]], weights[is_row])
    return np.concatenate([of_rows, -(linear.gradient + multipliers @ linear.jacobian)])


def slopes(flowsheet: Flowsheet, values: Floats, box: Box, rows: list[int]) -> Floats | None:
    """The derivatives of these rows by the design variables, each scaled to its likely range."""
    linear = flowsheet.linearize(values)
    if linear is None:
        return None
    places = flowsheet.rows.searchsorted(rows)
    jacobian = linear.jacobian[[flowsheet.sides.tolist().index(place) for place in places]]
    scaled: Floats = np.nan_to_num(jacobian * box.likely.width)
    return scaled
