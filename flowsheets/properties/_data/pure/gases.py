"""Which components are dissolved gases, and their Henry's constants."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from flowsheets._arrays import Floats
from flowsheets._constants import GAS_CONSTANT, STANDARD_TEMPERATURE, WATER, ZERO_CELSIUS
from flowsheets.properties._data.interactions import CHEMSEP_HENRY, SANDER_CURVES, table
from flowsheets.properties._data.pure import psrk
from flowsheets.properties._methods.henry import HenryPair
from flowsheets.properties._methods.substance import Origin, Substance

_NEVER_LIQUID = 315.0  # K; with a critical point below this, cooling water condenses nothing
# Inorganic gases that do condense, but that NRTL has no parameters for.
_SOLUBLE = {
    "7664-41-7": "ammonia",
    "7782-50-5": "chlorine",
    "463-58-1": "carbonyl sulfide",
    "7783-06-4": "hydrogen sulfide",
    "7446-09-5": "sulfur dioxide",
    "2551-62-4": "sulfur hexafluoride",
    "7803-51-2": "phosphine",
}
_AGREEMENT = 0.5  # in ln H
_CAGE = 180.0  # J/(mol K), the heat capacity that water gains around a sparingly soluble gas
_SPARINGLY = 18.0  # ln(H / Pa)


def is_light_gas(substance: Substance) -> bool:
    """One that Peng-Robinson's equation is made for."""
    is_sour = substance.cas in ("7783-06-4", "463-58-1")
    return is_sour or substance.critical_temperature < _NEVER_LIQUID


def _is_gas(substance: Substance) -> bool:
    return substance.critical_temperature < _NEVER_LIQUID or substance.cas in _SOLUBLE


def henry_pairs(substances: Mapping[str, Substance], excepted: Collection[str]) -> list[HenryPair]:
    """Of each gas with each solvent. With no solvent, the gases themselves form the liquid."""
    gases = [name for name, s in substances.items() if _is_gas(s) and name not in excepted]
    solvents = [name for name, s in substances.items() if s.is_volatile and name not in gases]
    return [_pair(gas, solvent, substances) for gas in gases for solvent in solvents]


def _pair(gas: str, solvent: str, substances: Mapping[str, Substance]) -> HenryPair:
    critical = substances[solvent].critical_temperature
    coldest = min(0.4 * critical, 260.0)
    low = ZERO_CELSIUS if substances[solvent].cas == WATER else min(0.45 * critical, ZERO_CELSIUS)
    t = np.linspace(low, min(0.7 * critical, 420.0), 12)
    logs, origin = _log_constants(substances[gas], substances[solvent], t)
    a, b, c = np.linalg.lstsq(np.column_stack([t**0, 1 / t, np.log(t)]), logs)[0].tolist()
    return HenryPair(gas, solvent, a, b, c, coldest, origin)


def _log_constants(gas: Substance, solvent: Substance, t: Floats) -> tuple[Floats, Origin]:
    if solvent.cas == WATER and (measured := _in_water(gas.cas, t)):
        return measured
    if (predicted := psrk.by_groups(gas, solvent, t)) is not None:
        return predicted, Origin("predicted by PSRK", True, 0.2)
    origin = Origin("predicted by Soave's equation with no binary parameter", True, 1.0)
    return psrk.by_critical_points(gas, solvent, t), origin


def _in_water(cas: str, t: Floats) -> tuple[Floats, Origin] | None:
    """ChemSep's curves have the right curvature, but some are misprinted; Sander's have none."""
    key = f"{cas} {WATER}"
    bent, straight = table(CHEMSEP_HENRY).get(key), table(SANDER_CURVES).get(key)

    def logs(row: dict[str, float], at: Any) -> Any:
        return row["A"] + row["B"] / at + row["C"] * np.log(at) + row["D"] * at

    if bent and (
        not straight
        or abs(logs(bent, STANDARD_TEMPERATURE) - logs(straight, STANDARD_TEMPERATURE)) < _AGREEMENT
    ):
        return logs(bent, t), Origin("ChemSep's table of gases in water, in thermo", False, 0.05)
    if not straight:
        return None
    capacity = _CAGE if logs(straight, STANDARD_TEMPERATURE) > _SPARINGLY else 0.0
    bend = (
        capacity / GAS_CONSTANT * (np.log(t / STANDARD_TEMPERATURE) + STANDARD_TEMPERATURE / t - 1)
    )
    reference = "Sander's compilation for water, in thermo; extrapolated from room temperature"
    return logs(straight, t) - bend, Origin(reference, False, 0.15)
