"""The forms that a discrete decision takes in a model, and the candidates that a model offers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.numerics.compiler.tape import canonical, is_discrete
from pyomo_dsdavb.numerics.deadline import checkpoint
from pyomo_dsdavb.problem.structures.clauses import ONE, TRUE, Clauses, ExclusiveGroup, Linear
from pyomo_dsdavb.problem.structures.logic import Logic

INTEGER, CHOICE, CHAIN = "integer", "choice", "chain"
_NUMBER = re.compile(r"((?:(?<=[\[,])-)?\d+(?:\.\d+)?(?:e[-+]\d+)?)")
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
    is_sequence: bool = False  # the user listed the members, and the logic must say what they are
    is_declared: bool = False  # a unit model declares that its structure follows from this

    def setting(self, value: int) -> Floats:
        """The members' values."""
        if self.kind == INTEGER:
            return np.array([float(value)])
        is_true = self.positions == value if self.kind == CHOICE else self.positions <= value
        return is_true.astype(float)

    def read(self, z: Floats) -> int:
        if self.kind == INTEGER:
            return int(z[self.members.item()])
        if self.kind == CHOICE:
            return int(z[self.members] @ self.positions) or self.default
        return int(z[self.members].sum())

    def allows(self, value: int) -> bool:
        return self.kind != CHOICE or value == self.default or value in self.positions.tolist()

    def span(self, lower: Floats, upper: Floats) -> tuple[int, int]:
        """The least and greatest value that the members' bounds leave."""
        if self.kind != CHOICE or np.count_nonzero(lower[self.members]):
            return self.read(lower), self.read(upper if self.kind != CHOICE else lower)
        possible = self.positions[upper[self.members] > 0]
        return self.default, max([self.default, *possible.tolist()])


class DecisionArrays:
    """Decisions side by side, so that one NumPy call sets the members of all."""

    def __init__(self, decisions: Sequence[Decision]) -> None:
        none = np.zeros(0, dtype=int)
        sizes = [len(decision.members) for decision in decisions]
        self._owners = np.arange(len(decisions)).repeat(sizes)
        self.members: Ints = np.concatenate([none, *(d.members for d in decisions)])
        self._positions = np.concatenate(
            [none, *(d.members if d.kind == INTEGER else d.positions for d in decisions)]
        )
        kinds = np.array([decision.kind for decision in decisions], dtype=str)
        self._is_choice = kinds == CHOICE
        self._of_choice = self._is_choice[self._owners]
        self._of_chain = kinds[self._owners] == CHAIN
        self._defaults = np.array([decision.default for decision in decisions], dtype=int)

    def __len__(self) -> int:
        return len(self._defaults)

    def settings(self, y: Ints, is_set: Mask) -> tuple[Ints, Floats] | None:
        """The members of the decisions that are set, and their values; None if y is no choice."""
        values = y[self._owners]
        is_picked = self._of_choice & (self._positions == values)
        is_possible = (np.bincount(self._owners, is_picked, len(y)) > 0) | (y == self._defaults)
        if np.count_nonzero(is_set & self._is_choice & ~is_possible):
            return None
        values = np.where(self._of_chain, self._positions <= values, values)
        kept = is_set[self._owners]
        return self.members[kept], np.where(self._of_choice, is_picked, values)[kept].astype(float)


def _integer(clauses: Clauses, index: int, name: str = "") -> Decision:
    checkpoint()
    is_binary = clauses.upper[index] - clauses.lower[index] == 1
    return Decision(
        name or clauses.variables[index].name, INTEGER, np.array([index]), not is_binary
    )


def _choice(name: str, members: list[Linear], labels: Sequence[Any], is_ordered: bool) -> Decision:
    checkpoint()
    free = [(next(iter(form)), place) for place, form in enumerate(members, 1) if ONE not in form]
    indices, positions = np.array(free, dtype=int).reshape(-1, 2).T
    default = next((place for place, form in enumerate(members, 1) if form == TRUE), 0)
    return Decision(name, CHOICE, indices, is_ordered, positions, labels, default)


def _name_parts(component: Any) -> list[str]:
    """A name, split so that its numbers are at the odd places."""
    return _NUMBER.split(component.name)


def _differing_numbers(components: Sequence[Any]) -> list[int] | None:
    """The places of the numbers in which names differ; None if they differ in more than that."""
    names = list(map(_name_parts, components))
    if any(name[::2] != names[0][::2] for name in names):
        return None
    return [place for place, parts in enumerate(zip(*names, strict=True)) if len(set(parts)) > 1]


def _common_name(components: Sequence[Any]) -> str:
    """Such as 'c2.tray[*]'."""
    first = components[0]
    if varying := _differing_numbers(components):
        name = "".join("*" if i in varying else piece for i, piece in enumerate(_name_parts(first)))
    elif all(_family(item) is _family(first) for item in components):
        name = f"{_family(first).name}[*]"
    else:
        name = f"{first.name} to {components[-1].name}"
    return re.sub(r"\.(binary_)?indicator_var\b", "", name)


def _choice_of_group(group: ExclusiveGroup) -> Decision:
    members, labels = group.members, group.variables
    varying = _differing_numbers(labels) if len(members) > _FEW else None
    if varying is None or len(varying) != 1:
        return _choice(group.owner.name, members, labels, False)
    numbers = [float(_name_parts(label)[varying[0]]) for label in labels]
    order = sorted(range(len(labels)), key=numbers.__getitem__)
    return _choice(group.owner.name, [members[i] for i in order], [labels[i] for i in order], True)


def _chains(clauses: Clauses) -> Iterator[Decision]:
    """Longest paths of implications between like-named binaries, such as y[i + 1] <= y[i]."""
    implied: dict[int, set[int]] = {}
    for row in clauses.rows:
        checkpoint()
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
        checkpoint()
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
        name = _common_name([clauses.variables[index] for index in reversed(path)])
        yield Decision(name, CHAIN, np.array(path[::-1]), positions=np.arange(1, len(path) + 1))
        used = set(path)
        implied = {i: rest - used for i, rest in implied.items() if i not in used and rest - used}


def _are_alike(first: Any, second: Any) -> bool:
    if first is None or second is None:
        return False
    return _family(first) is _family(second) or _differing_numbers([first, second]) is not None


def _family(variable: Any) -> Any:
    """The indexed component that a variable, or the disjunct that it indicates, belongs to."""
    block = variable.parent_block()
    is_indicator = getattr(block, "binary_indicator_var", None) is canonical(variable)
    return (block if is_indicator else variable).parent_component()


def candidates(clauses: Clauses, labelled: list[tuple[Any, str]]) -> Iterator[Decision]:
    """Every possible decision. Those that determine many others come first."""
    for variable, label in labelled:
        if not variable.fixed and (index := clauses.find(variable)) is not None:
            yield replace(_integer(clauses, index, label), is_declared=True)
    many = [group for group in clauses.groups if len(group.members) > 2]
    yield from map(_choice_of_group, many)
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
    for place, item in enumerate(items):
        if not isinstance(item, list | tuple) and any(item is other for other in items[:place]):
            raise InputError(f"external_vars: '{item.name}' is listed twice. List it once.")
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
    labels = list(item if isinstance(item, list | tuple) else item.values())
    if not labels or not all(map(_is_boolean, labels)):
        raise InputError(
            f"external_vars: the sequence {[str(label) for label in labels[:3]]} must hold only "
            "Booleans, binaries or disjuncts. List other decisions one by one."
        )
    members = [clauses.form(getattr(label, "binary_indicator_var", label)) for label in labels]
    name = _common_name(labels) if isinstance(item, list | tuple) else item.name
    return replace(_choice(name, members, labels, True), is_sequence=True)


def as_logic_allows(decision: Decision, logic: Logic) -> list[Decision]:
    """A listed sequence is a choice if its members exclude one another, a chain if each implies
    the one beside it, and otherwise so many decisions of yes or no."""
    if not decision.is_sequence or logic.root is None:
        return [decision]
    members, size = decision.members, len(decision.members)
    may, must = np.eye(size, dtype=bool), np.ones((size, size), dtype=bool)
    for place in range(size):  # row: what is left for each member if this one is true
        if (domain := logic.narrowed(logic.root, members[[place]], np.ones(1))) is not None:
            may[place], must[place] = domain.upper[members] > 0, domain.lower[members] > 0
    if may.sum() == size:
        return [decision]
    for offset, order in ((-1, members), (1, members[::-1])):
        if must.diagonal(offset).all():
            return [Decision(decision.name, CHAIN, order, positions=np.arange(1, size + 1))]
    labels = [decision.labels[position - 1] for position in decision.positions]
    return [
        Decision(label.name, INTEGER, members[[place]], False) for place, label in enumerate(labels)
    ]
