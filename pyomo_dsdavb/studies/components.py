"""The components that a study is about, as users give them: themselves, or by name."""

from typing import Any

from pyomo.core import Expression, Objective, Param, Var

from pyomo_dsdavb._errors import InputError, suggest
from pyomo_dsdavb.problem.model.audit import units_of
from pyomo_dsdavb.problem.routes.gdp import require_member

_KINDS = (Objective, Expression, Param, Var)


def component(model: Any, item: Any, function: str) -> Any:
    """One scalar component of the model, or one member of an indexed one."""
    if isinstance(item, str):
        try:
            named = model.find_component(item.strip())
        except (OSError, ValueError, LookupError, AttributeError):
            named = None
        if named is None:
            names = (c.name for c in model.component_objects(_KINDS))
            raise InputError(f"{function}: the model has no '{item}'. {suggest(item, names)}")
        if isinstance(named, int | float):
            raise not_mutable(item)
        item = named
    if isinstance(item, list | tuple):
        raise InputError(
            f"{function}: {item!r:.60} is no Pyomo component. Give one of the model's."
        )
    require_member(item, model, function)
    if item.is_indexed():
        example = next(iter(item), 0)
        raise InputError(
            f"{function}: '{item.name}' is indexed. Give a member, such as {item.name}[{example}]."
        )
    return item


def not_mutable(name: str) -> InputError:
    return InputError(
        f"The Param '{name}' is not mutable, so the equations hold its value and not itself. "
        "Declare it with mutable=True."
    )


def axis(item: Any, sense: str | None = None) -> dict[str, Any]:
    return {"name": item.name, "unit": units_of(getattr(item, "expr", item)), "sense": sense}
