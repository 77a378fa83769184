"""Specifications that a column meets in a way that nobody meant."""

from collections.abc import Iterator
from typing import Any

from pyomo.core import value
from pyomo.core.expr.visitor import identify_variables

from flowsheets.properties._idaes.remarks import label
from flowsheets.properties._idaes.specifications import outer_constraints
from flowsheets.units._shortcut.causes import extent
from pyomo_dsdavb import InputError

_NOTHING = 1e-5  # of all the products


def require_named_stages(column: Any) -> None:
    """Refuse a constraint on a stage that may not be built.

    No equation sets such a stage, so it would meet any specification.
    """
    if "stages" not in column._layout.open_ranges:
        return
    fewest, most = extent(column.stages)
    for constraint, number in _named_stages(column):
        if number > fewest:
            call = "setlb" if fewest < most else "fix"
            raise InputError(
                f"'{constraint.name}' is about stage {number} of '{label(column)}', which may have "
                f"only {fewest:g} stages. Call {column.stages.name}.{call}({number}), or specify "
                "a product's stream."
            )


def check_named_stages(column: Any) -> Iterator[str]:
    for constraint, number in _named_stages(column):
        if number > round(column.stages.value):
            yield (
                f"'{constraint.name}' is about stage {number} of '{label(column)}', which has only "
                f"{column.stages.value:g} stages. It limits nothing there: let `stages` start at "
                f"{number}."
            )


def check_products(column: Any) -> Iterator[str]:
    flows = {name: value(flow) for name, flow in column.molar_flow.items()}
    for name in ("distillate", "bottoms"):
        if 0 <= flows[name] < _NOTHING * sum(flows.values()) and not column.component(name).fixed:
            yield (
                f"'{label(column)}' makes next to no {name}: {3.6 * flows[name]:.2g} kmol/h. A "
                "purity is cheapest with no product, so specify a recovery, a flow or the other "
                "product too."
            )


def _named_stages(column: Any) -> list[tuple[Any, int]]:
    """The user's Constraints on this column's stages, each with the lowest stage in it."""
    deepest: dict[int, tuple[Any, int]] = {}
    for row in outer_constraints(column.model()):
        family = row.parent_component()
        for variable in identify_variables(row.expr):
            stage = variable.parent_block()
            if stage is not None and stage.parent_component() is column.stage:
                deepest[id(family)] = family, max(stage.index(), deepest.get(id(family), (0, 0))[1])
    return list(deepest.values())
