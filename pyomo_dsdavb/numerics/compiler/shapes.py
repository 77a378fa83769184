"""The operations of a tape as CasADi functions, derived once for all instances of that tape."""

import operator
from collections.abc import Callable, Iterator
from functools import cached_property, partial, reduce
from typing import Any

import casadi as ca
import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.numerics.compiler.simd.program import Program, translated
from pyomo_dsdavb.numerics.compiler.tape import CONSTANT, FUNCTIONS, PARAMETER, VARIABLE, Tape
from pyomo_dsdavb.numerics.deadline import checkpoint

# A nonlinear term in more variables than this may have a dense Hessian too large to derive.
HESSIAN_VARIABLE_LIMIT = 1500
# Expr_if needs forward mode, which costs a pass for each variable of a row.
BRANCH_VARIABLE_LIMIT = 1500
# A call with fewer instances, or fewer operations in all, is no faster in the SIMD interpreter.
_SIMD_INSTANCES, _SIMD_OPERATIONS = 3, 400
_BETWEEN_CHECKS = 1000  # operations


def _fold(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *arguments: reduce(function, arguments)


def _between(left: Callable[..., Any], right: Callable[..., Any]) -> Callable[..., Any]:
    return lambda low, middle, high: ca.logic_and(left(low, middle), right(middle, high))


# `SX.binary` and `SX.unary` take 3 µs for an operation, and CasADi's overloaded functions 25.
_plus = partial(ca.SX.binary, ca.OP_ADD)
_COMMON = ("exp", "log", "sqrt")
_COMPARISONS = {"<": operator.lt, "<=": operator.le}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(ca, "fabs" if name == "abs" else name) for name in FUNCTIONS},
    **{name: partial(ca.SX.unary, getattr(ca, f"OP_{name.upper()}")) for name in _COMMON},
    **_COMPARISONS,
    **{f"{a} {b}": _between(_COMPARISONS[a], _COMPARISONS[b])
       for a in _COMPARISONS for b in _COMPARISONS},
    "sum": lambda *terms: reduce(_plus, terms) if terms else ca.SX(0),
    "product": partial(ca.SX.binary, ca.OP_MUL),
    "division": partial(ca.SX.binary, ca.OP_DIV),
    "power": partial(ca.SX.binary, ca.OP_POW),
    "negation": partial(ca.SX.unary, ca.OP_NEG),
    "max": _fold(ca.fmax),
    "min": _fold(ca.fmin),
    "if": ca.if_else,
    "==": ca.eq,
    "and": _fold(ca.logic_and),
    "or": _fold(ca.logic_or),
    "not": ca.logic_not,
}  # fmt: skip


def _discrete_factors(tape: Tape, position: int) -> list[int]:
    """The positions of the parameters among the factors of a product or of a numerator."""
    if tape.operations[position] is PARAMETER:
        return []
    parameters, seen, stack = [], {position}, [position]
    while stack:
        place = stack.pop()
        operation = tape.operations[place]
        if operation is PARAMETER:
            parameters.append(place)
        elif operation[0] in ("product", "division"):
            factors = set(operation[1:] if operation[0] == "product" else operation[1:2]) - seen
            stack += sorted(factors)
            seen |= factors
    return parameters


def _symbolic(tape: Tape, symbols: Iterator[Any], constants: Iterator[Any]) -> list[Any]:
    """The tape's outputs in CasADi, given its variables and constants in their order."""
    results: list[Any] = []
    for place, operation in enumerate(tape.operations):
        if not place % _BETWEEN_CHECKS:
            checkpoint()
        if operation is CONSTANT:
            results.append(next(constants))
            continue
        if operation is VARIABLE or operation is PARAMETER:
            results.append(next(symbols))
            continue
        name, *positions = operation
        function, arguments = _OPERATIONS[name], [results[i] for i in positions]
        factors = _discrete_factors(tape, positions[0]) if name in ("power", "sqrt") else []
        if factors:
            # At y = 0, (y * x) ** 0.6 is flat in x, but the chain rule gives zero times infinity.
            is_off = reduce(ca.logic_or, [results[i] == 0 for i in factors])
            base, *exponent = arguments
            power = function(ca.if_else(is_off, 1, base), *exponent)
            results.append(power * ca.if_else(is_off, function(ca.SX(0), *exponent), 1))
        else:
            results.append(function(*arguments))
    return [results[i] for i in tape.outputs]


class Kernel:
    """A CasADi function of one instance.

    If its last output is a sparse matrix, `rows` and `columns` are the indices of the nonzeros.
    """

    def __init__(self, function: Any, rows: Ints, columns: Ints) -> None:
        self.rows, self.columns = rows, columns
        self._function = function
        self.operations = function.n_instructions()
        self._bound: dict[int, tuple[Any, Callable[[], None]]] = {}

    def bound(self, count: int, arrays: list[Floats], use_simd: bool) -> Callable[[], None]:
        """A call for `count` instances.

        `arrays` are the inputs and then the outputs, and must be the same every time.
        """
        if count not in self._bound:
            is_large = count >= _SIMD_INSTANCES and count * self.operations >= _SIMD_OPERATIONS
            if use_simd and is_large and self._program is not None:
                self._bound[count] = arrays, self._program.bound(count, arrays)
            else:
                self._bound[count] = self._one_by_one(count, arrays)
        # The call holds only raw pointers, so what they point to is kept beside it.
        return self._bound[count][1]

    def _one_by_one(self, count: int, arrays: list[Floats]) -> tuple[Any, Callable[[], None]]:
        function, inputs = self._function, self._function.n_in()
        buffer, call = (function.map(count) if count > 1 else function).buffer()
        for index, array in enumerate(arrays[:inputs]):
            buffer.set_arg(index, array.data)
        for index, array in enumerate(arrays[inputs:]):
            buffer.set_res(index, array.data)
        return buffer, call

    @cached_property
    def _program(self) -> Program | None:
        return translated(self._function)


_NONE = np.zeros(0, dtype=int)
_FLAT = Kernel(ca.Function("flat", [], []), _NONE, _NONE)  # a Hessian with no entry is never called


class Shape:
    """All instances of one tape. `slots`, `constants` and `rows` have a line for each instance.

    A constant that is the same in all instances is compiled in, and the others are inputs. Each
    of the `mutables` is an instance, an index among its constants, and the Pyomo component there.
    """

    def __init__(
        self,
        tape: Tape,
        slots: Ints,
        constants: Floats,
        rows: Ints,
        mutables: list[tuple[int, int, Any]],
    ) -> None:
        varies = (constants != constants[0]).any(axis=0)
        varies[[place for _, place, _ in mutables]] = True
        self.slots, self.rows = slots, rows
        self._key, self._numbers = repr(tape.key()).encode(), constants
        self._varies, self._mutables = varies, mutables
        self.read_mutables()
        self._inputs = [ca.SX.sym("v", slots.shape[1]), ca.SX.sym("c", int(varies.sum()))]
        symbols, varying = (iter(vector.nonzeros()) for vector in self._inputs)
        numbers = (
            next(varying) if flag else ca.SX(number)
            for flag, number in zip(varies.tolist(), constants[0].tolist(), strict=True)
        )
        self._outputs = ca.densify(ca.vertcat(*_symbolic(tape, symbols, numbers)))

        kinds = [item for item in tape.operations if item is VARIABLE or item is PARAMETER]
        self._free = np.flatnonzero([kind is VARIABLE for kind in kinds])
        self._unknowns = self._inputs[0][self._free.tolist(), 0] if kinds else ca.SX(0, 1)
        names = {item[0] for item in tape.operations}
        self._piecewise = not names.isdisjoint(("if", "abs", "floor", "ceil", "max", "min"))
        # Reverse mode multiplies the untaken branch's NaN by zero; forward mode masks it.
        self._mode = {"allow_reverse": "if" not in names}
        if "if" in names and self._free.size > BRANCH_VARIABLE_LIMIT:
            self._require_narrow_rows(tape)

        matrix = ca.jacobian(self._outputs, self._unknowns, self._mode)
        outputs, columns = (np.array(part, dtype=int) for part in matrix.sparsity().get_triplet())
        self.jacobian = self._kernel([], [self._outputs, matrix], outputs, self._free[columns])

    def read_mutables(self) -> None:
        for instance, place, mutable in self._mutables:
            self._numbers[instance, place] = mutable()
        self.constants = np.ascontiguousarray(self._numbers[:, self._varies])

    @property
    def signature(self) -> bytes:
        """Identifies the equations in a journal."""
        # Single precision, so that machines whose last bits differ agree on it.
        with np.errstate(over="ignore"):
            return self._key + self._numbers.astype(np.float32).tobytes()

    def _require_narrow_rows(self, tape: Tape) -> None:
        widths = np.bincount(ca.jacobian_sparsity(self._outputs, self._unknowns).row(), minlength=1)
        if widths.max() > BRANCH_VARIABLE_LIMIT:
            raise InputError(
                f"'{tape.owners[widths.argmax()].name}' has an Expr_if in a term of more than "
                f"{BRANCH_VARIABLE_LIMIT} variables. Define its long sum by a new variable."
            )

    @cached_property
    def residual(self) -> Kernel:
        return self._kernel([], [self._outputs], _NONE, _NONE)

    @cached_property
    def is_linear(self) -> list[bool]:
        """For each output, whether it is linear once the parameters are set."""
        if not self._free.size:
            return [True] * self._outputs.numel()
        # A piecewise linear output has no curvature, so there only a constant counts as linear.
        order = 1 if self._piecewise else 2
        return [not flag for flag in ca.which_depends(self._outputs, self._unknowns, order, True)]

    @cached_property
    def has_hessian(self) -> bool:
        return self._free.size <= HESSIAN_VARIABLE_LIMIT or all(self.is_linear)

    @cached_property
    def hessian(self) -> Kernel:
        """The lower triangle of the weighted sum of the outputs' Hessians."""
        if all(self.is_linear):
            return _FLAT
        weights = ca.SX.sym("w", self._outputs.numel())
        total = ca.dot(weights, self._outputs)
        gradient = ca.jacobian(total, self._unknowns, self._mode).T
        matrix = ca.tril(ca.jacobian(gradient, self._unknowns, self._mode))
        rows, columns = (np.array(part, dtype=int) for part in matrix.sparsity().get_triplet())
        return self._kernel([weights], [matrix], self._free[rows], self._free[columns])

    def _kernel(self, extra: list[Any], outputs: list[Any], rows: Ints, columns: Ints) -> Kernel:
        function = ca.Function("shape", self._inputs + extra, outputs)
        return Kernel(function, rows, columns)
