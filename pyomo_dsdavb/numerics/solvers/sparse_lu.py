"""Repeated LU of a matrix whose values change: KLU, or SuperLU where `nbklu` is missing."""

import atexit
import weakref
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.solvers.matching import matched_rows

try:
    from nbklu import _ext as klu  # the low-level interface that its README documents
except ImportError:
    klu = None

Solve = Callable[[Floats], Floats]  # each row is a right-hand side, and may be overwritten
_PIVOT_THRESHOLD = 0.5
_BACKWARD_ERROR = 1e-11  # above this, pivots that suited an earlier matrix are chosen anew
_MATCHING_WORK = 10.0  # KLU's `maxwork`, in nonzeros; with no limit, matching can take their square


def decomposer(matrix: csc_array) -> Callable[[Floats], Solve | None]:
    """A function that decomposes the matrix as it then is; None if that is singular.

    It takes the size of the unknowns, at which the terms of each row must add up to about one.
    """
    return (Klu(matrix) if klu and matrix.nnz else SuperLu(matrix)).decompose


class _KluHandle:
    """A KLU object, which `nbklu` never frees by itself."""

    alive: ClassVar[weakref.WeakSet["_KluHandle"]] = weakref.WeakSet()

    def __init__(self, handle: Any, common: Any) -> None:
        self.handle, self.common = handle, common
        self.alive.add(self)

    def free(self) -> None:
        if self.handle is not None:
            self.handle.free(self.common)
        self.handle = self.common = None

    __del__ = free


@atexit.register
def _free_all() -> None:
    """`nbklu` prints a warning for each object that outlives the interpreter."""
    for handle in list(_KluHandle.alive):
        handle.free()


class Klu:
    """Refactorizes with earlier pivots while a test solve shows that they still suit.

    That overwrites the earlier factors, so it takes only those whose `Solve` has been dropped.
    """

    def __init__(self, matrix: csc_array) -> None:
        self._matrix, self._size = matrix, matrix.shape[0]
        self._pattern: Any = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        common = klu.Common()
        common.defaults()
        common.ordering, common.scale = 1, -1  # COLAMD; no scaling
        common.tol, common.maxwork = _PIVOT_THRESHOLD, _MATCHING_WORK
        symbolic = klu.analyze(self._size, *self._pattern, common)
        if common.status != klu.KLU_OK:
            raise MemoryError(f"KLU failed with status {common.status}")
        self._symbolic = _KluHandle(symbolic, common)
        self._released: list[_KluHandle] = []

    def decompose(self, size: Floats) -> Solve | None:
        common = self._symbolic.common
        arguments = *self._pattern, self._matrix.data, self._symbolic.handle
        if self._released:
            numeric = self._released.pop()
            if klu.refactor(*arguments, numeric.handle, common) and self._is_accurate(
                numeric, size
            ):
                return self._solver_for(numeric)
        handle = klu.factor(*arguments, common)
        # After a failure KLU has freed the handle, and freeing it again would crash.
        return self._solver_for(_KluHandle(handle, common)) if common.status == klu.KLU_OK else None

    def _solver_for(self, numeric: _KluHandle) -> Solve:
        solve = partial(self._solve, numeric)
        # Unlike `__del__`, this keeps the factors alive when their holder dies in a cycle.
        weakref.finalize(solve, self._released.append, numeric)
        return solve

    def _solve(self, numeric: _KluHandle, right: Floats) -> Floats:
        count = right.size // self._size
        klu.solve(self._symbolic.handle, numeric.handle, self._size, count, right, numeric.common)
        return right

    def _is_accurate(self, numeric: _KluHandle, size: Floats) -> bool:
        solution = self._solve(numeric, np.ones(self._size))
        error = np.abs(self._matrix @ solution - 1).max()
        return bool(error < np.inf and error <= _BACKWARD_ERROR * np.abs(solution / size).max())


class SuperLu:
    """Keeps the first matrix's column ordering, which is a third of the cost of factorizing."""

    def __init__(self, matrix: csc_array) -> None:
        self._matrix = matrix
        self._order: Ints | None = None
        self._take: Ints = np.arange(len(matrix.data))
        self._rows: Any = matrix.indices
        self._pointers: Any = matrix.indptr
        # SuperLU can crash on a structurally singular matrix, so explicit zeros are kept too.
        self._is_regular = (matched_rows(matrix.tocsr()) >= 0).all()

    def decompose(self, size: Floats) -> Solve | None:
        if not self._is_regular:
            return None
        matrix, order = copy(self._matrix), self._order
        matrix.data = matrix.data.take(self._take)
        matrix.indices, matrix.indptr = self._rows, self._pointers
        ordering: Literal["COLAMD", "NATURAL"] = "COLAMD" if order is None else "NATURAL"
        try:
            # Supernodes and panels only slow SuperLU down on matrices this sparse.
            lu = splu(matrix, ordering, diag_pivot_thresh=_PIVOT_THRESHOLD, relax=1, panel_size=1)
        except RuntimeError:
            return None
        if order is None:
            self._reorder(lu.perm_c.astype(int))
            return lambda right: lu.solve(right.T).T
        return lambda right: lu.solve(right.T)[order].T

    def _reorder(self, order: Ints) -> None:
        """Column i goes to the place `order[i]`."""
        sources = np.empty_like(order)
        sources[order] = np.arange(len(order))
        counts = np.diff(self._pointers)[sources]
        pointers = np.concatenate([[0], np.cumsum(counts)]).astype(self._pointers.dtype)
        self._take = self._take + np.repeat(self._pointers[sources] - pointers[:-1], counts)
        self._order, self._rows, self._pointers = order, self._rows[self._take], pointers
