"""Henry's law: a dissolved gas's fugacity is H x.

In a mixed solvent, ln H is the mean over the solvents' mole fractions. Its slope in temperature
gives the heat of solution.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pyomo.core import log

from flowsheets._constants import GAS_CONSTANT
from flowsheets.properties._methods.algebra import average, smooth_max
from flowsheets.properties._methods.substance import Origin

HENRY = "Henry's constant"
_TRACE = 1e-8  # gives a dry gas a solvent, and outweighs a fraction that Newton left below zero


class HenryPair(NamedTuple):
    """ln(H / Pa) = a + b / T + c ln T. Below `coldest`, where that would dive, H is held."""

    gas: str
    solvent: str
    a: float
    b: float
    c: float
    coldest: float
    origin: Origin


def dissolved(
    pairs: Sequence[HenryPair], temperature: Any, x: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """By gas: ln H, and the enthalpy in solution less that of the ideal gas."""
    amounts = {pair.solvent: x[pair.solvent] + _TRACE for pair in pairs}
    total = sum(amounts.values())
    shares = {name: amount / total if len(amounts) > 1 else 1 for name, amount in amounts.items()}
    logs: dict[str, dict[str, Any]] = {}
    heats: dict[str, dict[str, Any]] = {}
    for gas, solvent, a, b, c, coldest, _ in pairs:
        held = smooth_max(temperature, coldest, 1.0)
        logs.setdefault(gas, {})[solvent] = a + b / held + c * log(held)
        heats.setdefault(gas, {})[solvent] = GAS_CONSTANT * (b - c * held)
    return (
        {gas: average(shares, own) for gas, own in logs.items()},
        {gas: average(shares, own) for gas, own in heats.items()},
    )
