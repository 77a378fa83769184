"""Carboxylic acids pair up in the vapour: an ideal mixture of monomers and dimers.

Mole fractions and molar quantities count a dimer as two molecules, as the balances do. With
k_i = sqrt(K_i P), and 2 sqrt(K_i K_j) as the constant of a mixed dimer, the dimers' share of all
particles is s**2, where

    s = (1 + s**2) sum(k_i y_i / (1 + 2 k_i s)),    phi_i = (1 + s**2) / (1 + 2 k_i s).
"""

import math
from collections.abc import Mapping
from typing import Any

from pyomo.core import exp, log, sqrt

from flowsheets._constants import ATMOSPHERE, GAS_CONSTANT
from flowsheets.properties._methods.algebra import root, smooth_max
from flowsheets.properties._methods.cubic import Departure

# Miyamoto et al., J. Chem. Eng. Data 44 (1999) 48. Per mole of dimer, with K in 1/atm.
ENTHALPY = -58500.0
ENTROPY, FORMIC_ENTROPY = -136.0, -149.0
_COLDEST = 230.0  # K; below it all acid is paired, and a larger K would only trouble Newton


def _strength(entropy: float, temperature: Any, pressure: Any) -> Any:
    """The k of the module's docstring."""
    exponent = (entropy - ENTHALPY / temperature) / (2 * GAS_CONSTANT)
    return sqrt(pressure / ATMOSPHERE) * exp(exponent)


def _pairing(k: Any, acid: Any) -> Any:
    """The module's s, if all acids have one k. Newton may leave their fraction below zero."""
    return 2 * k * acid / (1 + sqrt(smooth_max(1 + 4 * k**2 * acid * (2 - acid), 0.01, 1e-6)))


def pure_acid(entropy: float, temperature: Any, pressure: Any) -> tuple[Any, Any]:
    """ln phi and the enthalpy departure."""
    k = _strength(entropy, temperature, pressure)
    spread = sqrt(1 + 4 * k**2)
    return -log((1 + spread) / 2), ENTHALPY / 2 * (1 - 1 / spread)


class Dimers:
    """`entropies` are those of dimerisation, by the names of the acids."""

    def __init__(self, entropies: Mapping[str, float]) -> None:
        self.entropies = dict(entropies)
        self._strongest = max(entropies.values())

    def added_to(
        self,
        real: Departure,
        block: Any,
        prefix: str,
        temperature: Any,
        pressure: Any,
        y: Mapping[str, Any],
    ) -> Departure:
        """`real` holds the physical forces alone."""
        k = _strength(self._strongest, smooth_max(temperature, _COLDEST, 0.1), pressure)
        ratios = {
            name: math.exp((entropy - self._strongest) / (2 * GAS_CONSTANT))
            for name, entropy in self.entropies.items()
        }
        total = sum(y.values())
        strong = sum(y[name] for name, ratio in ratios.items() if ratio == 1)
        weak = {name: ratio for name, ratio in ratios.items() if ratio != 1}

        def residual(s: Any) -> Any:
            # A weaker acid counts as less of the strongest, which keeps this nearly linear.
            rest = sum(y[n] * r * (1 + 2 * k * s) / (1 + 2 * r * k * s) for n, r in weak.items())
            return s - _pairing(k, (strong + rest) / total)

        if weak:
            s = root(block, f"{prefix}_pairing", residual, 0.5, (-1e-6, 1.0))
        else:
            s = _pairing(k, strong / total)
        molecules = 1 + s**2  # for each particle
        common = log(molecules)
        log_phi = {name: own + common for name, own in real.log_fugacity_coefficient.items()}
        for name, ratio in ratios.items():
            log_phi[name] = log_phi[name] - log(smooth_max(1 + 2 * ratio * k * s, 0.01, 1e-6))
        return Departure(
            log_phi, real.enthalpy + ENTHALPY * s**2 / molecules, real.compressibility / molecules
        )
