"""A priced plant as plain data, and what a reader should know about its prices."""

import math
from collections.abc import Iterator
from typing import Any

from pyomo.core import Objective, value
from pyomo.core.expr.visitor import identify_variables

from flowsheets.costing._inventory import units_in
from flowsheets.costing._money import name_prefix
from flowsheets.costing._service import Service
from flowsheets.costing._sizing import GJ_PER_KWH, Bill, Item, Plant, co2_per_gj
from flowsheets.costing._utilities import Utility
from pyomo_dsdavb import declare

_IDLE = 0.06  # kW; above what rounding off leaves of no duty
_NEAR = 5.0  # K
_LARGE_SHARE = 0.05  # of the installed cost
_IN_PARALLEL = ("exchangers", "machines")


def _utility(bill: Bill) -> Utility:
    if isinstance(bill.source, Utility):
        return bill.source
    return bill.source.levels[sum(value(past) > 0.5 for past in bill.source.passed_over)]


def _is_used(bill: Bill) -> bool:
    return bool(value(bill.rate) > _IDLE)


def _built(plant: Plant) -> list[Item]:
    return [item for item in plant.items if item.duty is None or value(item.duty) > _IDLE]


def _size(item: Item) -> str:
    sizes = item.sizes if item.duty is None else item.sizes | {"kW": item.duty}
    parts = [f"{float(f'{value(size):.3g}'):g} {unit}" for unit, size in sizes.items()]
    if item.price.fitted_size is not None and item.kind in _IN_PARALLEL:
        size, curve = item.price.fitted_size
        if (count := math.ceil(value(size) / curve.largest)) > 1:
            parts.append(f"{count} in parallel")
    return ", ".join(parts)


def _co2_rate(block: Any, bill: Bill) -> float:
    """In kW times kg/GJ. It is known if the utility in use gives it, whatever the others do."""
    factor = value(bill.co2)
    if math.isnan(factor):
        factor = value(co2_per_gj(block, _utility(bill)))
    return float(value(bill.rate) * factor)


def plant_view(block: Any) -> dict[str, list[Any]]:
    plant: Plant = block._plant
    prefix = name_prefix(block)
    equipment = [
        {
            "unit": prefix + item.unit,
            "item": item.name,
            "size": _size(item),
            "utility": item.bill and _utility(item.bill).name,
            "purchase": value(item.price.purchase),
            "installed": value(item.price.installed),
        }
        for item in _built(plant)
    ]
    used = [(_utility(bill), bill) for bill in plant.bills if _is_used(bill)]
    yearly, utilities = GJ_PER_KWH * value(block.hours), []
    for utility in plant.utilities:
        if bills := [bill for other, bill in used if other == utility]:
            power = sum(value(bill.rate) for bill in bills)
            row = {"name": utility.name, "kind": utility.kind, "power": power}
            row["energy"] = yearly * power
            row["cost"] = yearly * sum(value(bill.rate * bill.price) for bill in bills)
            row["co2"] = yearly * sum(_co2_rate(block, bill) for bill in bills) / 1000
            utilities.append(row)
    return {"equipment": equipment, "utilities": utilities}


def check_plant(block: Any) -> Iterator[str]:
    plant: Plant = block._plant
    yield from _omissions(plant)
    yield from _ranges(plant)
    for item in _built(plant):
        if item.bill is not None and isinstance(item.bill.source, Service):
            yield from _service(block, item, item.bill, item.bill.source)


def check_attached(flowsheet: Any) -> Iterator[str]:
    """Warn of a cost block that is outside the model, whose constraints the solver then misses."""
    model = flowsheet.model()
    for objective in model.component_data_objects(Objective, active=True):
        variables = identify_variables(objective.expr)
        if any(v.model() is not model and "_utility.uses" in v.name for v in variables):
            yield (
                "The block from plant_costs is not in the model, so its utilities need not serve "
                "and the cost is wrong. Add it: fs.costing = plant_costs(fs)."
            )


def _omissions(plant: Plant) -> Iterator[str]:
    for name, gap in plant.gaps:
        if value(gap.amount) > _IDLE:
            what = f"{gap.what} of '{name}'" if gap.what else f"'{name}'"
            yield f"plant_costs has no price for {what}, so its total leaves that out."
    known = {id(unit) for unit in plant.units}
    now = [unit for unit, _ in units_in(plant.flowsheet, plant.left_out)]
    if late := [plant.name_of(unit) for unit in now if id(unit) not in known]:
        yield f"The costs leave out {declare.listing(late)}, added later. Call plant_costs last."
    priced = {item.unit for item in plant.items}
    if gone := priced - {plant.name_of(unit) for unit in now}:
        yield (
            f"The costs include {declare.listing(sorted(gone))}, since deactivated or removed. "
            "Call plant_costs last."
        )


def _ranges(plant: Plant) -> Iterator[str]:
    items = [(item, value(item.price.installed)) for item in _built(plant)]
    total = sum(installed for _, installed in items)
    for item, installed in items:
        if item.price.fitted_size is None or installed <= _LARGE_SHARE * total:
            continue
        size, curve = value(item.price.fitted_size[0]), item.price.fitted_size[1]
        start = f"The price of the {item.name} of '{item.unit}' is extrapolated: its size is"
        if size < curve.smallest:
            yield f"{start} {size / curve.smallest:.0%} of the smallest in the correlation."
        elif size > curve.largest and item.kind not in _IN_PARALLEL:
            yield f"{start} {size / curve.largest:.1f} times the largest in the correlation."


def _service(block: Any, item: Item, bill: Bill, service: Service) -> Iterator[str]:
    utility, kelvin = _utility(bill), value(service.temperature)
    start = f"The {item.name} of '{item.unit}' works at {kelvin:.1f} K"
    if utility == service.levels[-1] and value(service.excess(utility)) > 0.01:
        yield (
            f"{start}, but {utility.name} serves only to {service.limit(utility):.1f} K. Its "
            f"price is extrapolated to {value(bill.price):.3g} USD/GJ; give a Utility that serves."
        )
    elif not service.is_decided:
        for other in service.levels:
            price, excess = value(block.price[other.name]), value(service.excess(other))
            if 1.2 * price >= value(bill.price) or other.fired or excess > _NEAR:
                continue
            yield (
                f"{start} and pays {value(bill.price):.3g} USD/GJ, while {other.name} costs "
                f"{price:.3g} and serves to {service.limit(other):.1f} K. "
                + (
                    "A little more room, through the pressure or the temperature, would save that."
                    if excess > -_NEAR
                    else "Prices were ranked when plant_costs was called; pass it this one."
                )
            )
    if kelvin < block._plant.basis.material.coldest:
        yield f"{start}, where carbon steel is brittle. Price it with material='stainless steel'."
