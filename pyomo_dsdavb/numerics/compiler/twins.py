"""Rows that would give the same tape, found without recording each.

A column's stages repeat one set of expressions. They are walked side by side, so that Python takes
one step for a node of all of them, and only the first is recorded.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import chain
from operator import attrgetter, is_, methodcaller
from typing import Any, NamedTuple

import numpy as np

from pyomo_dsdavb.numerics.compiler.tape import (
    COMPARISON,
    FUNCTION,
    LEAF,
    NUMBER,
    PAIRS,
    Columns,
    kind_of,
)
from pyomo_dsdavb.numerics.deadline import checkpoint

_FEWEST, _MOST = 6, 100  # side by side: fewer are recorded sooner, and more leave the cache
_SPLITS = 4  # each starts the walk again
_left, _right, _args, _fixed = map(attrgetter, ("_l_arg", "_r_arg", "args", "fixed"))
_DETAILS: dict[str | None, Any] = {
    FUNCTION: methodcaller("getname"),
    COMPARISON: attrgetter("strict"),
}
_number = methodcaller("__call__", exception=False)


class Twin(NamedTuple):
    """What a tape holds in place of the variables and constants of an earlier one, `first`."""

    first: int
    variables: Sequence[Any]
    constants: Sequence[float]


class _Unlike(Exception):
    """With what tells the candidates apart; or with nothing, if each needs recording."""


def _require_equal(traits: list[Any]) -> None:
    if traits.count(traits[0]) < len(traits):
        raise _Unlike(*traits)


class _Walk:
    """Meets the nodes in the order in which `Tape` records them."""

    def __init__(self, columns: Columns) -> None:
        self.variables: list[Sequence[Any]] = []
        self.constants: list[Sequence[float]] = []
        self._met: dict[int, Sequence[Any]] = {}
        self._knobs = columns.knobs

    def visit(self, nodes: Sequence[Any]) -> None:
        first = nodes[0]
        if (met := self._met.get(id(first))) is not None:
            if not all(map(is_, nodes, met)):
                raise _Unlike(*map(is_, nodes, met))
            return
        _require_equal(list(map(type, nodes)))
        kind = kind_of(first)
        if kind is NUMBER:
            self.constants.append(nodes)
            return
        self._met[id(first)] = nodes
        if type(first) in PAIRS:
            self.visit(list(map(_left, nodes)))
            self.visit(list(map(_right, nodes)))
        elif kind is LEAF:
            self._leaves(nodes)
        elif kind is None:
            raise _Unlike
        else:
            if kind in _DETAILS:
                _require_equal(list(map(_DETAILS[kind], nodes)))
            arguments = list(map(_args, nodes))
            _require_equal(list(map(len, arguments)))
            for children in zip(*arguments, strict=True):
                self.visit(children)

    def _leaves(self, leaves: Sequence[Any]) -> None:
        if leaves[0].is_logical_type():
            raise _Unlike
        if leaves[0].is_variable_type():
            _require_equal(list(map(_fixed, leaves)))
            if not leaves[0].fixed:
                self.variables.append(leaves)
                return
        numbers = list(map(_number, leaves))
        if any(n is None for n in numbers) or not self._knobs.isdisjoint(map(id, leaves)):
            raise _Unlike
        self.constants.append(numbers)

    def require_equal_sharing(self, count: int) -> None:
        """Another candidate may have one node where the first has two."""
        nodes = np.fromiter(chain.from_iterable(self._met.values()), object, count * len(self._met))
        # The bytes are the nodes' addresses, which `id` would take twice as long to give.
        ids = np.sort(np.frombuffer(nodes.tobytes(), np.uintp).reshape(-1, count), axis=0)
        _require_equal((ids[1:] == ids[:-1]).sum(axis=0).tolist())


def twins(
    roots: list[list[Any]], hints: list[Hashable], columns: Columns
) -> Iterator[tuple[int, Twin]]:
    """`roots` has the expressions of each tape. Only those with equal hints are compared."""
    alike: dict[Hashable, list[int]] = {}
    for place, hint in enumerate(hints):
        alike.setdefault((len(roots[place]), hint), []).append(place)
    for places in alike.values():
        parts = -(-len(places) // _MOST)
        for part in range(parts):
            some = places[len(places) * part // parts : len(places) * (part + 1) // parts]
            yield from _among(some, roots, columns, _SPLITS)


def _among(
    places: list[int], roots: list[list[Any]], columns: Columns, splits: int
) -> Iterator[tuple[int, Twin]]:
    if len(places) < _FEWEST or splits < 0:
        return
    walk = _Walk(columns)
    try:
        for nodes in zip(*(roots[place] for place in places), strict=True):
            checkpoint()
            walk.visit(nodes)
        walk.require_equal_sharing(len(places))
    except (_Unlike, RecursionError) as error:
        classes: dict[Any, list[int]] = {}
        traits = error.args if isinstance(error, _Unlike) else ()
        for place, trait in zip(places, traits, strict=False):
            classes.setdefault(trait, []).append(place)
        for some in classes.values():
            yield from _among(some, roots, columns, splits - 1)
        return
    variables, constants = (
        list(zip(*found, strict=True)) or [()] * len(places)
        for found in (walk.variables, walk.constants)
    )
    for index in range(1, len(places)):
        yield places[index], Twin(places[0], variables[index], constants[index])
