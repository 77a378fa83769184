"""Finds differential equations that were listed point by point before the discretisation.

Pyomo.DAE cannot extend a ConstraintList, or a list in a Disjunction. The derivative is then free
at every new point, and only the variables that the rows read give that away.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from pyomo.core import Constraint

from pyomo_dsdavb._errors import InputError, listing
from pyomo_dsdavb.numerics.compiler.tape import variables_in
from pyomo_dsdavb.numerics.deadline import checkpoint


@dataclass(frozen=True)
class _Place:
    """Where a member of a DerivativeVar lies along one ContinuousSet."""

    derivative: Any
    axis: Any
    point: float
    is_new: bool  # the discretisation added the point


@dataclass(frozen=True)
class _Use:
    place: _Place
    row: Any
    guard: Any
    is_equation: bool
    is_law: bool  # an equation that ties the derivative to a variable of another kind


def require_rows_at_new_points(
    derivatives: list[Any], rows: list[tuple[Any, Any]], disjunctions: list[tuple[Any, Any]]
) -> None:
    """Each row and each disjunction comes with the disjunct in which it applies, or None."""
    rivals: dict[int, set[int]] = defaultdict(set)
    for disjunction, _ in disjunctions:
        members = {id(disjunct) for disjunct in disjunction.disjuncts}
        for member in members:
            rivals[member] |= members - {member}
    for uses in _uses_by_state(derivatives, rows):
        if short := _left_short(uses, rivals):
            place = short[0].place
            names = dict.fromkeys(use.row.parent_component().name for use in short)
            raise InputError(
                f"The discretisation did not reach {listing(names)}: '{place.derivative.name}' is "
                f"read only at the points that '{place.axis.name}' had before it. Pyomo.DAE cannot "
                "extend a list of constraints. Discretise the model first, and add these after "
                f"that. If only those points are meant, index the constraint by '{place.axis.name}'"
                " and return Constraint.Skip at the others."
            )


def _places(derivatives: list[Any]) -> dict[int, list[_Place]]:
    """By the id of each member."""
    places = defaultdict(list)
    for derivative in derivatives:
        # Pyomo keeps no list of the first points. But members are stored in the order in which
        # they were made, and the first ones end with the set's last point.
        members = derivative._data
        for axis, position in derivative.get_state_var()._contset.items():
            if not any(axis is own for own in derivative.get_continuousset_list()):
                continue
            points = [index[position] if isinstance(index, tuple) else index for index in members]
            if axis.last() not in points:
                continue
            first = set(points[: points.index(axis.last()) + 1])
            if len(first) < len(axis):
                for member, point in zip(members.values(), points, strict=True):
                    places[id(member)].append(_Place(derivative, axis, point, point not in first))
    return places


def _uses_by_state(derivatives: list[Any], rows: list[tuple[Any, Any]]) -> list[list[_Use]]:
    """Derivatives of any order count together, as a first one may serve only at a boundary."""
    places, uses = _places(derivatives), defaultdict(list)
    for row, guard in rows:
        checkpoint()
        if row.parent_component().local_name.endswith("_disc_eq"):
            continue
        variables = [id(variable) for variable in variables_in(row.expr)]
        is_equation = row.ctype is Constraint and row.equality
        is_law = is_equation and any(key not in places for key in variables)
        for place in (place for key in variables for place in places.get(key, ())):
            state = id(place.derivative.get_state_var()), id(place.axis)
            uses[state].append(_Use(place, row, guard, is_equation, is_law))
    return list(uses.values())


def _left_short(uses: list[_Use], rivals: dict[int, set[int]]) -> list[_Use]:
    """The uses at first points that nothing continues, except in a disjunct's own alternatives."""
    readers = {id(use.guard) for use in uses if use.place.is_new}
    definers = {id(use.guard) for use in uses if use.place.is_new and use.is_equation}
    suspects = defaultdict(list)
    for use in uses:
        continued_in = definers if use.is_law else readers
        if not continued_in <= rivals[id(use.guard)] or use.row.ctype is not Constraint:
            continue
        if not (use.place.is_new or _is_indexed_by(use.row, use.place.axis)):
            suspects[id(use.guard)].append(use)
    return [use for own in suspects.values() if not _is_end_condition(own) for use in own]


def _is_end_condition(uses: list[_Use]) -> bool:
    return len({use.place.point for use in uses}) == 1 and not any(use.is_law for use in uses)


def _is_indexed_by(row: Any, axis: Any) -> bool:
    """Then its rule shows which points are meant, and `dynamics.missing_indices` has asked it."""
    component = row.parent_component()
    return component.is_indexed() and any(own is axis for own in component.index_set().subsets())
