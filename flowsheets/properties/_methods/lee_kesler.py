"""The enthalpy departure of Lee and Kesler (AIChE J. 21, 1975), with their mixing rules.

Here `cold` is 1 / Tr, `density` is 1 / Vr, and `ideal_density` is Pr / Tr.
"""

import math
from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from pyomo.core import exp

from flowsheets._constants import GAS_CONSTANT
from flowsheets.properties._methods.algebra import (
    average,
    note_held,
    polynomial,
    root,
    smooth_max,
    smooth_min,
)
from flowsheets.properties._methods.cubic import GAS_BRANCH_END, gas_branch
from flowsheets.properties._methods.substance import Substance

_REFERENCE_ACENTRIC_FACTOR = 0.3978


class _Fluid(NamedTuple):
    name: str
    b: tuple[float, float, float, float]
    c: tuple[float, float, float, float]
    d: tuple[float, float]
    beta: float
    gamma: float
    typical_liquid: tuple[float, float]  # its density is about first - second / cold**2

    def excess_compressibility(self, cold: Any, density: Any) -> Any:
        """Z - 1."""
        (b1, b2, b3, b4), (c1, c2, c3, c4) = self.b, self.c
        square = density**2
        damped = c4 * (self.beta + self.gamma * square) * exp(-self.gamma * square)
        return (
            polynomial((b1, -b2, -b3, -b4), cold) * density
            + (c1 - c2 * cold + (c3 + damped) * cold**3) * square
            + polynomial(self.d, cold) * density**5
        )

    def departure(self, cold: Any, density: Any, ideal_density: Any) -> Any:
        """(H - H_ideal) / (R Tc)."""
        (_, b2, b3, b4), (_, c2, c3, c4) = self.b, self.c
        square, cold_square = density**2, cold**2
        scaled = self.gamma * square
        damped = self.beta + 1 - (self.beta + 1 + scaled) * exp(-scaled)
        return (
            (ideal_density / density - 1) / cold
            - polynomial((b2, 2 * b3, 3 * b4), cold) * density
            - (0.5 * c2 - 1.5 * c3 * cold_square) * square
            + 0.2 * self.d[1] * density**5
            + 1.5 * c4 / self.gamma * cold_square * damped
        )

    def liquid_density(self, block: Any, prefix: str, cold: Any, ideal_density: Any) -> Any:
        # Relative to a typical liquid, constant bounds exclude the unstable root at every Tr.
        typical = self.typical_liquid[0] - self.typical_liquid[1] / cold**2

        def residual(relative: Any) -> Any:
            density = relative * typical
            return 1 + self.excess_compressibility(cold, density) - ideal_density / density

        return typical * root(block, f"{prefix}_{self.name}_density", residual, 1.05, (0.9, 4))

    def vapor_density(self, block: Any, prefix: str, cold: Any, ideal_density: Any) -> Any:
        def residual(z: Any) -> Any:
            return z - gas_branch(-z * self.excess_compressibility(cold, ideal_density / z))

        z = root(block, f"{prefix}_{self.name}_compressibility", residual, 0.95, (0.45, 20))
        note_held(block, z, GAS_BRANCH_END)
        return ideal_density / z


_FLUIDS = (
    _Fluid(
        "simple",
        (0.1181193, 0.265728, 0.154790, 0.030323),
        (0.0236744, 0.0186984, 0.0, 0.042724),
        (1.55488e-5, 6.23689e-5),
        0.65392,
        0.060167,
        (11.1, 5.6),
    ),
    _Fluid(
        "reference",
        (0.2026579, 0.331511, 0.027655, 0.203488),
        (0.0313385, 0.0503618, 0.016901, 0.041577),
        (4.8736e-5, 7.40336e-6),
        1.226,
        0.03754,
        (13.5, 7.0),
    ),
)


def _critical_compressibility(acentric_factor: Any) -> Any:
    return 0.2905 - 0.085 * acentric_factor


class LeeKesler:
    def __init__(self, substances: Mapping[str, Substance]) -> None:
        self._acentric = {name: s.acentric_factor for name, s in substances.items()}
        size = {  # the cube root of Vc / R
            name: math.cbrt(
                _critical_compressibility(s.acentric_factor)
                * s.critical_temperature
                / s.critical_pressure
            )
            for name, s in substances.items()
        }
        self._volume: dict[str, dict[str, float]] = {name: {} for name in substances}
        self._energy: dict[str, dict[str, float]] = {name: {} for name in substances}
        for i, j in combinations_with_replacement(substances, 2):
            critical = substances[i].critical_temperature * substances[j].critical_temperature
            self._volume[i][j] = (size[i] + size[j]) ** 3 / (8 if i == j else 4)
            self._energy[i][j] = self._volume[i][j] * math.sqrt(critical)

    def departure(
        self,
        block: Any,
        prefix: str,
        temperature: Any,
        pressure: Any,
        x: Mapping[str, Any],
        *,
        liquid: bool,
    ) -> Any:
        total = sum(x[name] for name in self._acentric)
        volume = sum(x[name] * average(x, row) for name, row in self._volume.items())
        critical = sum(x[name] * average(x, row) for name, row in self._energy.items()) / volume
        acentric = average(x, self._acentric) / total
        ideal_density = (
            volume * pressure / (total**2 * _critical_compressibility(acentric) * temperature)
        )
        cold = critical / temperature
        if liquid:
            cold = _where_liquid_exists(block, prefix, cold, ideal_density)
        find = _Fluid.liquid_density if liquid else _Fluid.vapor_density
        simple, reference = (
            fluid.departure(cold, find(fluid, block, prefix, cold, ideal_density), ideal_density)
            for fluid in _FLUIDS
        )
        weight = acentric / _REFERENCE_ACENTRIC_FACTOR
        return GAS_CONSTANT * critical * ((1 - weight) * simple + weight * reference)


def _where_liquid_exists(block: Any, prefix: str, cold: Any, ideal_density: Any) -> Any:
    """Hold Tr between 0.3 and a limit just short of where the liquid root vanishes."""
    hottest = 0.89 + 0.085 * smooth_min(ideal_density, 1, 1e-2)
    note_held(block, cold, 1 / hottest)
    held = smooth_min(smooth_max(cold, 1 / hottest, 2e-4), 1 / 0.3, 1e-3)
    # It is used some fifty times, and Pyomo would walk its expression for each.
    return root(block, f"{prefix}_inverse_reduced_temperature", lambda c: c - held, 1.4, (1, 3.4))
