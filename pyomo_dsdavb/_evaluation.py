"""Pyomo's own evaluation of expressions that share their parts."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from operator import attrgetter, is_, mul, truediv
from typing import Any, cast

from pyomo.common.numeric_types import native_types
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr import numeric_expr as nodes

from pyomo_dsdavb._recursion import without_limit

UNDEFINED = (ArithmeticError, ValueError, TypeError)
_VARIABLES = frozenset({VarData, ScalarVar})
_value_of, _arguments, _left, _right = map(attrgetter, ("_value", "args", "_l_arg", "_r_arg"))


class Known:
    """The values of the nodes evaluated so far, by their ids."""

    def __init__(self) -> None:
        self.values: dict[int, Any] = {}
        self.alive: list[Any] = []  # all that holds those nodes, so that no id is used again
        self.variables: list[Any] = []
        self.held: list[Any] = []  # by each of those
        self.others: list[tuple[Any, Any]] = []  # leaves, with their values

    def is_current(self) -> bool:
        return list(map(_value_of, self.variables)) == self.held and all(
            leaf(exception=False) == value for leaf, value in self.others
        )


_shared = ContextVar[Known | None]("shared", default=None)


@contextmanager
def sharing(known: Known) -> Iterator[None]:
    token = _shared.set(known)
    try:
        yield
    finally:
        _shared.reset(token)


def shared() -> Known:
    """What the final check has evaluated, unless a unit has changed a value since."""
    known = _shared.get()
    return known if known is not None and known.is_current() else Known()


def number(expression: Any, known: Known | None = None) -> float:
    """Pyomo's value of an expression, or NaN.

    Pyomo's own walker evaluates a shared subexpression at every use, which takes seconds on a
    flowsheet, and fails on a branch that Expr_if does not take. This applies its operations once.
    """
    known = Known() if known is None else known
    if expression.__class__ in native_types:
        return float(expression)
    known.alive.append(expression)
    try:
        return float(_value(expression, known, known.values))
    except RecursionError:
        return float(without_limit(partial(_value, expression, known, known.values)))


def _value(node: Any, known: Known, values: dict[int, Any]) -> Any:
    key = id(node)
    if key in values:
        return values[key]
    kind = type(node)
    if kind in _PAIRS:
        left, right = node._l_arg, node._r_arg
        if type(left) not in native_types:
            left = _value(left, known, values)
        if type(right) not in native_types:
            right = _value(right, known, values)
        try:
            value = _PAIRS[kind](left, right)
        except UNDEFINED:
            value = math.nan
    elif (is_plain := kind in _ARITHMETIC) or node.is_expression_type():
        children, arguments = node.args, []
        if not is_plain:  # a named expression may be given another body
            known.alive += children
        for child in children:
            arguments.append(child if type(child) in native_types else _value(child, known, values))
        try:
            value = _ARITHMETIC[kind](arguments) if is_plain else _applied(node, arguments)
        except UNDEFINED:
            value = math.nan
    else:
        if kind in _VARIABLES:
            known.variables.append(node)
            known.held.append(value := node._value)
        else:
            known.others.append((node, value := node(exception=False)))
        if value is None:
            value = math.nan
    values[key] = value
    return value


def learn(rows: Sequence[Sequence[Any]], known: Known) -> None:
    """Make `number` quick for these rows of expressions, all of one length.

    Where the rows repeat one another, as a column's stages do, one step serves a node of each.
    """
    met: dict[int, tuple[Sequence[Any], Sequence[Any]]] = {}
    with suppress(RecursionError):
        for roots in zip(*rows, strict=True):
            known.alive += roots
            known.values.update(zip(map(id, roots), _values(roots, known, met), strict=True))


def _values(batch: Sequence[Any], known: Known, met: dict[int, Any]) -> Sequence[Any]:
    first, found = batch[0], None
    if (earlier := met.get(id(first))) is not None:
        if all(map(is_, batch, earlier[0])):
            return cast("Sequence[Any]", earlier[1])
    elif list(map(type, batch)).count(kind := type(first)) == len(batch):
        if kind in native_types:
            return batch
        try:
            if kind in _PAIRS:
                lefts = _values(list(map(_left, batch)), known, met)
                rights = _values(list(map(_right, batch)), known, met)
                found = list(map(_PAIRS[kind], lefts, rights))
            elif kind in _ARITHMETIC or kind is nodes.UnaryFunctionExpression:
                # Unequal numbers of arguments are a ValueError too.
                children = list(zip(*map(_arguments, batch), strict=True))
                given = zip(*[_values(part, known, met) for part in children], strict=True)
                plain = _ARITHMETIC.get(kind)
                found = list(map(plain, given) if plain else map(_applied, batch, given))
        except UNDEFINED:
            pass
    if not found:  # they differ, or one is undefined
        found = [n if type(n) in native_types else _value(n, known, known.values) for n in batch]
    if type(first) not in native_types:
        met[id(first)] = batch, found
    return found


def _power(base: Any, exponent: Any) -> Any:
    if base != base or exponent != exponent:  # else NaN ** 0 would be 1
        return math.nan
    value = base**exponent
    return math.nan if isinstance(value, complex) else value


def _applied(node: Any, arguments: Sequence[Any]) -> Any:
    needed = arguments[:1] if isinstance(node, nodes.Expr_ifExpression) else arguments
    for argument in needed:
        if argument != argument:  # NaN; a string is a valid argument too
            return math.nan
    value = node._apply_operation(arguments)
    return math.nan if isinstance(value, complex) else value


# Shorter ways for nearly all nodes. Each passes a NaN on, and gives no complex number.
_PAIRS: dict[type, Callable[[Any, Any], Any]] = {
    kind: operation
    for operation, kinds in (
        (mul, (nodes.ProductExpression, nodes.NPV_ProductExpression, nodes.MonomialTermExpression)),
        (truediv, (nodes.DivisionExpression, nodes.NPV_DivisionExpression)),
        (_power, (nodes.PowExpression,)),
    )
    for kind in kinds
    if hasattr(kind, "_l_arg")  # private to Pyomo
}
_ARITHMETIC: dict[type, Callable[[Any], Any]] = {
    nodes.SumExpression: sum,
    nodes.LinearExpression: sum,
    nodes.NegationExpression: lambda arguments: -arguments[0],
}
