"""Smooth functions that hold for any argument, be it a number or a Pyomo expression.

Each names its argument as seldom as it can, as Pyomo evaluates every mention anew.
"""

import math
from dataclasses import dataclass
from typing import Any

from pyomo.core import asinh, exp, log, tanh

_LN10 = math.log(10)
_CORNER = 0.03  # in ln(size)
_SMALL_EXPONENT = 0.6
_LINEAR_BELOW = 0.1  # of the smallest size


def positive(x: Any, width: float) -> Any:
    """max(x, 0) rounded off: (x + sqrt(x² + width²)) / 2, in a form that never cancels to 0."""
    return width / 2 * exp(asinh(x / width))


def at_least(x: Any, floor: Any, width: float) -> Any:
    return floor + positive(x - floor, width)


def at_most(x: Any, ceiling: Any, width: float) -> Any:
    return ceiling - positive(ceiling - x, width)


def step(x: Any, width: float) -> Any:
    """A smooth step from 0 to 1 at x = 0. Seven widths away it is within 1e-6 of either."""
    return 0.5 + 0.5 * tanh(x / width)


def log_quadratic(constants: tuple[float, float, float], ln_x: Any) -> Any:
    """y, where log10 y is a quadratic in log10 x."""
    k1, k2, k3 = constants
    return exp(_LN10 * (k1 - k2**2 / (4 * k3) + k3 * (ln_x / _LN10 + k2 / (2 * k3)) ** 2))


@dataclass(frozen=True)
class Curve:
    """A purchase cost that is log-quadratic between two sizes, where it was fitted.

    Above them it is proportional to the size, as for units in parallel. Below them it follows the
    six-tenths rule, and at last a straight line through zero: an idle unit then costs nothing, and
    a search meets neither a corner nor an infinite slope there.
    """

    constants: tuple[float, float, float]
    smallest: float
    largest: float

    def __call__(self, size: Any) -> Any:
        (k1, k2, k3), span = self.constants, math.log(self.largest / self.smallest)
        excess = log(positive(size / self.smallest, 1e-3))
        held = math.log(self.smallest) + at_most(positive(excess, _CORNER), span, _CORNER)
        shortfall = (exp(at_most(excess, 0, _CORNER)) + _LINEAR_BELOW) / (1 + _LINEAR_BELOW)
        return size * log_quadratic((k1, k2 - 1, k3), held) * shortfall ** (_SMALL_EXPONENT - 1)
