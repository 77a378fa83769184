"""The forms that a discrete decision takes in a model, and the candidates that a model offers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.numerics.tape import is_discrete
from pyomo_dsdavb.problem.clauses import ONE, TRUE, Clauses, Group, Linear

INTEGER, CHOICE, CHAIN = "integer", "choice", "chain"
_FEW = 4  # among so few alternatives, trying all costs little and assumes no order


@dataclass
class Decision:
    """An integer is its own value. A choice is the position, from 1, of its one true member,
    or 0 for none. A chain is the number of its true members, which come first."""

    name: str
    kind: str
    members: Ints
    is_ordered: bool = True
    positions: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    labels: Sequence[Any] = ()
    default: int = 0  # the position of a member that is fixed to true

    def setting(self, value: int) -> Floats:
        """The members' values."""
        if self.kind == INTEGER:
            return np.array([float(value)])
        return (self.positions == value if self.kind == CHOICE else self.positions <= value) * 1.0

    def read(self, z: Floats) -> int:
        if self.kind == CHOICE:
            return int(z[self.members] @ self.positions) or self.default
        return int(z[self.members].sum())

    def allows(self, value: int) -> bool:
        return self.kind != CHOICE or value == self.default or value in self.positions

    def span(self, lower: Floats, upper: Floats) -> tuple[int, int]:
        """The least and greatest value that the members' bounds leave."""
        if self.kind != CHOICE or lower[self.members].any():
            return self.read(lower), self.read(upper if self.kind != CHOICE else lower)
        possible = self.positions[upper[self.members] > 0]
        return self.default, int(possible.max(initial=self.default))


def _integer(clauses: Clauses, index: int, name: str = "") -> Decision:
    is_binary = clauses.upper[index] - clauses.lower[index] == 1
    return Decision(
        name or clauses.variables[index].name, INTEGER, np.array([index]), not is_binary
    )


def _choice(name: str, members: list[Linear], labels: Sequence[Any], is_ordered: bool) -> Decision:
    free = [(next(iter(form)), place) for place, form in enumerate(members, 1) if ONE not in form]
    indices, positions = np.array(free, dtype=int).reshape(-1, 2).T
    default = next((place for place, form in enumerate(members, 1) if form == TRUE), 0)
    return Decision(name, CHOICE, indices, is_ordered, positions, labels, default)


def _pattern(component: Any) -> str:
    return re.sub(r"\d+", "*", component.name)


def _numbers(component: Any) -> list[float]:
    return [float(number) for number in re.findall(r"\d+(?:\.\d+)?", component.name)]


def _found_choice(group: Group) -> Decision:
    members, labels = group.members, group.variables
    is_ordered = len(members) > _FEW and len(set(map(_pattern, labels))) == 1
    if is_ordered:
        order = sorted(range(len(labels)), key=lambda place: _numbers(labels[place]))
        members, labels = [members[i] for i in order], [labels[i] for i in order]
    return _choice(group.owner.name, members, labels, is_ordered)


def _chains(clauses: Clauses) -> Iterator[Decision]:
    """Longest paths of implications between like-named binaries, such as y[i + 1] <= y[i]."""
    implied: dict[int, set[int]] = {}
    for row in clauses.rows:
        form = row.form
        if row.guard != TRUE:  # "if this disjunct holds, then so does that"
            is_demand = len(form) == 2 and form.get(ONE) == 1 and sum(form.values()) == 0
            if not (is_demand and len(row.guard) == 1):
                continue
            form = {**row.guard, **{i: a for i, a in form.items() if i != ONE}}
        if len(form) == 2 and ONE not in form and sum(form.values()) == 0:
            later, earlier = sorted(form, key=form.__getitem__, reverse=True)
            pair = [clauses.variables[later], clauses.variables[earlier]]
            are_binary = all((clauses.lower[i], clauses.upper[i]) == (0, 1) for i in form)
            if are_binary and _are_alike(*pair):
                implied.setdefault(later, set()).add(earlier)
    while implied:
        try:
            order = list(TopologicalSorter(implied).static_order())
        except CycleError as error:  # equivalent binaries; any one of their links can go
            earlier, later = error.args[1][:2]
            implied[later].discard(earlier)
            continue
        depth: dict[int, tuple[int, int]] = {}
        for index in order:
            depth[index] = max(
                ((depth[i][0] + 1, i) for i in implied.get(index, ())), default=(1, -1)
            )
        path = [max(depth, key=depth.__getitem__)]
        while depth[path[-1]][1] >= 0:
            path.append(depth[path[-1]][1])
        if len(path) < 2:
            return
        name = _pattern(clauses.variables[path[0]]).removesuffix(".binary_indicator_var")
        yield Decision(name, CHAIN, np.array(path[::-1]), positions=np.arange(1, len(path) + 1))
        used = set(path)
        implied = {i: rest - used for i, rest in implied.items() if i not in used and rest - used}


def _are_alike(first: Any, second: Any) -> bool:
    return first is not None and second is not None and _pattern(first) == _pattern(second)


def candidates(clauses: Clauses, labelled: list[tuple[Any, str]]) -> Iterator[Decision]:
    """Every possible decision, the most telling first. Later ones often follow from these."""
    for variable, label in labelled:
        if not variable.fixed and (index := clauses.find(variable)) is not None:
            yield _integer(clauses, index, label)
    many = [group for group in clauses.groups if len(group.members) > 2]
    yield from map(_found_choice, many)
    yield from _chains(clauses)
    own = [index for index, variable in enumerate(clauses.variables) if variable is not None]
    yield from (_integer(clauses, i) for i in own if clauses.upper[i] - clauses.lower[i] > 1)
    for group in clauses.groups:
        if len(group.members) == 2:
            yield _choice(group.owner.name, group.members, group.variables, False)
    yield from (_integer(clauses, i) for i in own if clauses.upper[i] - clauses.lower[i] <= 1)


def declared(clauses: Clauses, items: Sequence[Any], labels: dict[int, str]) -> Iterator[Decision]:
    """The decisions that the user listed, in the order listed."""
    groups = {id(group.owner): group for group in clauses.groups}
    for item in items:
        if isinstance(item, list | tuple) or (item.is_indexed() and _is_boolean_family(item)):
            yield _sequence(clauses, item)
        elif item.is_indexed():
            yield from declared(clauses, list(item.values()), labels)
        elif id(item) in groups:
            group = groups[id(item)]
            yield _choice(item.name, group.members, group.variables, True)
        elif item.is_variable_type() and is_discrete(item):
            if item.fixed:
                raise InputError(
                    f"external_vars: '{item.name}' is fixed. Unfix it or leave it out."
                )
            decision = _integer(
                clauses, next(iter(clauses.form(item))), labels.get(id(item), item.name)
            )
            decision.is_ordered = True
            yield decision
        else:
            raise InputError(
                f"external_vars: '{item.name}' is not an integer Var, or an active Disjunction, "
                "exactly(1, ...) or sum(binaries) == 1 of this model. List one of those."
            )


def _is_boolean_family(component: Any) -> bool:
    return all(_is_boolean(data) for data in component.values())


def _is_boolean(item: Any) -> bool:
    if hasattr(item, "binary_indicator_var"):
        return True
    is_variable = (
        hasattr(item, "is_variable_type") and not item.is_indexed() and item.is_variable_type()
    )
    return bool(is_variable and (item.is_logical_type() or item.is_binary()))


def _sequence(clauses: Clauses, item: Any) -> Decision:
    """Booleans in order: a chain if the logic chains them, else a choice of one."""
    labels = list(item if isinstance(item, list | tuple) else item.values())
    if not labels or not all(map(_is_boolean, labels)):
        raise InputError(
            f"external_vars: the sequence {[str(label) for label in labels[:3]]} must hold only "
            "Booleans, binaries or disjuncts. List other decisions one by one."
        )
    members = [clauses.form(getattr(label, "binary_indicator_var", label)) for label in labels]
    name = _pattern(labels[0]) if isinstance(item, list | tuple) else item.name
    decision = _choice(name, members, labels, True)
    for chain in _chains(clauses):
        if len(set(chain.members) & set(decision.members)) > 1:
            chain.name = name
            return chain
    return decision
