"""The instruction set of the interpreter."""

from enum import IntEnum, auto

LANES = 16  # instances in one register
# The C library's functions. An instruction names one by its index here.
UNARY_FUNCTIONS = (
    "exp", "log", "floor", "ceil", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
)  # fmt: skip
BINARY_FUNCTIONS = ("pow", "fmin", "fmax", "copysign")


class Opcode(IntEnum):
    """An instruction is five integers: its opcode, the register that it sets, and a, b and c."""

    MULTIPLY_ADD = 0  # a * b + c. Most operations map to it, which helps branch prediction.
    END = auto()
    READ = auto()  # item b of array a, which has c items for each instance
    WRITE = auto()  # the same, from the register
    DIVIDE = auto()
    SQRT = auto()
    ABS = auto()
    LESS = auto()
    AT_MOST = auto()
    EQUAL = auto()
    UNEQUAL = auto()
    IF = auto()  # b where a is not zero, and else zero
    EXP = auto()  # these three call the C library for arguments outside their series' range
    LOG = auto()
    POW = auto()
    CALL_UNARY = auto()  # function c of a
    CALL_BINARY = auto()  # function c of a and b
