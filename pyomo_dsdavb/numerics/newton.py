"""Damped Newton for a sparse square system whose unknowns have bounds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.factors import Factorizer, Factors
from pyomo_dsdavb.numerics.system import Selection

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

    def size(self, values: Floats) -> Floats:
        """What each unknown's changes are relative to."""
        return np.maximum(np.abs(values.take(self.columns)), self.nominal)

    def residual(self, values: Floats, inertia: Inertia | None = None) -> Floats:
        residual = self.selection.residual(values) - self.targets
        if inertia is not None:
            pattern = self.selection.jacobian_pattern
            moved = values[self.columns[pattern.columns[inertia.entries]]] - inertia.anchor
            residual[pattern.rows[inertia.entries]] += inertia.weights * moved
        return residual

    def last_residual(self) -> Floats:
        """At the point just factorized, where it comes free with the derivatives."""
        return self.selection.last_values() - self.targets

    def factorize(self, values: Floats, inertia: Inertia | None = None) -> Factors | None:
        """Return None where the Jacobian is singular or not finite."""
        data = self.selection.derivatives(values)
        if inertia is not None:
            data[inertia.entries] += inertia.weights
        return self._factorizer.factors(data, np.abs(values.take(self.columns)), self.nominal)

    @cached_property
    def _factorizer(self) -> Factorizer:
        pattern = self.selection.jacobian_pattern
        return Factorizer(pattern.rows, pattern.pointers)

    def advance(self, start: Floats, step: Floats, kept: float = _KEPT_DISTANCE) -> Floats:
        """Take a step, holding each unknown back from its own bounds."""
        reach = 1 - kept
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
            may_stop = effort.correction and contraction < 1
            if may_stop and np.abs(step / system.size(values)).max() < effort.correction:
                return count
            if contraction > _REUSE_CONTRACTION:
                break
        if factors.is_solved(residual):
            return count
        factors = None
    return None


def _norm(vector: Floats) -> np.floating:
    return np.sqrt(np.float64(vector @ vector))  # `linalg.norm` spends longer on its arguments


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
    start, size = values.take(system.columns), system.size(values)
    length = _norm(step / size)
    share = 1.0
    while share >= shortest:
        values[system.columns] = system.advance(start, share * step)
        trial = system.residual(values, inertia)
        with np.errstate(all="ignore"):  # a NaN or an overflow fails both tests
            following = -factors.solve(trial)
            contraction = float(_norm(following / size) / length)
            is_accepted = contraction < 1 - share / 4 or (
                shortest < 1
                and _norm(trial * factors.row_scale)
                < (1 - share / 2) * _norm(residual * factors.row_scale)
            )
        if is_accepted:
            return trial, following, contraction if share == 1 else 1.0
        share *= 0.4
    values[system.columns] = start
    return None
