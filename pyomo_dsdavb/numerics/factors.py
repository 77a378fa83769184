"""Sparse LU of Jacobians that share a pattern, with rows scaled to the size of their terms."""

from copy import copy
from typing import Any, Literal

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from pyomo_dsdavb._arrays import Floats, Ints

_RELATIVE, _ABSOLUTE = 1e-12, 1e-8  # tolerances of a row


class Factors:
    """The factors of one Jacobian, and the tolerance of each of its rows."""

    def __init__(
        self, matrix: csc_array, row_scale: Floats, tolerance: Floats, order: Ints | None
    ) -> None:
        self.row_scale, self._tolerance = row_scale, tolerance
        self._order = order
        # Supernodes and panels only slow SuperLU down on matrices this sparse.
        ordering: Literal["COLAMD", "NATURAL"] = "COLAMD" if order is None else "NATURAL"
        self.lu = splu(matrix, ordering, diag_pivot_thresh=0.5, relax=1, panel_size=1)

    def is_solved(self, residual: Floats) -> bool:
        return bool((np.abs(residual) <= self._tolerance).all())

    def solve(self, right: Floats) -> Floats:
        solution: Floats = self.lu.solve((right.T * self.row_scale).T)
        return solution if self._order is None else solution[self._order]


class Factorizer:
    """Keeps the first matrix's column ordering, which is a third of the cost of factorizing."""

    def __init__(self, rows: Ints, pointers: Ints) -> None:
        size = len(pointers) - 1
        # Each matrix is a copy of this one: SciPy's checks of a new one cost more than scaling it.
        self._magnitudes = csc_array((np.zeros(len(rows)), rows, pointers), (size, size))
        self._magnitudes.has_canonical_format = True
        self._order: Ints | None = None
        self._take: Ints = np.arange(len(rows))
        self._rows: Ints = rows.astype(int)
        self._pointers: Any = pointers

    def factors(self, data: Floats, magnitude: Floats, nominal: Floats) -> Factors | None:
        """`magnitude` is that of the unknowns. None if the matrix is singular or not finite."""
        np.abs(data, out=self._magnitudes.data)
        terms = self._magnitudes @ np.maximum(magnitude, nominal)
        if not (np.isfinite(terms).all() and terms.all()):
            return None
        # A tiny unknown with a huge coefficient must not excuse a visible residual.
        actual = self._magnitudes @ magnitude
        tolerance = np.minimum(_RELATIVE * terms, np.maximum(_RELATIVE * actual, _ABSOLUTE))
        matrix, row_scale = copy(self._magnitudes), 1 / terms
        matrix.data = data.take(self._take) * row_scale.take(self._rows)
        matrix.indices, matrix.indptr = self._rows.astype(np.intc), self._pointers.copy()
        matrix.eliminate_zeros()  # terms that this discrete point switches off
        try:
            factors = Factors(matrix, row_scale, tolerance, self._order)
        except RuntimeError:
            return None
        if self._order is None:
            self._reorder(factors.lu.perm_c.astype(int))
        return factors

    def _reorder(self, order: Ints) -> None:
        """Column i goes to the place `order[i]`."""
        sources = np.empty_like(order)
        sources[order] = np.arange(len(order))
        counts = np.diff(self._pointers)[sources]
        pointers = np.concatenate([[0], np.cumsum(counts)]).astype(np.intc)
        self._take = self._take + np.repeat(self._pointers[sources] - pointers[:-1], counts)
        self._order, self._rows, self._pointers = order, self._rows[self._take], pointers
