"""The values of Pyomo expressions, by Pyomo's own operations and with no compiled code.

Pyomo's `value` evaluates a shared subexpression again at every use, which takes seconds on a
flowsheet. It also fails on an undefined branch that an Expr_if does not take.
"""

import math
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core.expr.numeric_expr import Expr_ifExpression

from pyomo_dsdavb._recursion import without_limit

_UNDEFINED = (ArithmeticError, ValueError, TypeError)


class Evaluator:
    """Evaluates each node once, so the model's values must not change while it is in use."""

    def __init__(self) -> None:
        self._values: dict[int, Any] = {}  # by the id of the node
        self._roots: list[Any] = []  # keeps the nodes alive, so that no id is used again

    def number(self, expression: Any) -> float:
        """The value of an expression, or NaN where it is undefined."""
        if type(expression) in native_types:
            return float(expression)
        self._roots.append(expression)
        try:
            return float(self._value(expression))
        except RecursionError:
            return float(without_limit(lambda: self._value(expression)))

    def _value(self, node: Any) -> Any:
        key = id(node)
        if key in self._values:
            return self._values[key]
        if node.is_expression_type():
            arguments = []
            for child in node.args:
                arguments.append(child if type(child) in native_types else self._value(child))
            value = _applied(node, arguments)
        else:
            value = node(exception=False)
        if value is None:
            value = math.nan
        self._values[key] = value
        return value


def number(expression: Any) -> float:
    """The value of one expression, or NaN where it is undefined."""
    return Evaluator().number(expression)


def _applied(node: Any, arguments: list[Any]) -> Any:
    """A NaN among the arguments gives NaN, unless it is in a branch that is not taken."""
    needed = arguments[:1] if isinstance(node, Expr_ifExpression) else arguments
    for argument in needed:
        if argument != argument:  # `math.isnan` would refuse a string, which is a valid argument
            return math.nan
    try:
        # The method by which every class of expression, also a user's, defines its operation.
        value = node._apply_operation(arguments)
    except _UNDEFINED:
        return math.nan
    return math.nan if isinstance(value, complex) else value
