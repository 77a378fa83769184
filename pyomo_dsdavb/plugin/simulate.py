"""Evaluating one design that the user gives."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.core import value as value_of
from pyomo.core.base.units_container import units

from pyomo_dsdavb._errors import InputError, listing, suggest
from pyomo_dsdavb._text import number
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.threads import single_threaded
from pyomo_dsdavb.plugin.options import configured, new_config
from pyomo_dsdavb.plugin.run import Run
from pyomo_dsdavb.plugin.session import new_budget
from pyomo_dsdavb.plugin.setup import make_problem, make_settings, whole_value
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.record.verdict import conclude_simulation
from pyomo_dsdavb.search.attempts import QUICK, USUAL
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DSDA, Evaluation, Outcome, Structure, Task

_SLACK = 1e-7  # a solver's own answer may overstep a bound by this share of its size


def simulate(
    target: Any, design: Mapping[str, Any], *, optimize: bool = False, **options: Any
) -> Run:
    """Evaluate one design, by name, and load it into the model even if it misses a specification.

    Parameters
    ----------
    target : Pyomo model, Builder or BlackBox
        What `hybrid_dsda` would solve.
    design : dict
        Values by the names in `Run.discrete` and `Run.continuous`: numbers, or Pyomo quantities.
    optimize : bool
        Keep the discrete decisions and optimise the continuous variables, whose values are then
        optional and only a start. A model with no design variables is always optimised.
    **options
        Those of `hybrid_dsda`, such as `design_vars` or `time_limit`.

    Returns
    -------
    Run
        Its status is "feasible" or "noSolution", as no neighbouring structure is solved.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_dsdavb
    >>> m = pyo.ConcreteModel()
    >>> m.tanks = pyo.Var(domain=pyo.Integers, bounds=(1, 30))
    >>> m.volume = pyo.Var(bounds=(0.01, 10))
    >>> m.conversion = pyo.Constraint(expr=(1 + m.volume) ** m.tanks >= 10)
    >>> m.cost = pyo.Objective(expr=m.tanks * (m.volume + 0.05))
    >>> run = pyomo_dsdavb.simulate(m, {"tanks": 2}, optimize=True)
    >>> run.status, round(m.volume.value, 3)
    ('feasible', 2.162)
    """
    config = configured(new_config(), options)
    budget = new_budget(config)
    problem, ledger = make_problem(target, config), Ledger(budget.elapsed)
    task, settings = _task(problem, design, optimize), make_settings(problem, config)
    with single_threaded():
        result = _evaluated(problem, task, ledger, budget)
    record = conclude_simulation(problem, ledger, settings, result, task.box is not None)
    if ledger.best is not None and config.load_solutions:
        problem.load(result)
    return Run(record, problem, [result])


def _evaluated(problem: Problem, task: Task, ledger: Ledger, budget: Budget) -> Evaluation:
    # With no design variables the NLP starts from nothing, and may have several local optima.
    is_one_enough = bool(task.x.size) or problem.space.is_costly
    for attempt in USUAL if task.box else [QUICK]:
        deadline = Deadline(budget.seconds_for_task())
        result = problem.evaluate(replace(task, attempt=attempt), deadline)
        ledger.record(task, result)
        is_solved = result.is_settled and result.is_feasible and is_one_enough
        if is_solved or result.outcome is Outcome.IMPOSSIBLE or budget.stop_reason():
            break
    return ledger.best or result


def _task(problem: Problem, design: Mapping[str, Any], optimize: bool) -> Task:
    space = problem.space
    names = [*space.discrete_names, *space.continuous_names]
    if not hasattr(design, "keys"):
        raise InputError(f"The design is {design!r:.60}. Pass a dict of values by name.")
    design = dict(design)
    for name in design:
        if name not in names:
            raise InputError(
                f"The design names '{name}', which is no design variable. "
                f"{suggest(str(name), names)}"
            )
    if any(map(_is_quantity, design.values())):
        unit_of = problem.units
        design = {name: _in_units(name, v, unit_of.get(name, "")) for name, v in design.items()}
    required = space.discrete_names if optimize else names
    missing = [name for name in required if name not in design]
    if missing:
        is_continuous = missing[0] in space.continuous_names
        remedy = ", or optimise the continuous variables" if is_continuous else ""
        raise InputError(f"The design gives no value for {listing(missing)}. Add each{remedy}.")
    y, x = _structure(problem, design), space.continuous.likely.middle
    for index, name in enumerate(space.continuous_names):
        if name in design:
            low, high = space.continuous.lower[index], space.continuous.upper[index]
            x[index] = _within(name, _numeric(design[name]), low, high)
    return Task(y, x, space.continuous if optimize or not x.size else None, source=DSDA)


def _is_quantity(value: Any) -> bool:
    return hasattr(value, "is_expression_type")


def _in_units(name: str, given: Any, unit: str) -> Any:
    if not _is_quantity(given):
        return given
    size, given_unit = value_of(given, exception=False), str(units.get_units(given))
    if size is None or given_unit in ("None", "dimensionless"):
        return size
    quantity = units.pint_registry.Quantity(size, given_unit)
    if not quantity.is_compatible_with(unit or "dimensionless"):
        remedy = f"units like {unit}" if unit else "a plain number, as it has no units"
        raise InputError(f"The design: '{name}' is in {given_unit}. Give {remedy}.")
    return quantity.m_as(unit or "dimensionless")


def _numeric(value: Any) -> Any:
    """A command line, and some editors, give numbers as text."""
    if isinstance(value, bool):
        return value
    try:
        parsed = float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return value
    return int(parsed) if parsed.is_integer() and abs(parsed) < 2**53 else parsed


def _within(name: str, value: Any, low: float, high: float) -> float:
    slack = _SLACK * max(abs(low), abs(high))
    if type(value) not in (int, float) or not low - slack <= value <= high + slack:
        raise InputError(
            f"The design: '{name}' cannot be {value!r:.40}. "
            f"Give a number from {number(low, 10)} to {number(high, 10)}."
        )
    return min(max(float(value), low), high)


def _structure(problem: Problem, design: Mapping[str, Any]) -> Structure:
    space, names = problem.space, problem.space.discrete_names
    y = tuple(
        whole_value(problem, index, _numeric(design[name]), "The design")
        for index, name in enumerate(names)
    )
    if space.is_valid(y):
        return y
    # Repairs that keep the first and the last decisions: the user may have meant either.
    places, remedies = list(range(len(y))), []
    for order in (places, places[::-1]):
        nearest = space.repair(y, order)
        if nearest is not None and space.is_valid(nearest):
            changes = zip(names, y, nearest, strict=True)
            remedies.append(" and ".join(f"{n}={new}" for n, old, new in changes if new != old))
    remedy = ", or with ".join(dict.fromkeys(remedies))
    raise InputError(
        "The design breaks the model's logic. "
        + (
            f"It would hold with {remedy}."
            if remedy
            else "No design near it holds; check the logic."
        )
    )
