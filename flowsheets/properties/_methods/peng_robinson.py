"""One equation of state for both phases."""

from collections.abc import Mapping
from typing import Any

from flowsheets.properties._methods import cubic
from flowsheets.properties._methods.method import CubicPair, Fractions, Method
from flowsheets.properties._methods.substance import (
    Substance,
)
from flowsheets.properties.mixture import Phase


class PengRobinson(Method):
    def __init__(self, substances: Mapping[str, Substance], pairs: list[CubicPair]) -> None:
        super().__init__(substances, pairs)
        interactions = {key: p.k_ij for p in pairs for key in ((p.i, p.j), (p.j, p.i))}
        self._equation = cubic.PengRobinsonEquation(substances, interactions)

    def liquid(
        self, block: Any, prefix: str, temperature: Any, pressure: Any, x: Fractions
    ) -> Phase:
        real = self._equation.phase(block, prefix, temperature, pressure, x, liquid=True)
        enthalpy = self._gas_enthalpy(temperature, x) + real.enthalpy
        density = self.liquid_density(temperature, x)
        return Phase(real.log_fugacity_coefficient, enthalpy, density)

    def vapor(
        self, block: Any, prefix: str, temperature: Any, pressure: Any, y: Fractions
    ) -> Phase:
        real = self._equation.phase(block, prefix, temperature, pressure, y, liquid=False)
        return self._gas(temperature, pressure, y, real)
