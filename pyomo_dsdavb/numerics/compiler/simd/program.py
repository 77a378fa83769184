"""A CasADi function as a program for the interpreter.

CasADi spends about 5 ns on each operation of each instance; the interpreter, a twentieth of that.
"""

import ctypes
import logging
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import casadi as ca
import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics.compiler.simd.opcodes import (
    BINARY_FUNCTIONS,
    LANES,
    UNARY_FUNCTIONS,
    Opcode,
)
from pyomo_dsdavb.numerics.deadline import checkpoint

# The first registers hold these. Adding -0.0 changes nothing, not even the sign of a zero.
_FIXED = (1.0, -1.0, -0.0, 2.0)
_ONE, _MINUS_ONE, _ZERO, _TWO = range(len(_FIXED))
_ADD = int(Opcode.MULTIPLY_ADD)
_BETWEEN_CHECKS = 5000  # operations
_logger = logging.getLogger("pyomo_dsdavb")

_Instructions = list[tuple[int, int, int, int, int]]
_SPARE = len(_FIXED)  # a register for the intermediate result of an operation


def _one(opcode: Opcode, function: int = 0) -> Callable[[int, int, int], _Instructions]:
    return lambda to, a, b: [(int(opcode), to, a, b, function)]


# For each of CasADi's operations: the instructions that set the register `to` from `a` and `b`.
_TRANSLATIONS: dict[int, Callable[[int, int, int], _Instructions]] = {
    **{
        getattr(ca, f"OP_{name.upper()}"): _one(Opcode.CALL_UNARY, i)
        for i, name in enumerate(UNARY_FUNCTIONS)
    },
    **{
        getattr(ca, f"OP_{name.upper()}"): _one(Opcode.CALL_BINARY, i)
        for i, name in enumerate(BINARY_FUNCTIONS)
    },
    ca.OP_EXP: _one(Opcode.EXP, UNARY_FUNCTIONS.index("exp")),
    ca.OP_LOG: _one(Opcode.LOG, UNARY_FUNCTIONS.index("log")),
    ca.OP_POW: _one(Opcode.POW, BINARY_FUNCTIONS.index("pow")),
    ca.OP_CONSTPOW: _one(Opcode.POW, BINARY_FUNCTIONS.index("pow")),
    ca.OP_DIV: _one(Opcode.DIVIDE),
    ca.OP_SQRT: _one(Opcode.SQRT),
    ca.OP_FABS: _one(Opcode.ABS),
    ca.OP_LT: _one(Opcode.LESS),
    ca.OP_LE: _one(Opcode.AT_MOST),
    ca.OP_EQ: _one(Opcode.EQUAL),
    ca.OP_NE: _one(Opcode.UNEQUAL),
    ca.OP_IF_ELSE_ZERO: _one(Opcode.IF),
    ca.OP_MUL: lambda to, a, b: [(_ADD, to, a, b, _ZERO)],
    ca.OP_ADD: lambda to, a, b: [(_ADD, to, a, _ONE, b)],
    ca.OP_SUB: lambda to, a, b: [(_ADD, to, b, _MINUS_ONE, a)],
    ca.OP_NEG: lambda to, a, _: [(_ADD, to, a, _MINUS_ONE, _ZERO)],
    ca.OP_SQ: lambda to, a, _: [(_ADD, to, a, a, _ZERO)],
    ca.OP_TWICE: lambda to, a, _: [(_ADD, to, a, _TWO, _ZERO)],
    ca.OP_INV: lambda to, a, _: [(Opcode.DIVIDE, to, _ONE, a, 0)],
    ca.OP_NOT: lambda to, a, _: [(Opcode.EQUAL, to, a, _ZERO, 0)],
    ca.OP_AND: lambda to, a, b: [(Opcode.IF, to, a, b, 0), (Opcode.UNEQUAL, to, to, _ZERO, 0)],
    ca.OP_OR: lambda to, a, b: [
        (Opcode.EQUAL, _SPARE, a, _ZERO, 0),
        (Opcode.EQUAL, to, b, _ZERO, 0),
        (_ADD, to, _SPARE, to, _ZERO),
        (Opcode.EQUAL, to, to, _ZERO, 0),
    ],
    ca.OP_SIGN: lambda to, a, _: [
        (Opcode.LESS, _SPARE, a, _ZERO, 0),
        (Opcode.LESS, to, _ZERO, a, 0),
        (_ADD, to, _SPARE, _MINUS_ONE, to),
    ],
}


@cache
def _interpreter() -> Any:
    """None where llvmlite is missing, or the system forbids a process to make code."""
    try:
        from pyomo_dsdavb.numerics.compiler.simd.interpreter import compiled

        return compiled()
    except (ImportError, OSError, RuntimeError) as error:
        _logger.debug("Equations are evaluated one instance at a time: %s", error)
        return None


def _aligned(count: int) -> Floats:
    """Registers that are aligned to 64 bytes, a cache line."""
    room = np.zeros(count * LANES + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + count * LANES].reshape(count, LANES)


class Program:
    """Instructions, and the registers that they work on. The last registers hold constants."""

    def __init__(
        self, instructions: list[int], constants: list[float], first_constant: int
    ) -> None:
        self._instructions = np.array([*instructions, Opcode.END, 0, 0, 0, 0], np.int32)
        self._registers = _aligned(first_constant + len(constants))
        self._registers[: len(_FIXED)] = np.array(_FIXED)[:, None]
        self._registers[first_constant:] = np.array(constants)[:, None]

    def bound(self, count: int, arrays: Sequence[Floats]) -> Callable[[], None]:
        """A call that runs `count` instances.

        `arrays` are the inputs and then the outputs, each with one instance after another.
        """
        table = np.array([array.ctypes.data for array in arrays], dtype=np.uintp)
        # A pointer from `data_as` keeps its array alive.
        arguments = self._instructions, self._registers, table
        pointers = (array.ctypes.data_as(ctypes.c_void_p) for array in arguments)
        return partial(_interpreter(), *pointers, ctypes.c_int64(count))


def translated(function: Any) -> Program | None:
    """None if there is no interpreter, or it lacks one of the function's operations."""
    if _interpreter() is None:
        return None
    inputs, first_constant = function.n_in(), _SPARE + 1 + function.sz_w()
    widths = [*map(function.nnz_in, range(inputs)), *map(function.nnz_out, range(function.n_out()))]
    instructions: list[int] = []  # flat, as 100,000 tuples would set off the garbage collector
    constants: list[float] = []
    register_of: dict[int, int] = {}  # for each item of CasADi's work vector
    for place in range(function.n_instructions()):
        if not place % _BETWEEN_CHECKS:
            checkpoint()
        code = function.instruction_id(place)
        reads, writes = function.instruction_input(place), function.instruction_output(place)
        target = _SPARE + 1 + writes[0]
        if code in _TRANSLATIONS:
            a, b = register_of[reads[0]], register_of[reads[-1]]
            for instruction in _TRANSLATIONS[code](target, a, b):
                instructions += instruction
        elif code == ca.OP_CONST:
            target = first_constant + len(constants)
            constants.append(function.instruction_constant(place))
        elif code == ca.OP_INPUT:
            array, item = reads
            instructions += Opcode.READ, target, array, item, widths[array]
        elif code == ca.OP_OUTPUT:
            array, item = inputs + writes[0], writes[1]
            instructions += Opcode.WRITE, register_of[reads[0]], array, item, widths[array]
            continue
        else:
            return None
        register_of[writes[0]] = target
    return Program(instructions, constants, first_constant)
