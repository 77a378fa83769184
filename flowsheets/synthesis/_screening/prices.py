"""Annual costs of sizes and duties, from the same correlations and utilities as `plant_costs`."""

import inspect
import math
from dataclasses import dataclass

from flowsheets.costing._bases import BASES, COST_INDEX, MATERIALS, Price
from flowsheets.costing._plant import TRANSFER, plant_costs
from flowsheets.costing._service import Service
from flowsheets.costing._sizing import GJ_PER_KWH
from flowsheets.costing._utilities import site_utilities
from flowsheets.synthesis._case.case import Case
from flowsheets.synthesis._screening.states import BoilingLiquid
from flowsheets.units._equipment import Duty
from flowsheets.units._hydraulics import NET_AREA, Load, downcomer_area, tray_flooding_area

_SPACING, _FLOODING = 0.6096, 0.8  # a column's defaults
_USUAL_EFFICIENCY = 0.65  # stands for O'Connell's
MARGIN = 1.5  # K; nearer to a utility's limit, its price starts to rise to the next


@dataclass(frozen=True)
class PricedDuty:
    """A priced duty. `level` counts the utilities from the mildest, as a decision does."""

    duty: float
    temperature: float
    cost: float
    rate: float  # USD/year for each kW of the utility alone
    level: int


class Prices:
    def __init__(self, case: Case) -> None:
        parameters = inspect.signature(plant_costs).parameters
        options = {name: item.default for name, item in parameters.items()} | case.costing
        self._basis = BASES[options["basis"]](
            MATERIALS[options["material"]], COST_INDEX[max(COST_INDEX)]
        )
        self._payback, self.hours = options["payback"], options["hours"]
        self._site = site_utilities(case.utilities, options["prices"])
        efficiency = case.tray_efficiency or 1
        self._efficiency = _USUAL_EFFICIENCY if isinstance(efficiency, str) else efficiency
        cooling, heating = self._service("condenser", 300), self._service("reboiler", 300)
        self.cooling_limits = [cooling.limit(u) + MARGIN for u in cooling.levels]
        self.coldest_outlet = self.cooling_limits[0] - 8  # K; of a cooler on the mildest coolant
        unfired = [u for u in heating.levels if not u.fired] or heating.levels
        self.heating_limits = [heating.limit(u) - MARGIN for u in unfired]

    def _service(self, kind: str, temperature: float) -> Service:
        duty = Duty(kind, 0, temperature, temperature, 0)
        return Service(duty, "heating" if kind == "reboiler" else "cooling", self._site)

    def _annual(self, *prices: Price | None) -> float:
        return float(sum(price.installed for price in prices if price) / self._payback)

    def heat(self, kind: str, duty: float, temperature: float, pressure: float) -> PricedDuty:
        """`kind` is 'reboiler', 'condenser' or 'cooler'."""
        service, duty, boils = self._service(kind, temperature), max(duty, 1e-3), kind == "reboiler"
        rate = GJ_PER_KWH * self.hours * service.price({u.name: u.price for u in self._site})
        flux = TRANSFER[kind] * service.difference()
        if boils:
            flux = min(flux, self._basis.max_boiling_flux or math.inf)
        level = 1 + sum(service.excess(utility) > 0 for utility in service.levels[:-1])
        furnace = self._basis.furnace(duty) if service.levels[level - 1].fired else None
        capital = self._annual(self._basis.exchanger(duty / flux, pressure, boils), furnace)
        return PricedDuty(duty, temperature, rate * duty + capital, rate, level)

    def link(self, duty: float, difference: float, pressure: float) -> float:
        area = duty / (TRANSFER["exchanger"] * difference)
        return self._annual(self._basis.exchanger(area, pressure))

    def pump(self, flow: float, state: BoilingLiquid, rise: float) -> float:
        power = flow / 3.6 * state.molar_mass / state.liquid_density * rise / 750
        grid = next(u.price for u in self._site if u.kind == "electricity")
        return self._annual(self._basis.pump(power, rise)) + GJ_PER_KWH * self.hours * grid * power

    def tower(self, area: float, stages: float, pressure: float, wall: float = 0) -> float:
        """The annual cost of a shell and its trays. `wall` counts the stages beside a wall."""
        basis, diameter = self._basis, math.sqrt(4 / math.pi * area)
        trays = max(stages - 2, 1) / self._efficiency
        height = basis.height(_SPACING * trays)
        divider = basis.wall(diameter, height, _SPACING * wall / self._efficiency) if wall else None
        shell = basis.vessel(diameter, height, pressure)
        return self._annual(shell, basis.trays(diameter, trays), divider)


def cross_section(state: BoilingLiquid, pressure: float, vapor: float, liquid: float) -> float:
    mass = state.molar_mass / 3.6
    load = Load(mass * liquid, mass * vapor, state.liquid_density, state.gas_density * pressure)
    net = tray_flooding_area(load, _SPACING, max(state.surface_tension, 1e-3)) / _FLOODING
    return float(max(net / NET_AREA, net + downcomer_area(load, _SPACING)))
