"""Checks and unit conversions for the numbers and names a user gives."""

import math
import unicodedata
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

from pyomo.core import value
from pyomo.core.base.units_container import units

from flowsheets._constants import ZERO_CELSIUS
from pyomo_dsdavb import InputError
from pyomo_dsdavb.declare import suggest


def number(given: Any, what: str) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
        raise InputError(f"{what} is {given!r}. Give a finite number.")
    return float(given)


def positive(given: Any, what: str) -> float:
    if number(given, what) <= 0:
        raise InputError(f"{what} is {given!r}. Give a positive number.")
    return float(given)


def in_units(given: Any, what: str, factors: Mapping[str, float]) -> float:
    """Convert to the first units that fit, times their factor. A plain number is kept as it is."""
    if not hasattr(given, "is_expression_type"):
        return number(given, what)
    magnitude, unit = number(value(given, exception=False), what), units.get_units(given)
    if unit is None or str(unit) == "dimensionless":
        return magnitude
    quantity = units.pint_registry.Quantity(magnitude, str(unit))
    for target, factor in factors.items():
        if quantity.is_compatible_with(target):
            return factor * float(quantity.m_as(target))
    raise InputError(f"{what} is in {unit}. Give it in units like {' or '.join(factors)}.")


def celsius_hint(kelvin: float) -> str:
    """To follow a message on a temperature that is too low."""
    return f" For {kelvin:g} degrees Celsius, that is {kelvin + ZERO_CELSIUS:g} K."


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def component(given: Any, names: Collection[str], where: str) -> str:
    """The member of `names` that is meant, whatever its letter case, spacing or Unicode form."""
    matches = [name for name in names if _folded(name) == _folded(str(given))]
    if not matches:
        raise InputError(f"{given!r} in {where} is not a component. {suggest(str(given), names)}")
    return str(given) if given in matches else matches[0]


def amounts(
    given: Any, molar_mass: Mapping[str, float], what: str, *, are_flows: bool = False
) -> dict[str, float]:
    """Molar amounts or flows of every component; those left out are zero."""
    if not hasattr(given, "items"):
        raise InputError(f"{what} is {given!r}. Give a dict from component name to amount.")
    moles: dict[str, float] = {}
    for key, amount in given.items():
        name = component(key, molar_mass, what)
        if name in moles:
            raise InputError(f"{name!r} appears twice in {what}. Give it once.")
        label = f"{name!r} in {what}"
        factors = {"mol/s": 1.0, "kg/s": 1 / molar_mass[name]}
        if not are_flows:
            factors |= {"mol": 1.0, "kg": 1 / molar_mass[name], "dimensionless": 1.0}
        moles[name] = in_units(amount, label, factors)
        if moles[name] < 0:
            raise InputError(f"{label} is negative. Give zero or more.")
    if not any(moles.values()):
        raise InputError(f"Everything in {what} is zero. Give some component a positive amount.")
    return {name: moles.get(name, 0.0) for name in molar_mass}
