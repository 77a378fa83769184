"""Pyomo expressions as tapes: flat lists of operations, as in automatic differentiation.

Expressions that differ only in their variables and constants give the same operations.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

from pyomo.common.numeric_types import native_logical_types, native_numeric_types
from pyomo.core import expr as nodes
from pyomo.core.expr import logical_expr as logic

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._recursion import without_limit

# The leaves of a tape. A parameter is an input that gets no derivatives, such as a stage count.
VARIABLE, PARAMETER, CONSTANT = "variable", "parameter", "constant"
FUNCTIONS = frozenset(
    ["exp", "log", "log10", "sqrt", "abs", "floor", "ceil"]
    + [a + name + h for name in ("sin", "cos", "tan") for a in ("", "a") for h in ("", "h")]
)
NUMBER, LEAF, NAMED, FUNCTION, COMPARISON = "number", "leaf", "named", "function", "comparison"
_OPERATORS = (
    (nodes.SumExpression, "sum"),
    (nodes.NPV_SumExpression, "sum"),
    (nodes.ProductExpression, "product"),
    (nodes.DivisionExpression, "division"),
    (nodes.PowExpression, "power"),
    (nodes.NegationExpression, "negation"),
    (nodes.UnaryFunctionExpression, FUNCTION),
    (nodes.numeric_expr.MaxExpression, "max"),
    (nodes.numeric_expr.MinExpression, "min"),
    (nodes.Expr_ifExpression, "if"),
    (nodes.EqualityExpression, "=="),
    (nodes.InequalityExpression, COMPARISON),
    (nodes.RangedExpression, COMPARISON),
    (logic.AndExpression, "and"),
    (logic.OrExpression, "or"),
    (logic.NotExpression, "not"),
)
_kinds: dict[type, str | None] = {}


class ExternalFunctionFound(InputError):
    """The model calls compiled code, which only another Pyomo solver can evaluate."""


def canonical(variable: Any) -> Any:
    """A Boolean and its associated binary are one variable: the binary."""
    if variable.is_logical_type():
        binary = variable.get_associated_binary()
        if binary is not None:
            return binary
    return variable


def is_discrete(variable: Any) -> bool:
    return bool(variable.is_logical_type() or not variable.is_continuous())


class Columns:
    """Numbers the unfixed variables. Those that `is_parameter` picks get no derivatives.

    `mutables` are the mutable Params and fixed Vars whose values may change after compiling, as in
    a sweep. The values of all others are compiled in.
    """

    def __init__(
        self, is_parameter: Callable[[Any], bool] = is_discrete, mutables: Sequence[Any] = ()
    ) -> None:
        self.mutables = {id(mutable) for mutable in mutables}
        self.variables: list[Any] = []
        self.kinds: list[str] = []
        self._index: dict[int, int] = {}
        self._is_parameter = is_parameter

    def find(self, variable: Any) -> int | None:
        return self._index.get(id(variable))

    def add(self, variable: Any) -> int:
        index = self._index.get(id(variable))
        if index is None:
            index = self._index[id(variable)] = len(self.variables)
            self.variables.append(variable)
            self.kinds.append(PARAMETER if self._is_parameter(variable) else VARIABLE)
        return index


class Tape:
    """Operations in the order of evaluation.

    An operation is a leaf, or a tuple of its name and the positions of its arguments. What differs
    between instances is kept apart: the column of each variable in `slots`, and the `constants`.
    """

    def __init__(self, columns: Columns) -> None:
        self.operations: list[Any] = []
        self.outputs: list[int] = []
        self.owners: list[Any] = []  # the component that a message about each output names
        self.slots: list[int] = []
        self.constants: list[float] = []
        self.mutables: list[tuple[int, Any]] = []  # each with its index among the constants
        self._columns = columns
        self._positions: dict[int, int] = {}
        self._roots: list[Any] = []  # keeps temporaries alive, as `_positions` goes by id

    def key(self) -> tuple[Any, ...]:
        return tuple(self.operations), tuple(self.outputs)

    def recorded(self) -> Collection[int]:
        """The ids of the expressions recorded."""
        return self._positions.keys()

    def add_output(self, terms: list[tuple[Any, Any]], owner: Any) -> None:
        """Record the sum of coefficient times expression; a coefficient of None is 1."""
        self._roots.append(terms)
        self.owners.append(owner)
        lists: list[list[Any]] = [self.operations, self.slots, self.constants, self.mutables]
        sizes = list(map(len, lists))
        try:
            self._add_sum(terms)
        except RecursionError:  # undo the half-recorded output, and record it again
            for items, size in zip(lists, sizes, strict=True):
                del items[size:]
            self._positions = {key: at for key, at in self._positions.items() if at < sizes[0]}
            without_limit(lambda: self._add_sum(terms))

    def _add_sum(self, terms: list[tuple[Any, Any]]) -> None:
        operations, positions = self.operations, []
        for coefficient, expression in terms:
            position = self._record(expression)
            if coefficient is not None:
                operations.append(("product", self._record(coefficient), position))
                position = len(operations) - 1
            positions.append(position)
        self.outputs.append(len(operations))
        operations.append(("sum", *positions))

    def _record(self, node: Any) -> int:
        positions, operations = self._positions, self.operations
        key = id(node)
        if key in positions:
            return positions[key]
        # This runs for every node of the model, so it looks up known types without a call.
        kind = _kinds.get(type(node)) or _classify(node, self.owners[-1])
        if kind is NUMBER:
            self.constants.append(node)
            operations.append(CONSTANT)
            return len(operations) - 1
        operation: Any
        if kind is LEAF:
            operation = self._leaf(node)
        else:
            fields: list[Any] = [kind]  # then the positions of the arguments
            for child in node.args:
                fields.append(self._record(child))
            if kind is NAMED:
                positions[key] = fields[1]
                return positions[key]
            if kind is FUNCTION or kind is COMPARISON:
                fields[0] = _operation_name(node, kind, self.owners[-1])
            operation = tuple(fields)
        position = positions[key] = len(operations)
        operations.append(operation)
        return position

    def _leaf(self, leaf: Any) -> str:
        columns = self._columns
        if leaf.is_variable_type() and not leaf.fixed:
            leaf = canonical(leaf)
            if not leaf.fixed:
                column = columns.add(leaf)
                self.slots.append(column)
                return columns.kinds[column]
        number = leaf(exception=False)
        if number is None or math.isnan(number):
            raise InputError(
                f"'{leaf.name}' in '{self.owners[-1].name}' is fixed or a parameter, but has no "
                "value. Give it one."
            )
        if id(leaf) in columns.mutables:
            self.mutables.append((len(self.constants), leaf))
        self.constants.append(number)
        return CONSTANT


def kind_of(node: Any) -> str | None:
    """None for what cannot be compiled."""
    return _kinds.get(type(node)) or _kind_of(node)


def _kind_of(node: Any) -> str | None:
    kind: str | None
    if node.__class__ in native_numeric_types or node.__class__ in native_logical_types:
        kind = NUMBER
    elif not hasattr(node, "is_expression_type"):
        kind = None
    elif node.is_named_expression_type():
        kind = NAMED
    elif not node.is_expression_type():
        kind = LEAF
    else:
        kind = next((name for base, name in _OPERATORS if isinstance(node, base)), None)
    _kinds[node.__class__] = kind
    return kind


def _classify(node: Any, owner: Any) -> str:
    kind = _kind_of(node)
    if kind:
        return kind
    if node is None:
        raise InputError(f"'{owner.name}' uses an Expression that was never set. Define it.")
    if isinstance(node, nodes.ExternalFunctionExpression):
        raise ExternalFunctionFound(
            f"'{owner.name}' calls the ExternalFunction '{node.getname()}', which cannot be "
            "compiled. Pass nlp_solver= with a Pyomo solver that can call it, such as 'ipopt'."
        )
    raise _unsupported(type(node).__name__, owner)


def _operation_name(node: Any, kind: str, owner: Any) -> str:
    """The name of the function or the comparison."""
    if kind is COMPARISON:
        strict = node.strict if isinstance(node.strict, tuple) else (node.strict,)
        return " ".join("<" if flag else "<=" for flag in strict)
    if node.getname() not in FUNCTIONS:
        raise _unsupported(node.getname(), owner)
    return str(node.getname())


def _unsupported(what: str, owner: Any) -> InputError:
    return InputError(
        f"'{owner.name}' holds the unsupported expression '{what}'. Rewrite it with arithmetic, "
        "Pyomo's intrinsic functions or Expr_if."
    )


def additive_terms(expression: Any) -> list[tuple[Any, Any]]:
    """Flatten the sums at the top of an expression into (coefficient, term) pairs."""
    terms: list[tuple[Any, Any]] = []
    opened: set[int] = set()
    stack = [(1.0, expression)]
    while stack:
        coefficient, node = term = stack.pop()
        kind = kind_of(node)
        factor = 1.0
        parts: Sequence[Any] = ()
        if kind == "sum" or kind is NAMED:
            parts = node.args
        elif kind == "negation":
            factor, parts = -1.0, node.args
        elif kind == "product":
            left, right = node.args
            if left.__class__ in native_numeric_types:
                factor, parts = left, (right,)
        elif kind == "division":
            left, right = node.args
            if right.__class__ in native_numeric_types and right != 0:
                factor, parts = 1 / right, (left,)
        if parts and id(node) not in opened:
            opened.add(id(node))  # opening a shared node twice could take exponential time
            stack += [(coefficient * factor, part) for part in reversed(parts)]
        else:
            terms.append(term)
    return terms


def is_all_discrete(expression: Any) -> bool:
    """Whether every unfixed variable in it is discrete."""
    return all(map(is_discrete, variables_in(expression)))


def variables_in(*expressions: Any) -> Iterator[Any]:
    """Yield the unfixed variables lazily, so that a caller can stop at the first that matters."""
    seen: set[int] = set()
    stack = list(expressions)
    while stack:
        node = stack.pop()
        kind = kind_of(node)
        if kind is NUMBER or id(node) in seen:
            continue
        seen.add(id(node))
        if kind is not LEAF:
            stack += getattr(node, "args", ())
        elif node.is_variable_type() and not node.fixed and not canonical(node).fixed:
            yield canonical(node)
