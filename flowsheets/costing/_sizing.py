"""Turns a unit's parts into priced equipment and utility bills."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo.core import Block

from flowsheets.costing._bases import Price, Turton
from flowsheets.costing._curves import at_least, at_most, positive
from flowsheets.costing._inventory import FlashDrum, Gap, Heat, Machine, Surface
from flowsheets.costing._service import Service
from flowsheets.costing._utilities import Utility
from flowsheets.units._equipment import Drum, Duty, Exchanger, Tower

GJ_PER_KWH = 0.0036
_IDLE = 0.1  # kW, over which heating turns to cooling
_MOTOR_EFFICIENCY = 0.9
_SETTLING, _SURGE = 600.0, 300.0  # s in a half-full decanter, and flash drum
_SOUDERS_BROWN = 0.08  # m/s
_VACUUM = 2e4  # Pa, below which ejectors or pumps cost enough to mention
_DRUM_LENGTH = 3.0  # diameters


@dataclass
class Bill:
    """The use of one utility. `rate` is in kW; `price` and `co2` are for each GJ."""

    unit: str
    kind: str
    rate: Any
    price: Any
    co2: Any
    source: Service | Utility


@dataclass
class Item:
    """A piece of equipment. `kind` is its heading in the view `costs`.

    `sizes` maps a unit of measure to the size in it.
    """

    unit: str
    name: str
    kind: str
    price: Price
    sizes: dict[str, Any]
    bill: Bill | None = None
    duty: Any = None  # kW; it is not built where this is zero


@dataclass
class Plant:
    """All that `plant_costs` has priced. It is kept on the cost block, so a clone has its own."""

    flowsheet: Any
    left_out: list[Any]
    basis: Turton
    utilities: list[Utility]
    units: list[Any] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    bills: list[Bill] = field(default_factory=list)
    gaps: list[tuple[str, Gap]] = field(default_factory=list)

    def name_of(self, unit: Any) -> str:
        return str(unit.getname(True, relative_to=self.flowsheet))


def co2_per_gj(block: Any, utility: Utility) -> Any:
    """In kg. For a utility that gives none, it is a Param whose value is NaN."""
    return block.co2_per_gj[utility.name] if utility.co2 is None else utility.co2


class Sizer:
    """Adds one unit's items and bills to the plant."""

    def __init__(self, block: Any, unit: str) -> None:
        self._block, self._unit = block, unit
        self._plant: Plant = block._plant
        self._basis = self._plant.basis

    def add(self, part: Any) -> None:
        match part:
            case Tower():
                self._tower(part)
            case Drum():
                volume = 2 * _SETTLING * positive(part.flow, 1e-8)
                self._drum(_diameter_of(volume), part.pressure, is_upright=False)
            case FlashDrum():
                self._flash_drum(part)
            case Duty():
                self._duty(part, part.kind)
            case Heat():
                self._heat(part.duty)
            case Exchanger():
                flux = self._block.transfer_coefficient["exchanger"]
                area = part.duty / (flux * at_least(part.difference, 0.5, 0.05))
                self._surface(Surface(area, part.duty, part.pressure))
            case Surface():
                self._surface(part)
            case Machine():
                self._machine(part)
            case _:
                gap = part if isinstance(part, Gap) else Gap(f"the {type(part).__name__.lower()}")
                self._plant.gaps.append((self._unit, gap))

    def _free_name(self, name: str) -> str:
        taken = {item.name for item in self._plant.items if item.unit == self._unit}
        names = [name, *(f"{name}_{number + 2}" for number in range(len(taken)))]
        return next(name for name in names if name not in taken)

    def _buy(
        self, name: str, kind: str, price: Price | None, sizes: dict[str, Any], **more: Any
    ) -> None:
        if price is not None:
            item = Item(self._unit, self._free_name(name), kind, price, sizes, **more)
            self._plant.items.append(item)

    def _vessel(
        self, name: str, diameter: Any, length: Any, pressure: Any, is_upright: bool = True
    ) -> None:
        sizes = {"m wide": diameter, "m tall" if is_upright else "m long": length}
        if (thickness := self._basis.thickness(diameter, pressure)) is not None:
            sizes["mm thick"] = 1000 * thickness
        self._buy(name, name, self._basis.vessel(diameter, length, pressure, is_upright), sizes)

    def _tower(self, tower: Tower) -> None:
        basis, diameter = self._basis, tower.diameter
        height = basis.height(tower.stack)
        self._vessel("shell", diameter, height, tower.pressure)
        self._plant.gaps.append((self._unit, Gap("the vacuum system", _VACUUM - tower.pressure)))
        if tower.trays is None:
            volume = math.pi / 4 * diameter**2 * tower.stack
            self._buy("packing", "packing", basis.packing(volume), {"m3": volume})
        else:
            self._buy("trays", "trays", basis.trays(diameter, tower.trays), {"trays": tower.trays})
        if tower.wall is not None:
            price = basis.wall(diameter, height, tower.wall)
            self._buy("wall", "wall", price, {"m tall": tower.wall})

    def _drum(self, diameter: Any, pressure: Any, is_upright: bool) -> None:
        self._vessel("drum", diameter, _DRUM_LENGTH * diameter, pressure, is_upright)

    def _flash_drum(self, drum: FlashDrum) -> None:
        velocity = _SOUDERS_BROWN * at_least(drum.density_ratio - 1, 0.1, 0.01) ** 0.5
        for_vapor = (4 / math.pi * positive(drum.vapor, 1e-6) / velocity) ** 0.5
        for_liquid = _diameter_of(2 * _SURGE * positive(drum.liquid, 1e-8))
        self._drum(at_least(for_vapor, for_liquid, 0.02), drum.pressure, is_upright=True)

    def _heat(self, duty: Duty) -> None:
        other = "cooler" if duty.kind == "heater" else "heater"
        for kind, heat in ((duty.kind, duty.duty), (other, -duty.duty)):
            self._duty(replace(duty, kind=kind, duty=positive(heat, _IDLE)), duty.kind)

    def _duty(self, duty: Duty, billed_as: str) -> None:
        block, name, boils = self._block, self._free_name(duty.kind), duty.kind == "reboiler"
        kind = "heating" if duty.kind in ("reboiler", "heater") else "cooling"
        service = Service(duty, kind, self._plant.utilities)
        if duty.searched_temperatures is not None:
            label, choice = f"{self._unit}.{name}", Block(concrete=True)
            block.add_component(f"{label}_utility".replace(".", "_"), choice)
            service.decide(choice, label, duty.searched_temperatures)
        co2 = service.chosen(lambda utility: co2_per_gj(block, utility))
        bill = Bill(self._unit, billed_as, duty.duty, service.price(block.price), co2, service)
        self._plant.bills.append(bill)
        flux = block.transfer_coefficient[duty.kind] * service.difference()
        if boils and self._basis.max_boiling_flux is not None:
            flux = at_most(flux, self._basis.max_boiling_flux, 0.5)
        area = duty.duty / flux
        price = self._basis.exchanger(area, duty.pressure, boils)
        self._buy(name, "exchangers", price, {"m2": area}, bill=bill, duty=duty.duty)
        if any(utility.fired for utility in service.levels):
            share = service.chosen(lambda utility: int(utility.fired))
            price = self._basis.furnace(duty.duty).times(share)
            self._buy("furnace", "exchangers", price, {}, duty=share * duty.duty)

    def _surface(self, surface: Surface) -> None:
        price = self._basis.exchanger(surface.area, surface.pressure)
        self._buy("exchanger", "exchangers", price, {"m2": surface.area, "kW": surface.duty})

    def _machine(self, machine: Machine) -> None:
        basis, power = self._basis, positive(machine.power, 0.01)  # none runs as a turbine
        grid = next(u for u in self._plant.utilities if u.kind == "electricity")
        price, drawn = self._block.price[grid.name], power / _MOTOR_EFFICIENCY
        bill = Bill(self._unit, "electricity", drawn, price, co2_per_gj(self._block, grid), grid)
        self._plant.bills.append(bill)
        if machine.kind == "pump":
            price = basis.pump(power, machine.pressure)
            self._buy("pump", "machines", price, {"kW": power}, bill=bill)
        else:
            self._buy("compressor", "machines", basis.compressor(power), {"kW": power})
            self._buy("motor", "machines", basis.motor(power), {"kW": power}, bill=bill)


def _diameter_of(volume: Any) -> Any:
    return (4 / math.pi / _DRUM_LENGTH * volume) ** (1 / 3)
