"""Start values that units compute in Python, as a sequential simulator would."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.problem.model.compiled import CompiledModel

_SETTLED = 1e-3  # a relative change that is left to Newton


@dataclass(frozen=True)
class _StartStep:
    """A Var or Constraint that the compiled model lacks has the number -1."""

    columns: Ints
    rows: Ints
    solve: Callable[..., Any]


class StartSteps:
    """The `steps` of `declare.cold_start`. They compile nothing, so no journal depends on them."""

    def __init__(
        self, model: CompiledModel, declared: list[tuple[Any, Any]], row_of: dict[int, int]
    ) -> None:
        self.model, self.row_of = model, row_of
        self.sets = np.zeros(len(model.lower), dtype=bool)
        self._steps = []
        for block, function in declared:
            for unknowns, torn, solve in function(block):
                columns = np.array([self.column(variable) for variable in unknowns], int)
                rows = np.array([row_of.get(id(constraint), -1) for constraint in torn], int)
                self._steps.append(_StartStep(columns, rows, solve))
                self.sets[columns[columns >= 0]] = True

    def column(self, variable: Any) -> int:
        index = self.model.columns.find(variable)
        return -1 if index is None else index

    def ties(self, rows: Ints, columns: Ints) -> csr_array | None:
        """A pattern that joins each step's rows to all its unknowns, to keep them in one block."""
        if not self._steps:
            return None
        pairs = [pair for step in self._steps for pair in product(step.rows, step.columns)]
        places = np.array([pair for pair in pairs if min(pair) >= 0], int).reshape(-1, 2).T
        shape = self.model.system.row_count, len(self.sets)
        ties = csr_array((np.ones(places.shape[1]), (places[0], places[1])), shape=shape)
        return ties[rows][:, columns]

    def within(self, rows: Ints, columns: Ints) -> "BlockSteps | None":
        if not self.sets[columns].any():
            return None
        steps = [step for step in self._steps if np.isin(step.columns, columns).any()]
        return BlockSteps(self, steps, rows, columns)


class BlockSteps:
    """The steps of one block. Running them shows what they set, and which rows that replaces."""

    def __init__(
        self, owner: StartSteps, steps: list[_StartStep], rows: Ints, columns: Ints
    ) -> None:
        self._owner, self._steps = owner, steps
        self._rows, self._columns = set(rows.tolist()), set(columns.tolist())
        self.is_set: Mask = np.zeros_like(owner.sets)
        self.is_torn: Mask = np.zeros(owner.model.system.row_count, dtype=bool)

    def _is_open(self, component: Any) -> bool:
        if component.is_variable_type():
            return self._owner.column(component) in self._columns
        return self._owner.row_of.get(id(component)) in self._rows

    def run(self, values: Floats, deadline: Deadline) -> bool:
        """Take each step once, and say whether anything moved."""

        def value(variable: Any) -> float:
            column = self._owner.column(variable)
            return float(variable.value if column < 0 else values[column])

        before = values.copy()
        for step in self._steps:
            deadline.check()
            with np.errstate(all="ignore"):
                numbers = step.solve(value, self._is_open)
            if numbers is None:
                continue
            if len(numbers) != len(step.columns):
                raise InputError(
                    f"The step {getattr(step.solve, '__qualname__', step.solve)} returned "
                    f"{len(numbers)} values. Return one for each of its "
                    f"{len(step.columns)} unknowns."
                )
            self.is_torn[step.rows[step.rows >= 0]] = True
            for column, number in zip(step.columns.tolist(), numbers, strict=True):
                if number is not None and column in self._columns:
                    self.is_set[column] = True
                    values[column] = number if np.isfinite(number) else values[column]
        size = np.maximum(np.abs(before), self._owner.model.nominal)
        return bool((np.abs(values - before) > _SETTLED * size).any())
