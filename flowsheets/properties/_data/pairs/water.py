"""Liquids beside water, where the group methods can miss a solubility a hundredfold.

Henry's constants give ln gamma at infinite dilution. They are from Sander's compilation, as
shipped in `thermo`.
"""

import math

import numpy as np

from flowsheets._arrays import Floats
from flowsheets._constants import STANDARD_TEMPERATURE, WATER
from flowsheets.properties._data.interactions import SANDER_CONSTANTS, SANDER_CURVES, table
from flowsheets.properties._data.pairs.binary import fraction
from flowsheets.properties._methods.substance import Substance

MISCIBLE = 2.5  # ln gamma at infinite dilution, up to which a liquid mixes with water
SPARING = 5.5  # and from which its solubility is 1 / gamma


def dilute_log_coefficient(solute: Substance, predicted: float) -> float | None:
    """In water at room temperature, or None without a constant that the prediction bears out."""
    # An acid's vapour pressure is mostly that of its dimers.
    if not solute.is_volatile or solute.dimer_entropy is not None:
        return None
    log_pressure = solute.log_saturation_pressure(STANDARD_TEMPERATURE)
    rows = [table(name).get(f"{solute.cas} {WATER}") for name in (SANDER_CURVES, SANDER_CONSTANTS)]
    logs = [
        r["A"]
        + r["B"] / STANDARD_TEMPERATURE
        + r["C"] * math.log(STANDARD_TEMPERATURE)
        - log_pressure
        for r in rows
        if r
    ]
    # The compilation holds guesses, and solutes that react with water.
    logs = [log for log in logs if 0.6 * predicted - 1 < log < 1.7 * predicted + 1]
    if len(logs) == 2 and min(logs) > MISCIBLE:
        return float(np.median([*logs, predicted]))
    return float(min(logs)) if logs else None


def warmed(tie_line: Floats, temperature: float, to: float) -> Floats:
    """The logits of a solute beside water, carried to another temperature.

    Its solubility in water has a flat minimum near room temperature. That of water in it rises as
    hydrogen bonds break: the exponent gives water in hexane a heat of solution of 32 kJ/mol.
    """
    log_water = np.log(fraction(-tie_line[1])) * (temperature / to) ** 1.7
    return np.array([tie_line[0], np.log(-np.expm1(log_water)) - log_water])
