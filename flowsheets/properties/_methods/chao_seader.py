"""The method for hydrocarbons of Chao and Seader."""

import math
from collections.abc import Mapping
from typing import Any

from pyomo.core import log

from flowsheets._constants import GAS_CONSTANT
from flowsheets.properties._methods import cubic
from flowsheets.properties._methods.algebra import average, polynomial, smooth_min
from flowsheets.properties._methods.lee_kesler import LeeKesler
from flowsheets.properties._methods.method import Fractions, Method
from flowsheets.properties._methods.substance import (
    SOLUBILITY,
    Substance,
    ValidRange,
)
from flowsheets.properties.mixture import Phase
from pyomo_dsdavb import InputError


class ChaoSeader(Method):
    """Chao and Seader's K-values (AIChE J. 7, 1961) with Lee and Kesler's enthalpies."""

    _QUANTITIES = (*Method._QUANTITIES, SOLUBILITY)
    _REDUCED_RANGE = (0.5, 1.3)

    def __init__(self, substances: Mapping[str, Substance]) -> None:
        super().__init__(substances)
        self._constants = {}
        for name, substance in substances.items():
            if substance.regular_solution is None:
                raise InputError(f"{name!r} has no Chao-Seader constants. Use 'peng-robinson'.")
            self._constants[name] = substance.regular_solution
        self._equation = cubic.RedlichKwong(substances)
        self._enthalpy = LeeKesler(substances)

    def validities(self) -> list[ValidRange]:
        low, high = self._REDUCED_RANGE
        critical = {name: s.critical_temperature for name, s in self._substances.items()}
        return super().validities() + [
            ValidRange(name, "Chao-Seader fugacity", low * t, high * t)
            for name, t in critical.items()
        ]

    def liquid(
        self, block: Any, prefix: str, temperature: Any, pressure: Any, x: Fractions
    ) -> Phase:
        constants = self._constants.items()
        mean = average(x, {name: c.volume * c.solubility_parameter for name, c in constants})
        mean = mean / average(x, {name: c.volume for name, c in constants})
        log_phi = {
            name: c.volume / GAS_CONSTANT * (c.solubility_parameter - mean) ** 2 / temperature
            + self._log_pure_fugacity_coefficient(name, temperature, pressure)
            for name, c in constants
        }
        departure = self._enthalpy.departure(block, prefix, temperature, pressure, x, liquid=True)
        density = self.liquid_density(temperature, x)
        return Phase(log_phi, self._gas_enthalpy(temperature, x) + departure, density)

    def vapor(
        self, block: Any, prefix: str, temperature: Any, pressure: Any, y: Fractions
    ) -> Phase:
        real = self._equation.vapor(block, prefix, temperature, pressure, y)
        departure = self._enthalpy.departure(block, prefix, temperature, pressure, y, liquid=False)
        return self._gas(temperature, pressure, y, real._replace(enthalpy=departure))

    def _log_pure_fugacity_coefficient(self, name: str, temperature: Any, pressure: Any) -> Any:
        substance, omega = self._substances[name], self._constants[name].acentric_factor
        # Beyond its range the polynomial turns over, which would give false boiling points.
        tr = smooth_min(temperature / substance.critical_temperature, self._REDUCED_RANGE[1], 1e-3)
        pr = pressure / substance.critical_pressure
        constant = 5.75748 + omega * (0.025 * 0.6 - 4.23893)
        log10 = (
            polynomial((constant, 8.65808 * omega - 4.985, 2.02299, -3.15224 * omega), tr)
            - (3.01761 + 1.2206 * omega) / tr
            + polynomial((0.08427 - 0.025 * omega, 0.26667, -0.31138), tr) * pr
            + polynomial((-0.02655, 0.02883), tr) * pr**2
        )
        return math.log(10) * log10 - log(pr)
