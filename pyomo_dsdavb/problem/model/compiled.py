"""A scanned model as arrays: compiled rows, bounds, start values and scales."""

import hashlib
import math
from typing import Any

import numpy as np

from pyomo_dsdavb._arrays import Floats, Mask
from pyomo_dsdavb.numerics.compiler.system import CompiledSystem, RowSource
from pyomo_dsdavb.numerics.compiler.tape import VARIABLE, Columns
from pyomo_dsdavb.numerics.deadline import checkpoint
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW, Nlp
from pyomo_dsdavb.problem.model.roots import Roots, given_expressions
from pyomo_dsdavb.problem.reading.scan import Guarded, Scan, bounds_of, sides


def _numbers(values: Any, missing: float) -> Floats:
    return np.array([missing if value is None else value for value in values], dtype=float)


def variable_bounds(variables: list[Any]) -> tuple[Floats, Floats]:
    bounds = [bounds_of(variable) for variable in variables]
    return _numbers((b[0] for b in bounds), -math.inf), _numbers((b[1] for b in bounds), math.inf)


def start_values(variables: list[Any], lower: Floats, upper: Floats) -> Floats:
    """A variable with no value starts inside its bounds, and off zero, where logarithms fail."""
    given = _numbers((variable.value for variable in variables), math.nan)
    margin = np.minimum((upper - lower) / 2, 1)
    neutral = np.clip(1.0, lower + margin, upper - margin)
    return np.clip(np.where(np.isfinite(given), given, neutral), lower, upper)


class CompiledModel:
    """Row 0 is the objective, the constraints follow, then what root finders are given, and last
    any `extra` expressions."""

    def __init__(
        self,
        scan: Scan,
        objective: Any,
        constraints: list[Guarded],
        columns: Columns,
        extra: list[tuple[Any, Any]] | None = None,
    ) -> None:
        self.constraints = [constraint for constraint, _ in constraints]
        self.columns = columns
        self.sign = 1.0 if objective is None or objective.is_minimizing() else -1.0
        cost = 0 if objective is None else scan.bodies.get(id(objective), objective.expr)
        sources = [RowSource(cost, objective, None)]
        limits: list[Any] = [(None, None)]
        for constraint in self.constraints:
            checkpoint()
            lower, body, upper = sides(constraint)
            body = scan.bodies.get(id(constraint), body)
            if (factor := scan.row_factors.get(id(constraint))) is not None:
                lower, body, upper = (x if x is None else factor * x for x in (lower, body, upper))
            sources.append(
                RowSource(body, constraint, (id(constraint.parent_block()), lower == upper))
            )
            limits.append((lower, upper))
        finders = scan.declared.root_finders
        for owner, expression in [*given_expressions(finders), *(extra or [])]:
            sources.append(RowSource(expression, owner, (id(owner.parent_block()), "extra")))
            limits.append((None, None))
        self.sources, self.system = sources, CompiledSystem(sources, columns)
        self.roots = Roots(finders, self.system, columns, len(constraints) + 1)
        self.row_lower = _numbers((side[0] for side in limits), -math.inf)
        self.row_upper = _numbers((side[1] for side in limits), math.inf)
        self.is_magnified: Mask = np.zeros(len(sources), dtype=bool)
        self.is_magnified[1 : len(constraints) + 1] = [
            scan.row_factors.get(id(constraint), 1) > 1 for constraint in self.constraints
        ]
        self.is_equality: Mask = self.row_lower == self.row_upper
        self.is_constraint: Mask = np.isfinite(self.row_lower) | np.isfinite(self.row_upper)

        variables = columns.variables
        self.is_continuous: Mask = np.array([kind is VARIABLE for kind in columns.kinds], bool)
        self.lower, self.upper = variable_bounds(variables)
        self.initial = start_values(variables, self.lower, self.upper)

        column_scale = _numbers((scan.scaling.get(id(v)) for v in variables), math.nan)
        row_scale = _numbers((scan.scaling.get(id(s.owner)) for s in sources), math.nan)
        self.nominal = np.where(
            np.isnan(column_scale), np.maximum(np.abs(self.initial), 1), 1 / column_scale
        )
        self._given_scale = row_scale
        self._scale_rows()
        self.scaling = None
        if np.isfinite(row_scale).any() or np.isfinite(column_scale).any():
            self.scaling = np.nan_to_num(row_scale, nan=1), np.nan_to_num(column_scale, nan=1)

    def _scale_rows(self) -> None:
        ends = np.nan_to_num(np.abs([self.row_lower, self.row_upper]), posinf=0)
        given = self._given_scale
        self.row_scale = np.where(np.isnan(given), 1 / np.maximum(ends.max(axis=0), 1), given)

    def read_mutables(self) -> bool:
        """Take their new values. False, with nothing changed, if they alter more than numbers."""
        limits = [sides(constraint)[::2] for constraint in self.constraints]
        lower, upper = self.row_lower.copy(), self.row_upper.copy()
        lower[1 : len(limits) + 1] = _numbers((side[0] for side in limits), -math.inf)
        upper[1 : len(limits) + 1] = _numbers((side[1] for side in limits), math.inf)
        is_alike = (
            np.array_equal(lower == upper, self.is_equality)
            and np.array_equal(np.isfinite(lower) | np.isfinite(upper), self.is_constraint)
            and np.array_equal(variable_bounds(self.columns.variables), (self.lower, self.upper))
        )
        if is_alike:
            self.row_lower, self.row_upper = lower, upper
            self._scale_rows()
            self.system.read_mutables()
        return is_alike

    def nlp(self, rows: Mask) -> Nlp:
        """The NLP over these constraint rows and the variables that they or the objective use."""
        return Nlp(
            self.system, rows, self.used(rows), self.row_lower, self.row_upper,
            self.lower, self.upper, self.sign, self.scaling,
        )  # fmt: skip

    def random_point(self, rng: np.random.Generator) -> Floats:
        """Anywhere between near bounds, else around the model's own values."""
        reach = 3 * self.nominal
        low = np.where(self.is_boxed, self.lower, np.maximum(self.lower, self.initial - reach))
        high = np.where(self.is_boxed, self.upper, np.minimum(self.upper, self.initial + reach))
        return rng.uniform(low, np.maximum(low, high))

    @property
    def is_boxed(self) -> Mask:
        """Whether each variable's bounds are near enough to say where it lies."""
        return self.upper - self.lower < 1e3 * self.nominal

    def used(self, rows: Mask) -> Mask:
        rows = rows.copy()
        rows[OBJECTIVE_ROW] = True
        return self.system.unknowns_in(rows)

    def excess(self, rows: Any, body: Floats) -> Floats:
        """How far each row is outside its bounds; infinite where it is not a number."""
        with np.errstate(invalid="ignore"):
            over = np.maximum(self.row_lower[rows] - body, body - self.row_upper[rows])
        return np.where(np.isfinite(body), over, math.inf)

    def digest(self) -> bytes:
        """Covers the equations, constants and bounds, and not the variables' current values."""
        digest = hashlib.sha256()
        for shape in self.system.shapes:
            digest.update(shape.signature)
        arrays = self.system.input_columns, self.system.output_rows
        for array in (*arrays, self.row_lower, self.row_upper, self.lower, self.upper, [self.sign]):
            digest.update(np.asarray(array, dtype=np.float32).tobytes())
        return digest.digest()
