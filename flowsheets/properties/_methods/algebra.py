"""Building blocks that work alike on numbers and on Pyomo expressions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pyomo.core import Constraint, Var, exp, log, sqrt
from scipy.optimize import brentq

_NUMBERS = (float, int)


def smooth_max(first: Any, second: Any, width: float) -> Any:
    """Exceeds the maximum by width / 2 at the corner, and by width**2 / (4 gap) away from it."""
    return 0.5 * (first + second + sqrt((first - second) ** 2 + width**2))


def smooth_min(first: Any, second: Any, width: float) -> Any:
    return 0.5 * (first + second - sqrt((first - second) ** 2 + width**2))


def log_mean(first: Any, second: Any) -> Any:
    """(first - second) / ln(first / second) of two positive values, also where they are equal."""
    half = sqrt(0.25 * log(first / second) ** 2 + 1e-7)
    return sqrt(first * second) * (exp(half) - exp(-half)) / (2 * half)


def polynomial(coefficients: Sequence[float], argument: Any) -> Any:
    """Horner's rule, from the constant term up. Zero coefficients leave no nodes."""
    total: Any = 0
    for coefficient in reversed(coefficients):
        is_zero = isinstance(total, _NUMBERS) and total == 0
        total = coefficient if is_zero else coefficient + argument * total
    return total


def average(fractions: Mapping[str, Any], values: Mapping[str, Any]) -> Any:
    return sum([value * fractions[name] for name, value in values.items()])


class NumericRoots(dict[str, float]):
    """Stands in for a Pyomo block when all arguments are numbers, and keeps the roots by name."""

    is_held = False  # whether the phase cannot exist here, so that its volume is only a stand-in


def _bracketed(residual: Callable[[float], float], low: float, high: float) -> float:
    try:
        return brentq(residual, low, high, xtol=1e-15)
    except ValueError:  # only at thousands of bar, on the way to a flash that reports its failure
        return min(low, high, key=lambda end: abs(residual(end)))


def note_held(block: Any, smaller: Any, larger: Any) -> None:
    """Mark a numeric evaluation if a root has reached the end of its branch."""
    if isinstance(block, NumericRoots) and smaller < larger:
        block.is_held = True


def root(
    block: Any, name: str, residual: Callable[[Any], Any], start: float, bounds: tuple[float, float]
) -> Any:
    """The one zero of `residual` within `bounds`: a new variable, or a number in `NumericRoots`."""
    if isinstance(block, NumericRoots):
        block[name] = _bracketed(residual, *bounds)
        return block[name]
    variable = Var(initialize=start, bounds=bounds)
    block.add_component(name, variable)
    block.add_component(f"{name}_equation", Constraint(expr=residual(variable) == 0))
    return variable
