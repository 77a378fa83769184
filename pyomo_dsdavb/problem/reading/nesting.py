"""Which disjunct is nested in which, by the rule of Pyomo's own GDP transformations.

A disjunct's parent is the disjunct that holds its Disjunction, wherever it is stored itself.
"""

from collections.abc import Iterator
from typing import Any

from pyomo.core import Block
from pyomo.gdp import Disjunct, Disjunction

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.numerics.deadline import checkpoint


def is_ruled_out(disjunct: Any) -> bool:
    indicator = disjunct.binary_indicator_var
    return bool(indicator.fixed and indicator.value == 0)


def _contents(host: Any) -> tuple[list[Any], list[Any]]:
    """The active disjunctions, and all disjuncts, stored in a block or its active sub-blocks."""
    disjunctions, disjuncts, blocks = list[Any](), list[Any](), [host]
    while blocks:
        checkpoint()
        for component in blocks.pop().component_map().values():
            kind = component.ctype
            if kind is Block:
                blocks += [block for block in component.values() if block.active]
            elif kind is Disjunction:
                disjunctions += [each for each in component.values() if each.active]
            elif kind is Disjunct and not component.is_reference():
                disjuncts += component.values()
    return disjunctions, disjuncts


class DisjunctTree:
    """The disjuncts that can hold. One that no Disjunction lists is nested where it is stored.

    `unreachable` lists the others that are active: they are nested in one that is ruled out.
    """

    def __init__(self, model: Any) -> None:
        self._model = model
        self._parents: dict[int, Any] = {}
        self.disjuncts: list[Any] = []
        contents: dict[int, tuple[list[Any], list[Any]]] = {}
        listed: set[int] = set()
        hosts = [model]
        for host in hosts:
            if id(host) not in contents:
                disjunctions, stored = contents[id(host)] = _contents(host)
                members = [member for each in disjunctions for member in each.disjuncts]
                listed.update(map(id, members))
                hosts += members + stored

        waiting: list[Any] = [None]
        while waiting:
            parent = waiting.pop()
            disjunctions, stored = contents[id(model if parent is None else parent)]
            children = [child for each in disjunctions for child in self._members(each)]
            children += [d for d in stored if id(d) not in listed and _can_hold(d)]
            waiting += [child for child in children if self._adopt(child, parent)]

        others = {id(host): host for host in hosts if host is not model and host not in self}
        self.unreachable = list(filter(_can_hold, others.values()))

    def __contains__(self, disjunct: Any) -> bool:
        return id(disjunct) in self._parents

    def parent(self, disjunct: Any) -> Any:
        """None at the top."""
        return self._parents[id(disjunct)]

    def lineage(self, disjunct: Any) -> Iterator[Any]:
        """The disjunct and those that it is nested in; nothing for None."""
        while disjunct is not None:
            yield disjunct
            disjunct = self.parent(disjunct)

    def is_chosen(self, block: Any) -> bool:
        """Whether a block's constraints apply, at the indicators' current values."""
        while block is not None and block is not self._model:
            if block.ctype is Disjunct:
                indicators = (each.binary_indicator_var for each in self.lineage(block))
                return block in self and all(round(each.value or 0) for each in indicators)
            block = block.parent_block()
        return True

    @staticmethod
    def _members(disjunction: Any) -> list[Any]:
        if not disjunction.disjuncts:
            raise InputError(f"'{disjunction.name}' has no disjuncts. Add some, or deactivate it.")
        members = [member for member in disjunction.disjuncts if not is_ruled_out(member)]
        for member in members:
            if not member.active:
                raise InputError(
                    f"'{disjunction.name}' can choose '{member.name}', which is deactivated. "
                    "Activate it, or fix its indicator_var to False."
                )
        return members

    def _adopt(self, child: Any, parent: Any) -> bool:
        """Whether the child is new."""
        if child not in self:
            self._parents[id(child)] = parent
            self.disjuncts.append(child)
            return True
        if self.parent(child) is not parent:
            raise InputError(
                f"'{child.name}' is in two disjunctions that are nested differently, so it is not "
                "clear when it holds. Give each disjunction disjuncts of its own."
            )
        return False


def _can_hold(disjunct: Any) -> bool:
    return bool(disjunct.active) and not is_ruled_out(disjunct)
