"""Finds the variables that linear rows hold to a trace, such as an impurity of some ppb.

Their own bounds, often 0 and 1, do not show that a solver's tolerance is larger than they are.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from pyomo_dsdavb._arrays import Floats, Mask
from pyomo_dsdavb.numerics.linear.milp import row_of

NOISE = 1e-14  # a smaller number is more likely a rounding error of zero
_TRACE = 1e-4
_ROUNDS = 5


def is_trace(sizes: Floats) -> Mask:
    return (sizes > NOISE) & (sizes < _TRACE)


def trace_sizes(matrix: csr_array, limits: Floats, lower: Floats, upper: Floats) -> Floats:
    """The largest size that `matrix @ v <= limits` leaves to each trace; infinite for the others.

    Terms that use up a row's room are left out, so that no size is the result of cancellation.
    """
    matrix = matrix.copy()
    matrix.eliminate_zeros()
    rows, slopes, columns = row_of(matrix), matrix.data, matrix.indices
    is_rising = slopes > 0
    above, below = np.maximum(upper, 0), np.maximum(-lower, 0)
    for _ in range(_ROUNDS):
        relief = np.abs(slopes) * np.where(is_rising, below[columns], above[columns])
        is_open = np.isinf(relief)
        relief[is_open] = 0
        others = np.bincount(rows, relief, len(limits))[rows] - relief
        # Subtracting a term's own relief may have rounded the others' away.
        others += np.where(np.diff(matrix.indptr)[rows] > 1, NOISE * relief, 0)
        ends = (np.maximum(limits, 0)[rows] + others) / np.abs(slopes)
        ends[np.bincount(rows, is_open, len(limits))[rows] > is_open] = math.inf
        # A limit of zero says nothing of a size, except on the side that the variable never uses.
        is_sized = ends > NOISE
        for own, other, side in ((above, below, is_rising), (below, above, ~is_rising)):
            counts = side & (is_sized | is_trace(other[columns]))
            np.minimum.at(own, columns[counts], ends[counts])
    sizes = np.maximum(above, below)
    return np.where(is_trace(sizes), sizes, math.inf)
