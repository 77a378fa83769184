"""Evaluating one design that the user gives."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from pyomo_dsdavb._errors import InputError, listing, suggest
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.plugin.options import configured, new_config
from pyomo_dsdavb.plugin.setup import make_problem, make_settings, whole_value
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.report.record import conclude
from pyomo_dsdavb.report.run import Run
from pyomo_dsdavb.search.descent import ATTEMPTS
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DSDA, Task


def _task(problem: Problem, design: Mapping[str, Any], optimize: bool) -> Task:
    space = problem.space
    names = [*space.discrete_names, *space.continuous_names]
    for name in design:
        if name not in names:
            raise InputError(
                f"The design names '{name}', which is no design variable. {suggest(str(name), names)}"
            )
    if missing := [n for n in (space.discrete_names if optimize else names) if n not in design]:
        raise InputError(f"The design gives no value for {listing(missing)}. Add it.")
    y = tuple(
        whole_value(problem, i, design[name], "The design")
        for i, name in enumerate(space.discrete_names)
    )
    if not space.is_valid(y):
        nearest = space.repair(y, list(range(len(y)))) or y
        changes = [
            f"'{n}' = {b}"
            for n, a, b in zip(space.discrete_names, y, nearest, strict=True)
            if a != b
        ]
        raise InputError(
            f"The design breaks the model's logic. It would hold with {', '.join(changes)}."
        )
    x = space.continuous.middle
    for index, name in enumerate(space.continuous_names):
        value, low, high = (
            design.get(name, x[index]),
            space.continuous.lower[index],
            space.continuous.upper[index],
        )
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not low <= float(value) <= high
        ):
            raise InputError(
                f"The design: '{name}' cannot be {value!r}. Give a number from {low:g} to {high:g}."
            )
        x[index] = float(value)
    return Task(y, np.array(x), space.continuous if optimize or not x.size else None, source=DSDA)


def simulate(
    target: Any, design: Mapping[str, Any], *, optimize: bool = False, **options: Any
) -> Run:
    """Evaluate one design, by name, and load it into the model even if it misses a specification.

    With `optimize`, or with no design variables, the continuous variables are optimised for the
    given structure. `options` are those of `hybrid_dsda`.
    """
    config, budget = configured(new_config(), options), Budget()
    problem = make_problem(target, config)
    task, ledger = _task(problem, design, optimize), Ledger(budget.elapsed)
    deadline = Deadline(config.time_limit)
    for attempt in range(ATTEMPTS if task.box else 1):
        result = problem.evaluate(replace(task, attempt=attempt), deadline)
        ledger.record(task, result)
        if result.is_settled and result.is_feasible:
            break
    record, designs = conclude(problem, ledger, make_settings(problem, config), "simulated")
    if ledger.best is not None and config.load_solutions:
        problem.load(ledger.best)
    if record["status"] == "feasible":
        record["message"] = "The design meets every constraint."
    elif ledger.best is not None and record["status"] == "noSolution":
        record["message"] = (
            "The design misses its constraints:" + record["message"].partition("closest design,")[2]
        )
    return Run(record, problem, designs)
