"""A result's constraints under the names, and in the units, that were declared for them."""

import math
from collections.abc import Callable
from typing import Any

from pyomo.core import Constraint

from pyomo_dsdavb._declarations import Declarations, Label
from pyomo_dsdavb.problem.interface import Findings
from pyomo_dsdavb.problem.model.remarks import errors_as_warnings


def add_labels(findings: Findings, declared: Declarations, number: Callable[[Any], float]) -> None:
    """Each entry's `name` is still the component, and becomes text here."""
    labels = {id(constraint): label for constraint, label in declared.labels}
    for entry in findings.constraints:
        component, entry["name"] = entry["name"], entry["name"].name
        label = labels.get(id(component))
        if label is None and component.ctype is Constraint:
            label = _label_from_labellers(component, declared, findings)
        if label is not None:
            entry |= _labelled(entry, label, number(label.scale), number(label.offset))


def titled(constraint: Any, declared: Declarations) -> str:
    """For a message: the name to look for in the script, and what the constraint is about."""
    label = next((label for own, label in declared.labels if own is constraint), None)
    # A labeller's fault is reported with the result; here the name alone will do.
    label = label or _label_from_labellers(
        constraint, declared, Findings(math.nan, math.nan, False, [])
    )
    return f"'{constraint.name}'" + (f" ({label.text})" if label else "")


def _label_from_labellers(
    constraint: Any, declared: Declarations, findings: Findings
) -> Label | None:
    for block, function in declared.labellers:
        with errors_as_warnings(findings, "labeller", block):
            if (given := function(block, constraint)) is not None:
                return Label(**given)
    return None


def _labelled(entry: dict[str, Any], label: Label, scale: float, offset: float) -> dict[str, Any]:
    if not (scale and math.isfinite(scale + offset)):
        return {}  # a name without its scale would mislead
    value, *limits = (
        None if entry[key] is None else offset + scale * entry[key]
        for key in ("value", "lower", "upper")
    )
    lower, upper = limits[::-1] if scale < 0 else limits
    price = entry["shadow_price"]
    shown = {
        "value": value, "lower": lower, "upper": upper, "margin": abs(scale) * entry["margin"],
        "shadow_price": price and price / scale, "unit": label.unit, "step": label.step,
    }  # fmt: skip
    return {"label": label.text, "shown": shown, "routine": bool(label.routine)}
