"""abs, max and min as smooth rows, wherever that changes no optimum.

Where only a smaller value of max(a, b) can help, a new variable t with t >= a and t >= b can take
its place: the epigraph form. abs(a) is max(a, -a), and min is the mirror image. On the other side,
as in abs(a) >= 1 or in an equation, that would be wrong, and the expression stays as it is.
"""

import math
from typing import Any

from pyomo.contrib.fbbt import interval
from pyomo.core import ConcreteModel, ConstraintList, VarList
from pyomo.core.expr import LinearExpression
from pyomo.core.expr.numvalue import value

from pyomo_dsdavb._recursion import without_limit
from pyomo_dsdavb.numerics.compiler.tape import FUNCTION, LEAF, NAMED, NUMBER, kind_of, variables_in
from pyomo_dsdavb.numerics.deadline import checkpoint
from pyomo_dsdavb.problem.reading.scan import Guarded, bounds_of, sides

# A direction is 1 where smaller is better, -1 where larger is, and 0 where neither is known to be.
_RISING = frozenset(["exp", "log", "log10", "sqrt", "sinh", "tanh", "asinh", "atan"])
_Range = tuple[float, float]
_ANY: _Range = -math.inf, math.inf


class Epigraphs:
    """The user's model is not changed: the new variables and rows are on a model of their own."""

    def __init__(self, objective: Any, constraints: list[Guarded]) -> None:
        self.bodies: dict[int, Any] = {}  # by the id of an objective or a constraint
        self.rows: list[Guarded] = []
        self._model = ConcreteModel("epigraphs")
        self._model.epigraph, self._model.epigraph_side = VarList(), ConstraintList()
        self._has_kink: dict[int, bool] = {}
        self._ranges: dict[int, _Range] = {}
        self._rewritten: dict[tuple[int, int, int], Any] = {}
        self._originals: list[Any] = []  # kept alive, as those three go by id
        self._guard: Any = None
        without_limit(lambda: self._rewrite_all(objective, constraints))

    def owns(self, component: Any) -> bool:
        return component.parent_block() is self._model

    def _rewrite_all(self, objective: Any, constraints: list[Guarded]) -> None:
        self._rewrite_body(objective, objective.expr, int(objective.sense))
        for constraint, self._guard in constraints:
            checkpoint()
            lower, body, upper = sides(constraint)
            self._rewrite_body(constraint, body, (upper is not None) - (lower is not None))

    def _rewrite_body(self, owner: Any, body: Any, direction: int) -> None:
        self._originals.append(body)
        rewritten = self._rewrite(body, direction)
        if rewritten is not body:
            self.bodies[id(owner)] = rewritten

    def _rewrite(self, node: Any, direction: int) -> Any:
        if not direction or not self._holds_kink(node):
            return node
        key = id(node), direction, id(self._guard)
        if key not in self._rewritten:
            if _kink_direction(node) == direction:
                self._rewritten[key] = self._epigraph(node, direction)
            else:
                self._rewritten[key] = self._rewrite_arguments(node, direction)
        return self._rewritten[key]

    def _rewrite_arguments(self, node: Any, direction: int) -> Any:
        pairs = zip(node.args, self._trends(node), strict=True)
        arguments = [self._rewrite(argument, direction * trend) for argument, trend in pairs]
        if all(new is old for new, old in zip(arguments, node.args, strict=True)):
            return node
        if kind_of(node) is NAMED:
            return arguments[0]
        return node.create_node_with_local_data(tuple(arguments))

    def _epigraph(self, node: Any, direction: int) -> Any:
        if kind_of(node) is FUNCTION:
            pieces = [node.arg(0), -node.arg(0)]
        else:
            pieces = [self._rewrite(argument, direction) for argument in node.args]
        variable = self._model.epigraph.add()
        # Within these bounds, what encloses the variable rises or falls as `_trends` has found.
        variable.bounds = self._range(node)
        for piece in pieces:
            row = self._model.epigraph_side.add(direction * (piece - variable) <= 0)
            self.rows.append((row, self._guard))
        return variable

    def _holds_kink(self, node: Any) -> bool:
        if kind_of(node) in (NUMBER, LEAF, None) or type(node) is LinearExpression:
            return False
        if id(node) not in self._has_kink:
            has_kink = bool(_kink_direction(node)) and not _is_constant(node)
            for argument in node.args:
                has_kink = has_kink or self._holds_kink(argument)
            self._has_kink[id(node)] = has_kink
        return self._has_kink[id(node)]

    def _trends(self, node: Any) -> list[int]:
        """For each argument: 1 if the node rises with it, -1 if it falls, else 0."""
        kind = kind_of(node)
        if kind in ("sum", "max", "min", NAMED):
            return [1] * node.nargs()
        if kind == "negation":
            return [-1]
        if kind is FUNCTION:
            return [int(node.getname() in _RISING)]
        if kind not in ("product", "division", "power"):
            return [0] * node.nargs()
        left, right = self._range(node.arg(0)), self._range(node.arg(1))
        if kind == "product":
            return [_sign(right), _sign(left)]
        if kind == "division":
            return [_sign(right), -_sign(left) * abs(_sign(right))]
        is_smooth = kind_of(node.arg(0)) is FUNCTION and right[0] > 1  # such as abs(a) ** 2
        return [_sign(right) if left[0] >= 0 and not is_smooth else 0, int(left[0] >= 1)]

    def _range(self, node: Any) -> _Range:
        """Bounds on the node's value, by interval arithmetic."""
        kind = kind_of(node)
        if kind is NUMBER:
            return node, node
        if id(node) not in self._ranges:
            if kind is LEAF:
                self._ranges[id(node)] = _leaf_range(node)
            else:
                parts = [self._range(argument) for argument in getattr(node, "args", ())]
                self._ranges[id(node)] = _combined_range(node, parts)
        return self._ranges[id(node)]


def _is_constant(node: Any) -> bool:
    return next(variables_in(node), None) is None


def _kink_direction(node: Any) -> int:
    """The direction in which the node has an epigraph form."""
    kind = kind_of(node)
    if kind == "max" or (kind is FUNCTION and node.getname() == "abs"):
        return 1
    return -1 if kind == "min" else 0


def _sign(ends: _Range) -> int:
    if ends[0] >= 0:
        return 1
    return -1 if ends[1] <= 0 else 0


def _leaf_range(leaf: Any) -> _Range:
    if leaf.is_variable_type() and not leaf.fixed:
        lower, upper = bounds_of(leaf)
        return -math.inf if lower is None else lower, math.inf if upper is None else upper
    number = value(leaf, exception=False)
    return _ANY if number is None else (number, number)


def _combined_range(node: Any, parts: list[_Range]) -> _Range:
    """Pyomo's own `compute_bounds_on_expr` knows neither max nor min."""
    kind = kind_of(node)
    name = node.getname() if kind is FUNCTION else kind
    lows, highs = [low for low, _ in parts], [high for _, high in parts]
    ends = [end for part in parts for end in part]
    rules = {
        NAMED: lambda: parts[0],
        "sum": lambda: (sum(lows), sum(highs)),
        "max": lambda: (max(lows), max(highs)),
        "min": lambda: (min(lows), min(highs)),
        "if": lambda: (min(lows[1:]), max(highs[1:])),
        "negation": lambda: (-highs[0], -lows[0]),
        "product": lambda: interval.mul(*ends),
        "division": lambda: interval.div(*ends, feasibility_tol=0),
        "power": lambda: interval.power(*ends, feasibility_tol=0),
        "abs": lambda: interval.interval_abs(*ends),
        "sqrt": lambda: (math.sqrt(max(lows[0], 0)), math.sqrt(highs[0])),
        "exp": lambda: interval.exp(*ends),
        "log": lambda: interval.log(*ends),
    }
    try:
        low, high = rules[name]() if name in rules else _ANY
    except Exception:  # Pyomo raises several kinds where a function is undefined on its range
        return _ANY
    return (low, high) if low <= high else _ANY
