"""The methods that start from vapour pressures: Raoult's law, and NRTL."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.core import exp, log

from flowsheets.properties._methods import cubic, dimers
from flowsheets.properties._methods.algebra import average
from flowsheets.properties._methods.henry import HENRY, HenryPair, dissolved
from flowsheets.properties._methods.method import Fractions, Method, NrtlPair
from flowsheets.properties._methods.nrtl import NrtlActivity
from flowsheets.properties._methods.substance import (
    DIMERS,
    VAPOR_PRESSURE,
    VAPORIZATION,
    Source,
    Substance,
    ValidRange,
)
from flowsheets.properties.mixture import Phase


class Ideal(Method):
    """Raoult's law."""

    _QUANTITIES = (*Method._QUANTITIES, VAPOR_PRESSURE, VAPORIZATION)

    def liquid(
        self, block: Any, prefix: str, temperature: Any, pressure: Any, x: Fractions
    ) -> Phase:
        return self.liquid_with(temperature, pressure, x, dict.fromkeys(self.names, 0))

    def liquid_with(
        self, temperature: Any, pressure: Any, x: Fractions, log_activity: Mapping[str, Any]
    ) -> Phase:
        """The liquid at given ln gamma, which may be the mean of two liquids."""
        saturated, volumes = self._at(temperature, self._pure_liquids)
        log_pressure = log(pressure)
        log_henry, departure = self._dissolved(temperature, x)
        log_phi = {}
        for name in self._substances:
            if name in log_henry:
                log_phi[name] = log_henry[name] - log_pressure
                continue
            log_saturation, beyond, correction, departure[name] = saturated[name]
            log_phi[name] = log_activity[name] + log_saturation + beyond + correction - log_pressure
        enthalpy = self._gas_enthalpy(temperature, x) + average(x, departure)
        density = self._liquid_density(volumes, x)
        return Phase(log_phi, enthalpy, density, log_activity_coefficient=log_activity)

    def _pure_liquids(self, temperature: Any) -> tuple[dict[str, tuple[Any, ...]], dict[str, Any]]:
        """The terms of each solvent's ln phi, and its enthalpy departure; and the volumes."""
        subcritical, saturated = self._subcritical(temperature), {}
        for name, substance in self._substances.items():
            if name not in self.gases:
                held, log_saturation, beyond = substance.saturation(temperature, subcritical[name])
                correction, vapor_departure = self._saturated_vapor(name, held, log_saturation)
                departure = vapor_departure - substance.latent_heat(subcritical[name])
                saturated[name] = log_saturation, beyond, correction, departure
        return saturated, self._volumes(subcritical)

    def vapor(
        self, block: Any, prefix: str, temperature: Any, pressure: Any, y: Fractions
    ) -> Phase:
        ideal = cubic.Departure(dict.fromkeys(self.names, 0), 0, 1)
        return self._gas(temperature, pressure, y, ideal)

    def liquid_entropy(self, temperature: Any, pressure: Any, x: Fractions, phase: Phase) -> Any:
        """With the Poynting term that the fugacities lack. Else a liquid would take no work."""
        phi = {name: exp(log_phi) for name, log_phi in phase.log_fugacity_coefficient.items()}
        above_boiling = pressure * (1 - average(x, phi))
        volume = average(x, self.molar_mass) / phase.mass_density
        return self.entropy(temperature, pressure, x, phase) - volume * above_boiling / temperature

    def _saturated_vapor(self, name: str, temperature: Any, log_pressure: Any) -> tuple[Any, Any]:
        return 0, 0

    def _dissolved(self, temperature: Any, x: Fractions) -> tuple[dict[str, Any], dict[str, Any]]:
        return {}, {}


class Nrtl(Ideal):
    """An NRTL liquid under a Redlich-Kwong vapour.

    There is no heat of mixing: parameters fitted to phase equilibria often get even its sign wrong.
    """

    _QUANTITIES = (*Ideal._QUANTITIES, DIMERS)
    most_liquids = 2

    def __init__(
        self,
        substances: Mapping[str, Substance],
        pairs: list[NrtlPair],
        henry: Sequence[HenryPair] = (),
    ) -> None:
        super().__init__(substances, pairs)
        self._equation = cubic.RedlichKwong(substances)
        self._henry = list(henry)
        self.gases = list(dict.fromkeys(pair.gas for pair in henry))
        self.activity = NrtlActivity([n for n in self.names if n not in self.gases], pairs)
        acids = {n: s.dimer_entropy for n, s in substances.items() if s.dimer_entropy is not None}
        self._dimers = dimers.Dimers(acids) if acids else None

    def liquid(
        self, block: Any, prefix: str, temperature: Any, pressure: Any, x: Fractions
    ) -> Phase:
        log_activity = self.activity.log_coefficients(temperature, x)
        return self.liquid_with(temperature, pressure, x, log_activity)

    def vapor(
        self, block: Any, prefix: str, temperature: Any, pressure: Any, y: Fractions
    ) -> Phase:
        real = self._equation.vapor(block, prefix, temperature, pressure, y)
        if self._dimers:
            real = self._dimers.added_to(real, block, prefix, temperature, pressure, y)
        return self._gas(temperature, pressure, y, real)

    def _saturated_vapor(self, name: str, temperature: Any, log_pressure: Any) -> tuple[Any, Any]:
        # Without this, a pure component would miss its own boiling point and latent heat.
        pressure = exp(log_pressure)
        log_phi, enthalpy = self._equation.saturated(name, temperature, pressure)
        if (entropy := self._substances[name].dimer_entropy) is None:
            return log_phi, enthalpy
        # An acid's latent heat is measured to its real vapour, most of which is dimers.
        paired_log_phi, paired_enthalpy = dimers.pure_acid(entropy, temperature, pressure)
        return log_phi + paired_log_phi, enthalpy + paired_enthalpy

    def _dissolved(self, temperature: Any, x: Fractions) -> tuple[dict[str, Any], dict[str, Any]]:
        return dissolved(self._henry, temperature, x)

    def sources(self) -> list[Source]:
        used = [s for s in super().sources() if self._uses(s.components[0], s.quantity)]
        return used + [Source.of((p.gas, p.solvent), HENRY, p.origin) for p in self._henry]

    def validities(self) -> list[ValidRange]:
        return [v for v in super().validities() if self._uses(v.component, v.correlation)]

    def _uses(self, name: str, quantity: str) -> bool:
        return name not in self.gases or quantity not in (VAPOR_PRESSURE, VAPORIZATION)
