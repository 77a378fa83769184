"""The best design for each value of a model's parameters."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

from pyomo.core import Param, Var
from pyomo.core import value as value_of
from pyomo.core.base.units_container import units

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._text import counted, number
from pyomo_dsdavb.plugin.options import configured, new_config
from pyomo_dsdavb.problem.model.audit import units_of
from pyomo_dsdavb.problem.routes.gdp import GdpProblem, Variation
from pyomo_dsdavb.studies.components import axis, component, not_mutable
from pyomo_dsdavb.studies.journal import StudySolve
from pyomo_dsdavb.studies.series import Series, require_model
from pyomo_dsdavb.studies.study import Study, concluded, row_of

_MOST_ROWS = 100_000


def sweep(model: Any, values: Any, **options: Any) -> Study:
    """Find the best design for each value of a parameter, or each combination of several.

    Parameters
    ----------
    model : Pyomo model
        It is left as it was.
    values : dict, ComponentMap or list of pairs
        For each mutable Param or fixed Var, or its name: a list of numbers in its units, or of
        Pyomo quantities.
    **options
        Those of `hybrid_dsda`. `time_limit` and `journal` cover the whole study.

    Returns
    -------
    Study
        Its rows are in the order given, and the last parameter changes fastest.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_dsdavb
    >>> m = pyo.ConcreteModel()
    >>> m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 9))
    >>> m.price = pyo.Param(initialize=16, mutable=True)
    >>> m.cost = pyo.Objective(expr=m.n + m.price / m.n)
    >>> pyomo_dsdavb.sweep(m, {"price": [4, 16, 36]}).table()["cost"].tolist()
    [4.0, 8.0, 12.0]
    """
    require_model(model, "sweep")
    config = configured(new_config(), options)
    parameters, lists = _parameters(model, values)
    series, grid = Series(model, config, Variation(parameters)), list(product(*lists))
    solves: dict[tuple[float, ...], StudySolve] = {}
    objective = {"name": "objective", "unit": "", "sense": None}
    subject = ["sweep", model.name, *(parameter.name for parameter in parameters)]
    with series.running(subject, len(set(grid))) as bar:
        objective = _objective(_checked(series, parameters, lists))
        for point in sorted(set(grid)):
            label = ", ".join(
                f"{k.name} = {number(v)}" for k, v in zip(parameters, point, strict=True)
            )
            solves[point] = series.solve(point, _nearest(point, solves, lists), label)
    in_order = [solves.get(point) for point in grid]
    rows = [
        row_of([*point, solve.outputs[0] if solve and solve.outputs else None], solve)
        for point, solve in zip(grid, in_order, strict=True)
    ]
    count = sum(row["values"][-1] is not None for row in rows)
    content = {
        "kind": "sweep",
        "problem": model.name,
        "message": f"Designs were found for {count} of {counted(len(rows), 'row')}.",
        "axes": [*map(axis, parameters), objective],
        "rows": rows,
    }
    return concluded(content, series, in_order, bar)


def _objective(problem: GdpProblem) -> dict[str, Any]:
    return axis(problem.objective, "minimize" if problem.sign > 0 else "maximize")


def _parameters(model: Any, values: Any) -> tuple[list[Any], list[list[float]]]:
    pairs = list(values.items()) if hasattr(values, "items") else values
    is_list = isinstance(pairs, list | tuple) and pairs
    if not is_list or not all(isinstance(p, list | tuple) and len(p) == 2 for p in pairs):
        raise InputError("sweep needs parameters with their values. Pass {'name': [1, 2, 3]}.")
    parameters: list[Any] = []
    for key, _ in pairs:
        if isinstance(key, int | float):  # what indexing an immutable Param gives
            raise not_mutable(f"of value {key}")
        parameter = component(model, key, "sweep")
        if parameter.ctype is Param and not parameter.parent_component().mutable:
            raise not_mutable(parameter.name)
        if not (parameter.ctype is Param or (parameter.ctype is Var and parameter.fixed)):
            raise InputError(
                f"sweep: '{parameter.name}' is no mutable Param and no fixed Var. Name one."
            )
        if any(parameter is other for other in parameters):
            raise InputError(f"sweep: '{parameter.name}' is given twice. Give it once.")
        parameters.append(parameter)
    lists = [
        _numbers(parameter, given) for parameter, (_, given) in zip(parameters, pairs, strict=True)
    ]
    rows = math.prod(map(len, lists))
    if rows > _MOST_ROWS:
        raise InputError(f"sweep: the values make {rows} rows. Give at most {_MOST_ROWS}.")
    return parameters, lists


def _numbers(parameter: Any, given: Any) -> list[float]:
    is_list = hasattr(given, "__iter__") and not isinstance(given, str)
    items = list(given) if is_list else []
    if not items:
        raise InputError(f"sweep: the values of '{parameter.name}' are {given!r:.40}. Pass a list.")
    return [_number(parameter, item) for item in items]


def _number(parameter: Any, item: Any) -> float:
    own = units.get_units(parameter) if hasattr(item, "is_expression_type") else None
    try:
        magnitude = float(value_of(item if own is None else units.convert(item, own)))
    except Exception:  # Pyomo and pint have many kinds for a wrong type or unit
        magnitude = math.nan
    if not math.isfinite(magnitude):
        unit = units_of(parameter)
        remedy = f" in {unit}" if unit else ""
        raise InputError(
            f"sweep: '{parameter.name}' cannot be {item!s:.40}. Give a number{remedy}."
        )
    domain = parameter.parent_component().domain if parameter.ctype is Param else parameter.domain
    if magnitude not in domain:
        raise InputError(
            f"sweep: '{parameter.name}' cannot be {magnitude:g}. Give values in {domain.name}."
        )
    return magnitude


def _checked(series: Series, parameters: list[Any], lists: list[list[float]]) -> GdpProblem:
    """The problem at the first row, once each parameter is seen to change it."""
    first = list(map(min, lists))
    held = series.read(first).fingerprint()
    for place, (parameter, values) in enumerate(zip(parameters, lists, strict=True)):
        if not math.isclose(min(values), max(values), rel_tol=1e-5):
            other = [*first[:place], max(values), *first[place + 1 :]]
            if series.read(other).fingerprint() == held:
                raise InputError(
                    f"sweep: these values of '{parameter.name}' change nothing in the model. "
                    "If it was built from the value, build it from the component itself."
                )
    return series.read(first)


def _nearest(
    point: Sequence[float], solves: dict[tuple[float, ...], StudySolve], lists: list[list[float]]
) -> StudySolve | None:
    widths = [max(values) - min(values) or 1 for values in lists]

    def distance(solve: StudySolve) -> float:
        return sum(
            abs(a - b) / width for a, b, width in zip(point, solve.parameters, widths, strict=True)
        )

    return min((solve for solve in solves.values() if solve.outputs), key=distance, default=None)
