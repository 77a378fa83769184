"""Damped Newton for a sparse square system whose unknowns have bounds."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.system import Selection

_RELATIVE, _ABSOLUTE = 1e-12, 1e-8  # tolerances of a row
_KEPT_DISTANCE = 0.01  # a step keeps this share of each unknown's distance to its bounds
_REUSE_CONTRACTION = 0.2  # the old factors serve while steps shrink at least this fast


@dataclass(frozen=True)
class Inertia:
    """The term `weights * (z - anchor)` of one implicit Euler step, at some Jacobian entries."""

    entries: Ints
    weights: Floats
    anchor: Floats


@dataclass(frozen=True)
class Effort:
    """How hard Newton tries, and how close it must come."""

    iterations: int = 30
    shortest_step: float = 1e-3
    correction: float = 0.0  # stop once the next step, in relative terms, would be this small


class Factors:
    """The LU factors of a Jacobian whose rows are scaled to the size of their terms."""

    def __init__(
        self, matrix: csc_array, terms: Floats, tolerance: Floats, order: Ints | None
    ) -> None:
        self.row_scale, self._tolerance = 1 / terms, tolerance
        self._order = order
        # Supernodes and panels only slow SuperLU down on matrices this sparse.
        ordering: Literal["COLAMD", "NATURAL"] = "COLAMD" if order is None else "NATURAL"
        self.lu = splu(matrix, ordering, diag_pivot_thresh=0.5, relax=1, panel_size=1)

    def is_solved(self, residual: Floats) -> bool:
        return bool((np.abs(residual) <= self._tolerance).all())

    def solve(self, right: Floats) -> Floats:
        solution: Floats = self.lu.solve((right.T * self.row_scale).T)
        return solution if self._order is None else solution[self._order]


class SquareSystem:
    """Equations `rows = targets` in as many unknowns; other values are parameters."""

    def __init__(
        self, selection: Selection, targets: Floats, lower: Floats, upper: Floats, nominal: Floats
    ) -> None:
        self.selection = selection
        self.columns = selection.columns
        self.targets = targets[selection.rows]
        self.lower, self.upper = lower[self.columns], upper[self.columns]
        self.nominal = nominal[self.columns]
        self._order: Ints | None = None
        self._reordered: tuple[Ints, Ints, Ints] | None = None

    def size(self, values: Floats) -> Floats:
        """What each unknown's changes are relative to."""
        return np.maximum(np.abs(values[self.columns]), self.nominal)

    def residual(self, values: Floats, inertia: Inertia | None = None) -> Floats:
        residual = self.selection.residual(values) - self.targets
        if inertia is not None:
            pattern = self.selection.jacobian_pattern
            moved = values[self.columns[pattern.columns[inertia.entries]]] - inertia.anchor
            residual[pattern.rows[inertia.entries]] += inertia.weights * moved
        return residual

    def factorize(self, values: Floats, inertia: Inertia | None = None) -> Factors | None:
        """Return None where the Jacobian is singular or not finite."""
        pattern = self.selection.jacobian_pattern
        _, data = self.selection.jacobian(values)
        if inertia is not None:
            data[inertia.entries] += inertia.weights
        size = self.size(values)
        weights = np.abs(data) * size[pattern.columns]
        terms = np.bincount(pattern.rows, weights, len(size)).astype(float)
        if not (np.isfinite(terms).all() and terms.all()):
            return None
        # A tiny unknown with a huge coefficient must not excuse a visible residual.
        actual = np.bincount(
            pattern.rows, np.abs(data * values[self.columns][pattern.columns]), len(size)
        )
        tolerance = np.minimum(_RELATIVE * terms, np.maximum(_RELATIVE * actual, _ABSOLUTE))
        data /= terms[pattern.rows]
        if self._reordered is None:
            matrix = csc_array((data, pattern.rows.copy(), pattern.pointers.copy()), pattern.shape)
        else:
            take, rows, pointers = self._reordered
            matrix = csc_array((data[take], rows.copy(), pointers.copy()), pattern.shape)
        matrix.eliminate_zeros()  # terms that this discrete point switches off
        try:
            factors = Factors(matrix, terms, tolerance, self._order)
        except RuntimeError:
            return None
        if self._order is None:  # keep the column ordering, a third of the cost of factorizing
            self._order = factors.lu.perm_c.copy()
            columns = self._order[pattern.columns]
            take = np.argsort(columns, kind="stable")
            pointers = np.searchsorted(columns[take], np.arange(len(size) + 1)).astype(np.intc)
            self._reordered = take, pattern.rows[take], pointers
        return factors

    def advance(self, start: Floats, step: Floats) -> Floats:
        """Take a step, holding each unknown back from its own bounds."""
        reach = 1 - _KEPT_DISTANCE
        least, most = reach * (self.lower - start), reach * (self.upper - start)
        return start + np.minimum(np.maximum(step, least), most)


THOROUGH = Effort()


def newton(
    system: SquareSystem,
    values: Floats,
    deadline: Deadline,
    effort: Effort = THOROUGH,
    *,
    inertia: Inertia | None = None,
    factors: Factors | None = None,
) -> int | None:
    """Solve in place, starting with `factors` if given. Return the factorizations, or None.

    Steps are damped by Deuflhard's natural monotonicity test (Newton Methods for Nonlinear
    Problems, 2004), which does not depend on how the rows are scaled.
    """
    residual = system.residual(values, inertia)
    if not residual.size:
        return 0
    count = 0
    while np.isfinite(residual).all():
        shortest = effort.shortest_step if factors is None else 1.0
        if factors is None:
            deadline.check()
            factors = system.factorize(values, inertia) if count < effort.iterations else None
            count += 1
            if factors is None:
                return None if residual.any() else count
        step = -factors.solve(residual)
        while not factors.is_solved(residual):
            taken = _damped_step(system, values, factors, residual, step, inertia, shortest)
            if taken is None:
                if shortest < 1:
                    return None
                break
            residual, step, contraction = taken
            shortest = 1.0
            if contraction < 1 and np.abs(step / system.size(values)).max() < effort.correction:
                return count
            if contraction > _REUSE_CONTRACTION:
                break
        if factors.is_solved(residual):
            return count
        factors = None
    return None


def _damped_step(
    system: SquareSystem,
    values: Floats,
    factors: Factors,
    residual: Floats,
    step: Floats,
    inertia: Inertia | None,
    shortest: float,
) -> tuple[Floats, Floats, float] | None:
    """Return the new residual, the next step with the same factors, and its relative length."""
    start, size = values[system.columns], system.size(values)
    length = np.linalg.norm(step / size)
    error = np.linalg.norm(residual * factors.row_scale)
    share = 1.0
    while share >= shortest:
        values[system.columns] = system.advance(start, share * step)
        trial = system.residual(values, inertia)
        with np.errstate(all="ignore"):  # a NaN or an overflow fails both tests
            following = -factors.solve(trial)
            contraction = float(np.linalg.norm(following / size) / length)
            is_smaller = np.linalg.norm(trial * factors.row_scale) < (1 - share / 2) * error
        if contraction < 1 - share / 4 or (is_smaller and shortest < 1):
            return trial, following, contraction if share == 1 else 1.0
        share *= 0.4
    values[system.columns] = start
    return None
