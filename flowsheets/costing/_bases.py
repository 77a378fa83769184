"""What equipment of a given size costs, after Turton et al. or Luyben. docs/costs.md has sources.

Sizes are in m, m², m³ and kW, and pressures in absolute Pa.
"""

import math
from dataclasses import dataclass
from typing import Any

from pyomo.core import log

from flowsheets._constants import ATMOSPHERE
from flowsheets.costing._curves import Curve, at_least, at_most, log_quadratic, positive, step

# The Chemical Engineering Plant Cost Index; for 2001, the figure that Turton's curves rest on.
COST_INDEX = dict(enumerate([
    397.0, 395.6, 402.0, 444.2, 468.2, 499.6, 525.4, 575.4, 521.9, 550.8, 585.7, 584.6,
    567.3, 576.1, 556.8, 541.7, 567.5, 603.1, 607.5, 596.2, 708.0, 816.0, 797.9, 800.0,
], 2001))  # fmt: skip

CURVES = {
    "vertical vessel": Curve((3.4974, 0.4485, 0.1074), 0.3, 520),
    "horizontal vessel": Curve((3.5565, 0.3776, 0.0905), 0.1, 628),
    # Fitted from 0.07 m², but it falls with size up to 0.27.
    "sieve tray": Curve((2.9949, 0.4465, 0.3961), 0.3, 12.3),
    "packing": Curve((2.4493, 0.9744, 0.0055), 0.03, 628),
    "fixed tubes": Curve((4.3247, -0.3030, 0.1634), 10, 1000),
    "kettle": Curve((4.4646, -0.5277, 0.3955), 10, 100),
    "furnace": Curve((7.3488, -1.1666, 0.2028), 1000, 100_000),
    "pump": Curve((3.3892, 0.0536, 0.1538), 1, 300),
    "compressor": Curve((2.2897, 1.3604, -0.1027), 450, 3000),
    "motor": Curve((2.4604, 1.4191, -0.1798), 75, 2600),
}
REBOILERS = {"thermosiphon": "fixed tubes", "kettle": "kettle"}
_VERTICAL, _HORIZONTAL = (2.25, 1.82), (1.49, 1.52)  # B1 and B2
_EXCHANGER, _PUMP = (1.63, 1.66), (1.89, 1.35)
_METAL_PACKING, _FURNACE, _MOTOR = 7.14, 2.19, 1.5
_THINNEST, _CORROSION = 0.0063, 0.00315  # m
_STRESS = 944 * 0.9  # bar, times the welds' efficiency


@dataclass(frozen=True)
class Material:
    """Factors on the purchase cost; the compressor's includes its installation."""

    vessel: float
    trays: float
    exchanger: float
    pump: float
    compressor: float
    coldest: float  # K, below which it turns brittle


MATERIALS = {
    "carbon steel": Material(1.0, 1.0, 1.0, 1.54, 2.78, 228),
    "stainless steel": Material(3.11, 1.83, 2.73, 2.31, 5.77, 0),
    "nickel alloy": Material(7.09, 5.6, 3.74, 4.36, 11.49, 0),
}


@dataclass(frozen=True)
class Price:
    """In USD. `fitted_size` is the size and the curve that gave the price, if one did."""

    purchase: Any
    installed: Any
    fitted_size: tuple[Any, Curve] | None = None

    def times(self, factor: Any) -> "Price":
        return Price(factor * self.purchase, factor * self.installed, self.fitted_size)


def _gauge(pressure: Any) -> Any:
    return (pressure - ATMOSPHERE) / 1e5


def wall_thickness(diameter: Any, pressure: Any) -> Any:
    """In m. Turton adds a quarter below half a bar; here that sets in from about 0.8 bar."""
    design = at_most(_gauge(pressure) + 1, 1000, 1)  # the formula has a pole at 1,416 bar
    needed = design * diameter / (2 * (_STRESS - 0.6 * design)) + _CORROSION
    least = _THINNEST * (1 + 0.25 * step(0.68e5 - pressure, 0.07e5))
    return at_least(needed, least, 0.02 * _THINNEST)


def _pressure_factor(constants: tuple[float, float, float], lowest: float, pressure: Any) -> Any:
    return log_quadratic(constants, log(at_least(_gauge(pressure), lowest, 0.2)))


class Turton:
    """Module costing: the installed cost is the bare module's."""

    max_boiling_flux: float | None = 31.5  # kW/m²; hotter steam would only blanket the tubes

    def __init__(self, material: Material, cost_index: Any, reboiler: str = "fixed tubes") -> None:
        self.material, self._inflation = material, cost_index / COST_INDEX[2001]
        self._reboiler = reboiler

    def _price(self, curve: str, size: Any, purchase: Any, installed: Any) -> Price:
        base = self._inflation * CURVES[curve](size)
        return Price(base * purchase, base * installed, (size, CURVES[curve]))

    def _module(self, curve: str, size: Any, terms: tuple[float, float], factor: Any) -> Price:
        return self._price(curve, size, factor, terms[0] + terms[1] * factor)

    def height(self, stack: Any) -> Any:
        return stack + 4.27  # 4 ft above the top tray, and a sump of 10 ft

    def thickness(self, diameter: Any, pressure: Any) -> Any:
        return wall_thickness(diameter, pressure)

    def vessel(self, diameter: Any, length: Any, pressure: Any, is_upright: bool = True) -> Price:
        factor = self.material.vessel * wall_thickness(diameter, pressure) / _THINNEST
        volume = math.pi / 4 * diameter**2 * length
        if is_upright:
            return self._module("vertical vessel", volume, _VERTICAL, factor)
        return self._module("horizontal vessel", volume, _HORIZONTAL, factor)

    def wall(self, diameter: Any, length: Any, height: Any) -> Price:
        """A dividing wall costs as much for each m² as a shell that holds no pressure."""
        volume = math.pi / 4 * diameter**2 * length
        shell = self._module("vertical vessel", volume, _VERTICAL, self.material.vessel)
        return Price(shell.purchase, shell.installed).times(height / (math.pi * length))

    def trays(self, diameter: Any, count: Any) -> Price | None:
        few = at_most(log(at_least(count, 1, 0.01)), math.log(20), 0.02)
        factor = count * self.material.trays * log_quadratic((0.4771, 0.08516, -0.3473), few)
        return self._price("sieve tray", math.pi / 4 * diameter**2, factor, factor)

    def packing(self, volume: Any) -> Price | None:
        return self._price("packing", volume, _METAL_PACKING, _METAL_PACKING)

    def exchanger(self, area: Any, pressure: Any, boils: bool = False) -> Price:
        factor = _pressure_factor((0.03881, -0.11272, 0.08183), 5, pressure)
        curve = self._reboiler if boils else "fixed tubes"
        return self._module(curve, area, _EXCHANGER, self.material.exchanger * factor)

    def furnace(self, duty: Any) -> Price:
        return self._price("furnace", duty, 1, _FURNACE)

    def pump(self, power: Any, pressure: Any) -> Price:
        factor = _pressure_factor((-0.3935, 0.3957, -0.00226), 10, pressure)
        return self._module("pump", power, _PUMP, self.material.pump * factor)

    def compressor(self, power: Any) -> Price:
        installed = self.material.compressor
        purchase = installed / MATERIALS["carbon steel"].compressor
        return self._price("compressor", power, purchase, installed)

    def motor(self, power: Any) -> Price:
        return self._price("motor", power, 1, _MOTOR)


class Luyben(Turton):
    """One figure for a vessel with its internals, and one for an exchanger, at any pressure.

    Machines and furnaces, and the ratios between materials, stay Turton's.
    """

    max_boiling_flux = None

    def _capital(self, cost: Any, terms: tuple[float, float], factor: float) -> Price:
        cost = cost * ((terms[0] + terms[1] * factor) / sum(terms))
        return Price(cost, cost)

    def height(self, stack: Any) -> Any:
        return 1.2 * positive(stack, 1e-3)

    def thickness(self, diameter: Any, pressure: Any) -> Any:
        return None

    def vessel(self, diameter: Any, length: Any, pressure: Any, is_upright: bool = True) -> Price:
        cost = 17_640 * positive(diameter, 1e-4) ** 1.066 * length**0.802
        return self._capital(cost, _VERTICAL, self.material.vessel)

    def wall(self, diameter: Any, length: Any, height: Any) -> Price:
        return self.vessel(diameter, length, None).times(height / (math.pi * length))

    def trays(self, diameter: Any, count: Any) -> Price | None:
        return None

    def packing(self, volume: Any) -> Price | None:
        return None

    def exchanger(self, area: Any, pressure: Any, boils: bool = False) -> Price:
        cost = 7296 * area * (area**2 + 0.01) ** ((0.65 - 1) / 2)  # straight through zero
        return self._capital(cost, _EXCHANGER, self.material.exchanger)


BASES = {"turton": Turton, "luyben": Luyben}
