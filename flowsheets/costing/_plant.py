"""The cost block of a whole flowsheet: its options and its components."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pyomo.core import Any as AnyValue
from pyomo.core import Block, Expression, Param
from pyomo.core.base.block import BlockData
from pyomo.core.base.units_container import units
from pyomo.gdp import Disjunct
from pyomo.network import Port

from flowsheets.costing._bases import BASES, COST_INDEX, MATERIALS, REBOILERS
from flowsheets.costing._inventory import equipment_of, plain, units_in
from flowsheets.costing._money import ANNUAL, cost_view
from flowsheets.costing._remarks import check_attached, check_plant, plant_view
from flowsheets.costing._sizing import GJ_PER_KWH, Plant, Sizer
from flowsheets.costing._utilities import KINDS, Utility, checked, site_utilities
from pyomo_dsdavb import InputError, declare

TRANSFER = {
    **dict.fromkeys(("condenser", "cooler"), 0.852),
    **dict.fromkeys(("reboiler", "heater", "exchanger"), 0.568),
}


def plant_costs(
    fs: Any,
    basis: str = "turton",
    *,
    material: str = "carbon steel",
    reboiler: str = "thermosiphon",
    year: int | None = None,
    payback: float = 3.0,
    hours: float = 8000.0,
    utilities: Sequence[Utility] | None = None,
    prices: Mapping[str, float] | None = None,
    make_up: Mapping[Any, float] | None = None,
    exclude: Sequence[Any] = (),
) -> Any:
    """A block that sizes and prices every unit in `fs`. Call it last, and add it to the model.

    Each duty buys the cheapest utility that serves at its temperature. Where a column's pressure
    is searched, its utilities are decisions of the search. docs/costs.md has the correlations.

    Parameters
    ----------
    basis : "turton" or "luyben"
        Whose correlations price the equipment.
    material : "carbon steel", "stainless steel" or "nickel alloy"
    reboiler : "thermosiphon" or "kettle"
        Turton prices a large kettle at several times the fixed tubes of a thermosiphon.
    year : int
        Of Turton's equipment prices, 2024 unless given. Utility prices do not follow it.
    payback, hours : float
        The years over which the installed cost is spread, and the hours run in each.
    utilities : list of Utility
        These replace the defaults of their kinds.
    prices : dict
        USD/GJ by a utility's name.
    make_up : dict
        USD/kg by the inlet port of a stream that is bought, such as fresh solvent.
    exclude : list
        Units, or blocks that hold them, to leave out.

    Returns
    -------
    Block
        With the Expressions `total`, `investment`, `operating` and `cost[unit, kind]` in USD/year;
        `purchase[unit, item]` and `installed[unit, item]` in USD; `energy[kind]` in kW, for
        heating, cooling and electricity; and `co2` in t/year, which is NaN if a utility that
        may be bought has none.

    Examples
    --------
    >>> from flowsheets.thermally_coupled import build
    >>> fs = build().fs
    >>> fs.plant = plant_costs(fs, payback=5, prices={"low-pressure steam": 6.5})
    >>> [item for unit, item in fs.plant.purchase if unit == "c2"]
    ['shell', 'trays', 'condenser']
    >>> fs.plant.price["low-pressure steam"].value
    6.5
    """
    if not isinstance(fs, BlockData):
        raise InputError(f"plant_costs: {fs!r:.60} is no flowsheet. Give the block with the units.")
    site, left_out = site_utilities(utilities, prices), _blocks(exclude)
    pricing, metal = _one_of(BASES, basis, "basis"), _one_of(MATERIALS, material, "material")
    block = Block(concrete=True)
    for name, number in {
        "cost_index": _cost_index(year, basis),
        "payback": checked(payback, "plant_costs: payback", "year", 0.1),
        "hours": checked(hours, "plant_costs: hours", "hour/year", 1, 8784),
    }.items():
        block.add_component(name, Param(initialize=number, mutable=True))
    for name, table in (
        ("price", {u.name: u.price for u in site}),
        ("transfer_coefficient", TRANSFER),
    ):
        block.add_component(name, Param(list(table), initialize=table, mutable=True))
    # NaN spreads to every total that depends on it, and the solver refuses a model that uses one.
    unknown = [utility.name for utility in site if utility.co2 is None]
    block.co2_per_gj = Param(unknown, initialize=math.nan, mutable=True, within=AnyValue)
    catalogue = pricing(metal, block.cost_index, _one_of(REBOILERS, reboiler, "reboiler"))
    block._plant = plant = Plant(fs, left_out, catalogue, site)
    bought = _bought_streams(plant, {} if make_up is None else make_up)
    plant.units = block._priced_units = _units(plant)
    for unit in plant.units:
        sizer = Sizer(block, plant.name_of(unit))
        for part in equipment_of(unit):
            sizer.add(part)
    _add_costs(block, plant, bought)
    _add_energy(block, plant)
    declare.view(block, cost_view)
    declare.view(block, plant_view)
    declare.check(block, check_plant)
    if block.component_map(Block):  # the decisions
        declare.check(fs, check_attached)
    return block


def _one_of(table: Mapping[str, Any], given: Any, what: str) -> Any:
    if not (isinstance(given, str) and given in table):
        hint = declare.suggest(str(given), table)
        raise InputError(f"plant_costs has no {what} {given!r:.60}. {hint}")
    return table[given]


def _cost_index(year: Any, basis: str) -> float:
    if year is None:
        return COST_INDEX[max(COST_INDEX)]
    if basis == "luyben":
        raise InputError("plant_costs: Luyben's prices belong to no year. Leave `year` out.")
    if year not in list(COST_INDEX):
        raise InputError(
            f"plant_costs: year is {year!r:.60}. Give one from {min(COST_INDEX)} to "
            f"{max(COST_INDEX)}, or set the block's Param `cost_index` to that year's CEPCI."
        )
    return COST_INDEX[year]


def _blocks(given: Any) -> list[Any]:
    is_one = hasattr(given, "ctype") or isinstance(given, str) or not isinstance(given, Iterable)
    blocks = [given] if is_one else list(given)
    for block in blocks:
        if getattr(block, "ctype", None) not in (Block, Disjunct):
            raise InputError(f"plant_costs: exclude holds '{block!s:.60}'. Give the unit itself.")
    return blocks


def _units(plant: Plant) -> list[Any]:
    guarded = list(units_in(plant.flowsheet, plant.left_out))
    for unit, guard in guarded:
        # Where its disjunct is not chosen, nothing determines a unit's sizes.
        if guard is not None and equipment_of(unit):
            raise InputError(
                f"plant_costs: '{unit.name}' is in the disjunct '{guard.name}', so it may not "
                "exist. Put that disjunct in `exclude`, and let a constraint in it set a cost Var "
                "to the total of its own plant_costs(disjunct)."
            )
    if not guarded:
        raise InputError(
            f"plant_costs: '{plant.flowsheet.name}' holds no unit. Give the flowsheet, once its "
            "units are added."
        )
    return [unit for unit, _ in guarded]


def _bought_streams(plant: Plant, make_up: Any) -> list[tuple[str, Any]]:
    """For each make-up stream, the name of its unit and its cost in USD/h."""
    if not isinstance(make_up, Mapping):
        raise InputError(f"plant_costs: make_up is {make_up!s:.60}. Give {{inlet port: USD/kg}}.")
    streams = []
    for port, price in make_up.items():
        what = f"plant_costs: make_up['{port!s:.60}']"
        if getattr(port, "ctype", None) is not Port or port.is_indexed():
            raise InputError(f"{what} names no port. Give one, such as fs.mixer.solvent_inlet.")
        try:
            state = next(iter(port.vars["pressure"].values())).parent_block()
            flow = plain(state.flow_mass, units.kg / units.hour)
            unit = plant.name_of(port.parent_block())
        except (AttributeError, KeyError, RuntimeError):
            raise InputError(
                f"{what} is no stream of '{plant.flowsheet.name}' with a flow_mass. Give another."
            ) from None
        streams.append((unit, checked(price, what, "USD/kg") * flow))
    return streams


def _add_costs(block: Any, plant: Plant, bought: list[tuple[str, Any]]) -> None:
    for name in ("purchase", "installed"):
        table = {(i.unit, i.name): getattr(i.price, name) * units.USD for i in plant.items}
        block.add_component(name, Expression(list(table), initialize=table))
    capital: dict[tuple[str, str], Any] = defaultdict(int)
    running: dict[tuple[str, str], Any] = defaultdict(int)
    for item in plant.items:
        installed = block.installed[item.unit, item.name]
        capital[item.unit, item.kind] += installed / (block.payback * units.year)
    for bill in plant.bills:
        running[bill.unit, bill.kind] += GJ_PER_KWH * block.hours * bill.rate * bill.price * ANNUAL
    for unit, hourly in bought:
        running[unit, "make-up"] += block.hours * hourly * ANNUAL
    block.cost = Expression([*capital, *running], initialize=capital | running)
    block.investment = Expression(expr=sum((block.cost[key] for key in capital), 0 * ANNUAL))
    block.operating = Expression(expr=sum((block.cost[key] for key in running), 0 * ANNUAL))
    block.total = Expression(expr=block.investment + block.operating)


def _add_energy(block: Any, plant: Plant) -> None:
    rates = {
        kind: sum(bill.rate for bill in plant.bills if bill.source.kind == kind) * units.kW
        for kind in KINDS
    }
    block.energy = Expression(KINDS, initialize=rates)
    hourly = GJ_PER_KWH * sum(bill.rate * bill.co2 for bill in plant.bills) / 1000
    block.co2 = Expression(expr=block.hours * hourly * units.metric_ton / units.year)
