"""Factors of Jacobians that share a pattern, with rows scaled to the size of their terms."""

import numpy as np
from scipy.sparse import csc_array

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.solvers.sparse_lu import Solve, decomposer

_RELATIVE, _ABSOLUTE = 1e-12, 1e-8  # tolerances of a row


class Factors:
    """The factors of one Jacobian, and the tolerance of each of its rows."""

    def __init__(self, solve: Solve, row_scale: Floats, tolerance: Floats) -> None:
        self.row_scale, self._tolerance, self._solve = row_scale, tolerance, solve

    def is_solved(self, residual: Floats) -> bool:
        return bool((np.abs(residual) <= self._tolerance).all())

    def solve(self, right: Floats) -> Floats:
        """`right` is a vector, or a matrix with one in each column."""
        return self._solve(np.multiply(right.T, self.row_scale, order="C")).T


class Factorizer:
    """For one sparsity pattern, given by compressed columns."""

    def __init__(self, rows: Ints, pointers: Ints) -> None:
        size = len(pointers) - 1
        # Its data is overwritten, as SciPy's checks of a new matrix cost more than scaling it.
        self._matrix = csc_array((np.zeros(len(rows)), rows, pointers), (size, size))
        self._matrix.has_canonical_format = True
        self._rows = rows.astype(int)
        self._decompose = decomposer(self._matrix)

    def factors(self, data: Floats, magnitude: Floats, nominal: Floats) -> Factors | None:
        """None if the matrix is singular or not finite.

        `magnitude` holds the unknowns' absolute values, and `nominal` their typical sizes.
        """
        matrix, size = self._matrix, np.maximum(magnitude, nominal)
        np.abs(data, out=matrix.data)
        terms = matrix @ size
        if not (terms.min(initial=1) > 0 and terms.max(initial=1) < np.inf):
            return None
        # A tiny unknown with a huge coefficient must not excuse a visible residual.
        actual = matrix @ magnitude
        tolerance = np.minimum(_RELATIVE * terms, np.maximum(_RELATIVE * actual, _ABSOLUTE))
        row_scale = 1 / terms
        np.multiply(data, row_scale.take(self._rows), out=matrix.data)
        solve = self._decompose(size)
        return None if solve is None else Factors(solve, row_scale, tolerance)
