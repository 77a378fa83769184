"""Finds the components that a discretisation of Pyomo.DAE has not reached.

Its transformations do not look inside disjuncts, nor outside the block that they are applied to.
A constraint there keeps only the points that its ContinuousSet had at first.
"""

from typing import Any

from pyomo.core import Block
from pyomo.core.base.misc import apply_indexed_rule
from pyomo.gdp import Disjunct, Disjunction

from pyomo_dsdavb._errors import InputError, listing


def missing_indices(component: Any, is_in_disjunct: bool) -> list[Any]:
    """Empty unless the component was built before its ContinuousSet was discretised."""
    if not component.is_indexed():
        return []
    indices = component.index_set()
    if not any(map(_is_discretised, indices.subsets())) or component.is_reference():
        return []
    # Outside a disjunct, a few missing members are more likely to have been deleted on purpose.
    if not indices.isfinite() or (not is_in_disjunct and 2 * len(component) >= len(indices)):
        return []
    return [index for index in indices if index not in component and _is_meant(component, index)]


def _is_discretised(index_set: Any) -> bool:
    # By name, so that a model with no dynamics does not import pyomo.dae.
    is_continuous = getattr(index_set.ctype, "__name__", "") == "ContinuousSet"
    return is_continuous and bool(index_set.get_discretization_info())


def _is_meant(component: Any, index: Any) -> bool:
    """Whether the component's rule has a member for this index, and does not skip it."""
    if component.ctype in (Block, Disjunct):
        return True
    rule = component._init_rule if component.ctype is Disjunction else component.rule
    if rule is None:
        return False
    try:
        if component.ctype is Disjunction:
            member = apply_indexed_rule(component, rule, component.parent_block(), index)
        else:
            member = rule(component.parent_block(), index)
    except Exception:  # as with a dict of data by point: it has none for this index
        return False
    return member is not component.ctype.Skip


def not_discretised(short: list[tuple[Any, list[Any]]]) -> InputError:
    """`short` holds components, each with its missing indices."""
    first, missing = short[0]
    return InputError(
        f"The discretisation did not reach {listing(component.name for component, _ in short)}: "
        f"'{first.name}' has {len(first)} of its {len(first) + len(missing)} members. Pyomo.DAE "
        "does not look inside disjuncts, or outside the block that it is applied to. Discretise "
        "the model first, and add these components after that."
    )
