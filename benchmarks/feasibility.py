"""The one check that every solver's answer must pass. It uses Pyomo's evaluation and no more."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import SumExpression
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, Disjunction

TOLERANCE = 1e-5
_EVERYWHERE = (pyo.Block, Disjunct)


@dataclass(frozen=True)
class Verdict:
    objective: float
    violation: float
    culprit: str  # the component with the largest violation


def values_by_name(model: Any) -> dict[str, Any]:
    """A point that can be moved from a solver's transformed copy to the original model."""
    values = {
        v.name: v.value for v in model.component_data_objects(pyo.Var, None, False, _EVERYWHERE)
    }
    for boolean in model.component_data_objects(pyo.BooleanVar, None, False, _EVERYWHERE):
        binary = boolean.get_associated_binary()
        is_decided = binary is not None and binary.value is not None
        values[boolean.name] = binary.value > 0.5 if is_decided else boolean.value
    return values


def load_values(model: Any, values: Mapping[str, Any]) -> None:
    """The variables that the model fixes keep their values."""
    for kind in (pyo.BooleanVar, pyo.Var):  # in this order, as an indicator rounds its binary
        for variable in model.component_data_objects(kind, None, False, _EVERYWHERE):
            if not variable.fixed:
                variable.set_value(values.get(variable.name), skip_validation=True)


class Checker:
    """Owns a model that no solver has seen."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._objective = next(model.component_data_objects(pyo.Objective, active=True))
        self._variables: dict[int, list[Any]] = {}

    def check(self, values: Mapping[str, Any]) -> Verdict:
        load_values(self._model, values)
        objective = _number(self._objective.expr)
        used = {id(variable): variable for variable in self._variables_of(self._objective)}
        misses = list(self._misses(self._model, used))
        misses += [(_variable_miss(variable), variable) for variable in used.values()]
        misses.append((0.0 if math.isfinite(objective) else math.inf, self._objective))
        violation, culprit = max(misses, key=lambda miss: miss[0])
        return Verdict(objective, violation, culprit.name)

    def _variables_of(self, component: Any) -> list[Any]:
        if id(component) not in self._variables:
            self._variables[id(component)] = list(identify_variables(component.expr))
        return self._variables[id(component)]

    def _misses(self, block: Any, used: dict[int, Any]) -> Iterator[tuple[float, Any]]:
        for constraint in block.component_data_objects(pyo.Constraint, active=True):
            used.update((id(variable), variable) for variable in self._variables_of(constraint))
            yield _constraint_miss(constraint), constraint
        for logic in block.component_data_objects(pyo.LogicalConstraint, active=True):
            yield float(_number(logic.expr) != 1), logic
        for disjunction in block.component_data_objects(Disjunction, active=True):
            count = sum(map(_is_chosen, disjunction.disjuncts))
            yield float(count == 0 or (disjunction.xor and count > 1)), disjunction
        for disjunct in block.component_data_objects(Disjunct, active=True):
            used[id(disjunct)] = disjunct.binary_indicator_var
            if _is_chosen(disjunct):
                yield from self._misses(disjunct, used)


def _is_chosen(disjunct: Any) -> bool:
    return bool((disjunct.binary_indicator_var.value or 0) > 0.5)


def _number(expression: Any) -> float:
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def _excess(value: float, lower: float | None, upper: float | None) -> float:
    if not math.isfinite(value):
        return math.inf
    return max(
        0.0, 0.0 if lower is None else lower - value, 0.0 if upper is None else value - upper
    )


def _constraint_miss(constraint: Any) -> float:
    """Relative to the largest term of the sum, where that exceeds 1."""
    body = constraint.body
    terms = [_number(term) for term in (body.args if isinstance(body, SumExpression) else [body])]
    excess = _excess(sum(terms), constraint.lb, constraint.ub)
    return excess / max(1.0, *map(abs, terms)) if math.isfinite(excess) else excess


def _variable_miss(variable: Any) -> float:
    value = variable.value
    if value is None or not math.isfinite(value):
        return math.inf
    fraction = 0.0 if variable.is_continuous() else abs(value - round(value))
    return max(fraction, _excess(value, *variable.bounds) / max(1.0, abs(value)))
