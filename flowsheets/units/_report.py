"""A unit's `report()`, laid out as IDAES's is, in the units that engineers read."""

import math
import sys
from typing import Any

from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.core import value
from pyomo.core.base.units_container import units

from flowsheets.units._streams import conditions

_WIDTH = 84
_ROWS = {
    "flow": "Flow, kmol/h",
    "mass_flow": "Mass flow, kg/h",
    "temperature": "Temperature, K",
    "pressure": "Pressure, bar",
    "vapor_fraction": "Vapour fraction",
}


def write_report(
    unit: Any, figures: dict[str, Any], streams: list[str], dof: bool, ostream: Any, prefix: str
) -> None:
    """`figures` holds Vars and Params by their titles."""
    import pandas as pd  # slow to import, and no solve needs it

    width = max(map(len, figures))
    performance = [f"{title:<{width}} : {_figure(item)}" for title, item in figures.items()]
    performance += [f"Local Degrees of Freedom: {degrees_of_freedom(unit)}"] if dof else []
    table = pd.DataFrame({name: _stream(unit.stream(name)) for name in streams})
    table_lines = table.to_string(float_format="{:.5g}".format, na_rep="-").splitlines()
    lines = ["", "=" * _WIDTH, f"{prefix}Unit : {unit.name}"]
    for title, body in (("Unit Performance", performance), ("Stream Table", table_lines)):
        lines += ["-" * _WIDTH, f"{prefix}    {title}", "", *(f"{prefix}    {x}" for x in body)]
    (ostream or sys.stdout).write("\n".join([*lines, "=" * _WIDTH, ""]))


def _figure(item: Any) -> str:
    number, unit = value(item, exception=False), str(units.get_units(item))
    number = math.nan if number is None else number
    if unit == "Pa":
        number, unit = number / 1e5, "bar"
    unit = "" if unit in ("None", "dimensionless") else unit
    state = "fixed" if item.is_fixed() else ""
    return f"{number:>10.6g} {unit:<4} {state}".rstrip()


def _stream(state: Any) -> dict[str, float]:
    figures = conditions(state)
    fractions = {f"Mole fraction of {name}": x for name, x in figures["mole_fractions"].items()}
    return {title: figures[key] for key, title in _ROWS.items()} | fractions
