"""What a unit is built of, for whoever prices it. A unit lists these in `_equipment()`.

Each size is a number or a Pyomo expression without units: m, m², m³, kg, K, kW, and absolute Pa.
"""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Tower:
    """`stack` is the height of the trays or packing alone, and `pressure` that at the top."""

    diameter: Any
    stack: Any
    pressure: Any
    trays: Any = None  # real ones; None if it is packed
    wall: Any = None  # the height of a dividing wall


@dataclass(frozen=True)
class Drum:
    """A vessel that holds a liquid flow, in m³/s, for long enough to settle."""

    flow: Any
    pressure: Any


@dataclass(frozen=True)
class Duty:
    """Heat that a utility must add or take, while the process goes from one temperature to another.

    `kind` is "condenser" or "cooler", which take heat, or "reboiler" or "heater".
    """

    kind: str
    duty: Any
    inlet_temperature: Any
    outlet_temperature: Any
    pressure: Any
    # Where the search sets the temperature, through a pressure, about where it may lie.
    searched_temperatures: tuple[float, float] | None = None


@dataclass(frozen=True)
class Exchanger:
    """Heat from one process stream to another, across a mean temperature difference."""

    duty: Any
    difference: Any
    pressure: Any


def links_of(column: Any, kind: str) -> list[Any]:
    """The active `HeatLink`s on a column's "condenser" or "reboiler"."""
    links = vars(column._end(kind)).get("_links", {}).get(kind, ())
    return [link for link in links if link.active and link.model() is column.model()]


def utility_duty(column: Any, kind: str) -> Any:
    """The part of a condenser's or reboiler's duty that no heat link carries, in kW with units."""
    duty = getattr(column, f"{kind}_duty")
    for link in links_of(column, kind):
        duty = duty - link.duty
    return duty
