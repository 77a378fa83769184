"""Equations that can be solved once those upstream are. Structures share their equal parts."""

import math
from functools import cached_property

import numpy as np

from pyomo_dsdavb._arrays import Floats, Mask
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.solvers.continuation import QUICK
from pyomo_dsdavb.numerics.solvers.newton import SquareSystem, newton
from pyomo_dsdavb.problem.model.compiled import CompiledModel
from pyomo_dsdavb.problem.simulation.cold_start import Bounds, Starter

_NEARLY_ALL = 0.9
_NEAR = 0.05  # up to this drift, Newton starts with the factors at hand
_NEGLIGIBLE = 1e-9  # and up to this one, derivatives are as good as new


def drift(values: Floats, then: Floats, nominal: Floats) -> float:
    """The largest relative change."""
    return float((np.abs(values - then) / np.maximum(np.abs(then), nominal)).max(initial=0))


class Part:
    """Its `inputs` are the design variables and the upstream unknowns that its equations read."""

    def __init__(
        self, model: CompiledModel, starter: Starter, bounds: Bounds, rows: Mask, columns: Mask
    ) -> None:
        self._model, self._starter, self._bounds = model, starter, bounds
        self.system = starter.square(rows, columns, bounds)
        self.columns = self.system.columns
        incidence = model.system.incidence
        read = self.system.selection.reads() & ~model.is_continuous | model.system.unknowns_in(rows)
        self._read, self._nominal = np.flatnonzero(read), model.nominal[read]
        is_input = read & model.is_continuous & ~columns
        self._by_inputs = Selection(model.system, rows & (incidence @ is_input > 0), is_input)
        self.inputs = self._by_inputs.columns
        self._recoils: Floats | None = None
        self._linearized_at: Floats | None = None

    def _drift(self, values: Floats, then: Floats | None) -> float:
        """Of anything that the equations read."""
        if then is None:
            return math.inf
        return drift(values.take(self._read), then.take(self._read), self._nominal)

    def by_newton(self, values: Floats, deadline: Deadline, is_step: bool = False) -> bool:
        """`is_step`: the values are a prediction from the latest derivatives."""
        system = self.system
        is_factored = is_step or self._drift(values, system.factored_at) <= _NEAR
        if newton(system, values, deadline, QUICK, is_factored=is_factored) is not None:
            return True
        system.factors = system.factored_at = None  # they are those of a failure
        return False

    @cached_property
    def blocks(self) -> list[SquareSystem]:
        return self._starter.blocks(self.system, self._bounds)

    def is_nearly_all(self, block: SquareSystem) -> bool:
        return len(block.columns) > _NEARLY_ALL * len(self.columns)

    def go_on(self, block: SquareSystem, values: Floats, deadline: Deadline) -> bool:
        """For when Newton has failed on the part: it would again, on a block that is nearly all."""
        is_tried = self.is_nearly_all(block) and self._starter.has_holdups(block)
        converge = self._starter.from_afar if is_tried else self._starter.from_here
        return converge(block, values, deadline)

    def recoils(self, values: Floats) -> Floats | None:
        """The unknowns' derivatives by the inputs, negated."""
        if self._drift(values, self._linearized_at) <= _NEGLIGIBLE:
            return self._recoils
        system, selection = self.system, self._by_inputs
        if self._drift(values, system.factored_at) > _NEGLIGIBLE:
            system.factorize(values)
        if system.factors is None:
            return None
        pattern = selection.jacobian_pattern
        rows = system.selection.rows.searchsorted(selection.rows)[pattern.rows]
        slopes = np.zeros((len(self.columns), len(self.inputs)), order="F")
        slopes[rows, pattern.columns] = selection.derivatives(values)
        self._recoils = system.factors.solve(slopes) if self.inputs.size else slopes
        self._linearized_at = system.factored_at
        return self._recoils
