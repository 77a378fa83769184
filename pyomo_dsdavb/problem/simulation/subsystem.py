"""Equations that can be solved once those upstream are. Structures share equal subsystems."""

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

_NEARLY_ALL = 0.9  # of the unknowns
# Relative changes since the last factorization.
_NEAR = 0.05  # up to here, Newton starts with those factors
_NEGLIGIBLE = 1e-9  # up to here, they also give the sensitivities


class Subsystem:
    """Its `inputs` are the design variables and the upstream unknowns that its equations read."""

    def __init__(
        self, model: CompiledModel, starter: Starter, bounds: Bounds, rows: Mask, columns: Mask
    ) -> None:
        self._starter, self._bounds = starter, bounds
        self.system = starter.square(rows, columns, bounds)
        self.columns = self.system.columns
        incidence = model.system.incidence
        read = self.system.selection.reads() & ~model.is_continuous | model.system.unknowns_in(rows)
        self._read, self._nominal = np.flatnonzero(read), model.nominal[read]
        is_input = read & model.is_continuous & ~columns
        self._by_inputs = Selection(model.system, rows & (incidence @ is_input > 0), is_input)
        self.inputs = self._by_inputs.columns
        self._sensitivities: Floats | None = None
        self._linearized_at: Floats | None = None

    def _change(self, values: Floats, earlier: Floats | None) -> float:
        """The largest relative change of any variable that the equations read."""
        if earlier is None:
            return math.inf
        now, then = values.take(self._read), earlier.take(self._read)
        return float((np.abs(now - then) / np.maximum(np.abs(then), self._nominal)).max(initial=0))

    def by_newton(self, values: Floats, deadline: Deadline, is_predicted: bool = False) -> bool:
        """Converge in place. `is_predicted` says that the latest sensitivities gave the start."""
        system = self.system
        is_factored = is_predicted or self._change(values, system.factored_at) <= _NEAR
        if newton(system, values, deadline, QUICK, is_factored=is_factored) is not None:
            return True
        system.factors = system.factored_at = None  # they belong to a point where Newton failed
        return False

    @cached_property
    def blocks(self) -> list[SquareSystem]:
        return self._starter.blocks(self.system, self._bounds)

    def is_nearly_all(self, block: SquareSystem) -> bool:
        return len(block.columns) > _NEARLY_ALL * len(self.columns)

    def converge_block(self, block: SquareSystem, values: Floats, deadline: Deadline) -> bool:
        """After Newton failed on the whole subsystem. Nearly as large a block skips Newton."""
        if self.is_nearly_all(block) and self._starter.has_holdups(block):
            return self._starter.by_continuation(block, values, deadline)
        return self._starter.from_here(block, values, deadline)

    def sensitivities(self, values: Floats) -> Floats | None:
        """The derivatives of the unknowns by the inputs, from the implicit function theorem."""
        if self._change(values, self._linearized_at) <= _NEGLIGIBLE:
            return self._sensitivities
        system, selection = self.system, self._by_inputs
        if self._change(values, system.factored_at) > _NEGLIGIBLE:
            system.factorize(values)
        if system.factors is None:
            return None
        pattern = selection.jacobian_pattern
        rows = system.selection.rows.searchsorted(selection.rows)[pattern.rows]
        right = np.zeros((len(self.columns), len(self.inputs)), order="F")
        right[rows, pattern.columns] = -selection.derivatives(values)
        self._sensitivities = system.factors.solve(right) if self.inputs.size else right
        self._linearized_at = system.factored_at
        return self._sensitivities
