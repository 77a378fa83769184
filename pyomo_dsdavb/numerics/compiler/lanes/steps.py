"""What the machine and its programs agree on."""

from enum import IntEnum, auto

LANES = 16  # instances in one register
# The C library's functions. A step names one by its place here.
OF_ONE = (
    "exp", "log", "floor", "ceil", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
)  # fmt: skip
OF_TWO = ("pow", "fmin", "fmax", "copysign")


class Step(IntEnum):
    """A step is its kind, the register that it sets, and the registers a, b and c."""

    MULTIPLY_ADD = 0  # a * b + c. Nearly all steps are of this kind, so none is mispredicted.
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
    EXP = auto()  # these three give way to the C library for unusual arguments
    LOG = auto()
    POW = auto()
    CALL_ONE = auto()  # function c of a
    CALL_TWO = auto()  # function c of a and b
