"""A CasADi function as steps of the machine.

CasADi spends about 5 ns on each operation of each instance; the machine, a twentieth of that.
"""

import ctypes
import logging
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import chain
from typing import Any

import casadi as ca
import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics.compiler.lanes.steps import LANES, OF_ONE, OF_TWO, Step
from pyomo_dsdavb.numerics.deadline import checkpoint

# The first registers. Adding -0.0 changes nothing, not even the sign of a zero.
_FIXED = (1.0, -1.0, -0.0, 2.0)
_ONE, _MINUS_ONE, _ZERO, _TWO = range(len(_FIXED))
_ADD = int(Step.MULTIPLY_ADD)
_BETWEEN_CHECKS = 5000  # operations
_logger = logging.getLogger("pyomo_dsdavb")

_Steps = list[tuple[int, int, int, int, int]]
_SPARE = len(_FIXED)  # a register for operations of several steps


def _one(step: Step, function: int = 0) -> Callable[[int, int, int], _Steps]:
    return lambda to, a, b: [(int(step), to, a, b, function)]


# By CasADi's code: the steps that set a register from two others.
_TRANSLATIONS: dict[int, Callable[[int, int, int], _Steps]] = {
    **{getattr(ca, f"OP_{name.upper()}"): _one(Step.CALL_ONE, i) for i, name in enumerate(OF_ONE)},
    **{getattr(ca, f"OP_{name.upper()}"): _one(Step.CALL_TWO, i) for i, name in enumerate(OF_TWO)},
    ca.OP_EXP: _one(Step.EXP, OF_ONE.index("exp")),
    ca.OP_LOG: _one(Step.LOG, OF_ONE.index("log")),
    ca.OP_POW: _one(Step.POW, OF_TWO.index("pow")),
    ca.OP_CONSTPOW: _one(Step.POW, OF_TWO.index("pow")),
    ca.OP_DIV: _one(Step.DIVIDE),
    ca.OP_SQRT: _one(Step.SQRT),
    ca.OP_FABS: _one(Step.ABS),
    ca.OP_LT: _one(Step.LESS),
    ca.OP_LE: _one(Step.AT_MOST),
    ca.OP_EQ: _one(Step.EQUAL),
    ca.OP_NE: _one(Step.UNEQUAL),
    ca.OP_IF_ELSE_ZERO: _one(Step.IF),
    ca.OP_MUL: lambda to, a, b: [(_ADD, to, a, b, _ZERO)],
    ca.OP_ADD: lambda to, a, b: [(_ADD, to, a, _ONE, b)],
    ca.OP_SUB: lambda to, a, b: [(_ADD, to, b, _MINUS_ONE, a)],
    ca.OP_NEG: lambda to, a, _: [(_ADD, to, a, _MINUS_ONE, _ZERO)],
    ca.OP_SQ: lambda to, a, _: [(_ADD, to, a, a, _ZERO)],
    ca.OP_TWICE: lambda to, a, _: [(_ADD, to, a, _TWO, _ZERO)],
    ca.OP_INV: lambda to, a, _: [(Step.DIVIDE, to, _ONE, a, 0)],
    ca.OP_NOT: lambda to, a, _: [(Step.EQUAL, to, a, _ZERO, 0)],
    ca.OP_AND: lambda to, a, b: [(Step.IF, to, a, b, 0), (Step.UNEQUAL, to, to, _ZERO, 0)],
    ca.OP_OR: lambda to, a, b: [
        (Step.EQUAL, _SPARE, a, _ZERO, 0),
        (Step.EQUAL, to, b, _ZERO, 0),
        (_ADD, to, _SPARE, to, _ZERO),
        (Step.EQUAL, to, to, _ZERO, 0),
    ],
    ca.OP_SIGN: lambda to, a, _: [
        (Step.LESS, _SPARE, a, _ZERO, 0),
        (Step.LESS, to, _ZERO, a, 0),
        (_ADD, to, _SPARE, _MINUS_ONE, to),
    ],
}


@cache
def _machine() -> Any:
    """None where llvmlite is missing, or the system forbids a process to make code."""
    try:
        from pyomo_dsdavb.numerics.compiler.lanes.machine import compiled

        return compiled()
    except (ImportError, OSError, RuntimeError) as error:
        _logger.debug("Equations are evaluated one instance at a time: %s", error)
        return None


def _aligned(count: int) -> Floats:
    """Registers that each begin a line of the cache."""
    room = np.zeros(count * LANES + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + count * LANES].reshape(count, LANES)


class Program:
    def __init__(self, steps: _Steps, constants: list[float], first_constant: int) -> None:
        self._steps = np.fromiter(chain(*steps, (Step.END, 0, 0, 0, 0)), np.int32)
        self._registers = _aligned(first_constant + len(constants))
        self._registers[: len(_FIXED)] = np.array(_FIXED)[:, None]
        self._registers[first_constant:] = np.array(constants)[:, None]

    def bound(self, count: int, arrays: Sequence[Floats]) -> Callable[[], None]:
        """`arrays` are the inputs and then the outputs, each with one instance after another."""
        table = np.array([array.ctypes.data for array in arrays], dtype=np.uintp)
        parts = self._steps, self._registers, table
        pointers = (part.ctypes.data_as(ctypes.c_void_p) for part in parts)  # they keep it alive
        return partial(_machine(), *pointers, ctypes.c_int64(count))


def translated(function: Any) -> Program | None:
    """None if there is no machine, or it lacks one of the function's operations."""
    if _machine() is None:
        return None
    inputs, first_constant = function.n_in(), _SPARE + 1 + function.sz_w()
    widths = [*map(function.nnz_in, range(inputs)), *map(function.nnz_out, range(function.n_out()))]
    steps: _Steps = []
    constants: list[float] = []
    held: dict[int, int] = {}  # where each of CasADi's registers is now
    for place in range(function.n_instructions()):
        if not place % _BETWEEN_CHECKS:
            checkpoint()
        code = function.instruction_id(place)
        reads, writes = function.instruction_input(place), function.instruction_output(place)
        target = _SPARE + 1 + writes[0]
        if code in _TRANSLATIONS:
            steps += _TRANSLATIONS[code](target, held[reads[0]], held[reads[-1]])
        elif code == ca.OP_CONST:
            target = first_constant + len(constants)
            constants.append(function.instruction_constant(place))
        elif code == ca.OP_INPUT:
            array, item = reads
            steps.append((Step.READ, target, array, item, widths[array]))
        elif code == ca.OP_OUTPUT:
            array, item = inputs + writes[0], writes[1]
            steps.append((Step.WRITE, held[reads[0]], array, item, widths[array]))
            continue
        else:
            return None
        held[writes[0]] = target
    return Program(steps, constants, first_constant)
