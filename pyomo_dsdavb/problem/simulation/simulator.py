"""A square model as a simulator: given y and x, converge the rest and differentiate it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb._errors import InputError, listing
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW
from pyomo_dsdavb.numerics.solvers.matching import matched_rows
from pyomo_dsdavb.numerics.solvers.newton import SquareSystem, newton
from pyomo_dsdavb.numerics.solvers.sqp import Sample
from pyomo_dsdavb.problem.interface import Job
from pyomo_dsdavb.problem.model.compiled import CompiledModel
from pyomo_dsdavb.problem.simulation.chain import Chain
from pyomo_dsdavb.problem.simulation.cold_start import Starter
from pyomo_dsdavb.problem.simulation.part import Part
from pyomo_dsdavb.problem.simulation.states import States
from pyomo_dsdavb.problem.simulation.zones import Zones

_MISSES, _RETRY = 2, 6  # after so many, Newton is tried on the whole only every so often
_KEPT_ENTRIES = 800_000  # of Jacobians, in the structures that stay set up


class NotSquare(InputError):
    """Fixing the design variables leaves too many or too few equations."""


class Simulator:
    """What all structures share. `is_physical` marks bounds that Newton must never cross;
    every other bound of a state variable is a constraint on the design. `largest` holds the
    rows of a structure with nearly all unknowns, and `switches` the variable that turns each on."""

    def __init__(
        self,
        model: CompiledModel,
        design: Ints,
        starter: Starter,
        is_physical: Mask,
        specifications: list[int],
        largest: Mask | None,
        switches: Ints,
    ) -> None:
        self.model, self.design, self.starter, self.is_physical = (
            model,
            design,
            starter,
            is_physical,
        )
        self.is_equation = model.is_equality.copy()
        self.is_equation[specifications] = False
        self.is_design = np.zeros(len(model.lower), dtype=bool)
        self.is_design[design] = True
        self.hard = (
            np.where(is_physical, model.lower, -math.inf),
            np.where(is_physical, model.upper, math.inf),
        )
        self.states = States()
        self.misses = 0  # how often in a row Newton has failed on several units from afar
        self._kept = min(max(_KEPT_ENTRIES // max(model.system.incidence.nnz, 1), 8), 32)
        self._flowsheet = lru_cache(maxsize=self._kept)(self._build)
        self._largest, self._switches = largest, switches

    def flowsheet(self, rows: Mask) -> "Flowsheet":
        return self._flowsheet(rows.tobytes())

    def prepare(self) -> None:
        """Derive now what each fork, and then the final check, would derive for itself."""
        if self._largest is not None:
            for part in self.flowsheet(self._largest).parts:
                part.system.selection.bind()

    def _build(self, key: bytes) -> "Flowsheet":
        return Flowsheet(self, np.frombuffer(key, dtype=bool))

    def parts(self, equations: Mask, unknown: Mask) -> list[Part]:
        cuts = self._zones.parts(equations, unknown) if self._zones else [(equations, unknown)]
        return [self._part(rows.tobytes(), columns.tobytes()) for rows, columns in cuts]

    @cached_property
    def _zones(self) -> Zones | None:
        model, rows = self.model, self._largest
        if rows is None or not Zones.may_pay(model.system.incidence):
            return None
        equations, unknown = rows & self.is_equation, model.used(rows) & ~self.is_design
        blocks = self.starter.in_order(np.flatnonzero(equations), np.flatnonzero(unknown))
        is_state = model.is_continuous & ~self.is_design
        return Zones(model.system.incidence, is_state, blocks, self._switches, self.starter.is_tied)

    @cached_property
    def _part(self) -> Callable[[bytes, bytes], Part]:
        @lru_cache(maxsize=self._kept * (self._zones.count if self._zones else 1))
        def part(*keys: bytes) -> Part:
            rows, columns = (np.frombuffer(key, dtype=bool) for key in keys)
            return Part(self.model, self.starter, self.hard, rows, columns)

        return part

    def borrow(self, block: SquareSystem, values: Floats) -> None:
        """Start a block from the converged state in which its own inputs were most alike.

        Among many design variables no earlier design is near, but one is in those of each unit.
        """
        model = self.model
        inputs = np.setdiff1d(model.system.incidence[block.selection.rows].indices, block.columns)
        states = self.states.all()
        if not len(states):
            return
        earlier = states[:, inputs]
        spread = earlier.std(axis=0)
        is_varied = spread > 1e-6 * np.maximum(np.abs(values[inputs]), model.nominal[inputs])
        if is_varied.any():
            apart = (earlier - values[inputs])[:, is_varied] / spread[is_varied]
            donor = states[np.square(apart).sum(axis=1).argmin()].copy()
            start = np.where(model.is_continuous, donor, values)
            self.starter.stretch(donor, start)
            values[block.columns] = start[block.columns]
            block.pick_roots(values)


class Flowsheet:
    """The equations and the inequalities of one structure."""

    def __init__(self, simulator: Simulator, rows: Mask) -> None:
        model = self._model = simulator.model
        self._simulator = simulator
        self._equations = rows & simulator.is_equation
        self._unknown = model.used(rows) & ~simulator.is_design
        if self._equations.sum() != self._unknown.sum():
            self.check_square()
        outputs = rows & ~simulator.is_equation
        outputs[OBJECTIVE_ROW] = True
        self._outputs = Selection(model.system, outputs, model.used(outputs))
        # The inequalities g <= 0: each finite side of a row, then of a state variable.
        self.rows, self.columns = (
            self._outputs.rows,
            np.flatnonzero(self._unknown & ~simulator.is_physical),
        )
        lower = np.concatenate([model.row_lower[self.rows], model.lower[self.columns]])
        upper = np.concatenate([model.row_upper[self.rows], model.upper[self.columns]])
        scale = np.concatenate([model.row_scale[self.rows], 1 / model.nominal[self.columns]])
        low, high = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
        self.sides = np.concatenate([low, high])
        self.factors = np.concatenate([-scale[low], scale[high]])
        self._limits = np.concatenate([lower[low], upper[high]])

    @cached_property
    def parts(self) -> list[Part]:
        return self._simulator.parts(self._equations, self._unknown)

    def check_square(self) -> None:
        model = self._model
        rows, columns = np.flatnonzero(self._equations), np.flatnonzero(self._unknown)
        incidence = model.system.incidence[rows][:, columns]
        row_of = matched_rows(incidence)
        loose, surplus = columns[row_of < 0], np.delete(rows, row_of[row_of >= 0])
        counts = f"Fixing design_vars leaves {len(rows)} equations in {len(columns)} unknowns"
        if loose.size:
            names = listing(model.columns.variables[column].name for column in loose)
            raise NotSquare(
                f"{counts}: no equation is left for {names}. Fix that or a variable that sets "
                "it, or bound one and list it in design_vars."
            )
        if surplus.size:
            names = listing(model.constraints[row - 1].name for row in surplus)
            raise NotSquare(
                f"{counts}: no unknown is left for {names}. Write it as an inequality, or drop a "
                "design variable; or pass design_vars=[] to solve without simulations."
            )

    def converge(self, values: Floats, job: Job, is_warm: bool, is_far: bool = False) -> bool:
        """Solve in place from any start; a warm one is tried with plain Newton first.

        It `is_far` if it is only the nearest of the earlier designs.
        """
        simulator, start = self._simulator, values.copy()
        is_converged = all(self._converge(p, values, job, is_warm, is_far) for p in self.parts)
        soft = self.columns
        is_inside = (values[soft] >= self._model.lower[soft]) & (
            values[soft] <= self._model.upper[soft]
        )
        if soft.size and not (is_converged and is_inside.all()):
            # The equations may have another root, inside the user's bounds.
            bounds = self._model.lower, self._model.upper
            bounded = simulator.starter.square(self._equations, self._unknown, bounds)
            start = np.clip(start, *bounds)
            if newton(bounded, start, job.deadline) is not None:
                values[:] = start
                return True
        return is_converged

    def _converge(self, part: Part, values: Floats, job: Job, is_warm: bool, is_far: bool) -> bool:
        simulator, starter = self._simulator, self._simulator.starter
        if is_far and len(self.parts) > 1:
            simulator.borrow(part.system, values)
        if is_warm:  # a stretched profile blends stages that are at different roots
            part.system.pick_roots(values)
        start = values.take(part.columns)
        is_futile = is_far and simulator.misses >= _MISSES and simulator.misses % _RETRY > 0
        is_converged = is_warm and not is_futile and part.by_newton(values, job.deadline)
        if is_far:
            has_units = not is_converged and sum(map(starter.has_holdups, part.blocks)) > 1
            simulator.misses = simulator.misses + 1 if has_units else 0
        if is_converged:
            return True
        values[part.columns] = start
        for block in part.blocks:
            if is_far and not part.is_nearly_all(block) and starter.has_holdups(block):
                simulator.borrow(block, values)
            if is_warm and part.go_on(block, values, job.deadline):
                continue
            if not starter.from_guesses(block, values, simulator.hard, job.deadline):
                return False
        return True

    def sample(self, values: Floats) -> Sample | None:
        body = self._outputs.residual(values)
        if not np.isfinite(body).all():
            return None
        quantities = np.concatenate([body, values[self.columns]])
        constraints = self.factors * (quantities[self.sides] - self._limits)
        objective = self._model.sign * float(body[OBJECTIVE_ROW])
        return Sample(values[self._simulator.design], objective, constraints, values)

    @cached_property
    def _chain(self) -> Chain:
        return Chain(self._simulator.design, self.parts, self._outputs, self.columns)

    def linearize(self, values: Floats) -> "Linear | None":
        recoils = []
        for part in self.parts:
            if (found := part.recoils(values)) is None:
                return None
            recoils.append(found)
        slopes = self._chain.slopes(recoils, values)
        gradient = self._model.sign * slopes[OBJECTIVE_ROW]
        return Linear(recoils, gradient, self.factors[:, None] * slopes[self.sides])


@dataclass
class Linear:
    """A flowsheet's derivatives by x."""

    recoils: list[Floats]  # of each part
    gradient: Floats  # of the objective
    jacobian: Floats  # of the inequalities
