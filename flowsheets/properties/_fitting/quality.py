"""How far the package's model, with the fitted parameters, is from the points."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from flowsheets._arrays import Floats
from flowsheets._constants import TROUTON
from flowsheets.properties._data.pairs.binary import Parameters
from flowsheets.properties._diagrams.binary import both, solubilities
from flowsheets.properties._equilibrium.azeotropes import binary_azeotropes
from flowsheets.properties._equilibrium.boiling import Boiling, Bubbles
from flowsheets.properties._fitting.points import Points
from flowsheets.properties._fitting.regression import solubilities_at

UNITS = {
    "temperature": "K",
    "pressure": "bar",
    "vapor": "mole fraction",
    "solubility": "mole fraction",
}
WORDS = {
    "temperature": "bubble temperature",
    "pressure": "bubble pressure",
    "vapor": "vapour",
    "solubility": "solubility",
}
_POOR = {"temperature": 0.5, "vapor": 0.015, "solubility": 0.03}  # mean errors
_STRAY = 3.0  # times that, for a single point
_POOR_FACTOR = 1.5  # in a solubility, however small
_SCATTER, _MOVED = 0.002, 0.01  # in y, and in an azeotrope's mole fraction
_FAR = 30.0  # K from the points, within which a gap is worth a warning


class Miss(NamedTuple):
    quantity: str
    size: float  # NaN where the model has no such state
    place: str
    log_factor: float = 0.0  # by which the relative volatility, or the solubility, is off


def at_temperatures(
    boiling: Boiling, x: Floats, temperature: Floats, start: Floats
) -> tuple[Floats, Bubbles]:
    """Bubble pressures, by the secant method on ln P against 1/T."""
    pressure, slope = start, TROUTON * temperature
    bubbles = boiling.bubbles(both(x), pressure)
    for _ in range(6):
        step = np.clip(np.nan_to_num(slope * (1 / bubbles.temperature - 1 / temperature)), -3, 3)
        pressure, before = pressure * np.exp(step), bubbles.temperature
        bubbles = boiling.bubbles(both(x), pressure, bubbles)
        moved = 1 / before - 1 / bubbles.temperature
        slope = np.divide(step, moved, out=slope, where=np.abs(moved) > 1e-9)
    return np.where(np.isnan(bubbles.temperature), np.nan, pressure), bubbles


def misses(boiling: Boiling, parameters: Parameters, tables: Sequence[Points]) -> list[Miss]:
    errors: list[Miss] = []
    for table in tables:
        nothing = np.zeros(len(table.x))
        if table.is_solubility:
            sides = zip(solubilities_at(parameters, table).T, (table.x, table.other), strict=True)
            columns = [("solubility", own, given, _factor(own, given)) for own, given in sides]
        else:
            bubbles = boiling.bubbles(both(table.x), table.pressure)
            pressure, _ = at_temperatures(boiling, table.x, table.temperature, table.pressure)
            columns = [
                ("temperature", bubbles.temperature, table.temperature, nothing),
                ("pressure", pressure / 1e5, table.pressure / 1e5, nothing),
                ("vapor", bubbles.y[:, 0], table.other, _factor(bubbles.y[:, 0], table.other)),
            ]
        for quantity, own, given, factors in columns:
            errors += [
                Miss(quantity, float(abs(own[row] - given[row])), table.places[row], factors[row])
                for row in np.flatnonzero(~np.isnan(given))
            ]
    return errors


def _factor(own: Floats, given: Floats) -> Floats:
    """NaN for a pure component."""
    is_mixed = (given > 0) & (given < 1)
    return np.abs(logit(np.where(is_mixed, own, np.nan)) - logit(np.where(is_mixed, given, np.nan)))


def sizes(errors: Sequence[Miss]) -> dict[str, list[float]]:
    known = {q: [m.size for m in errors if m.quantity == q and not np.isnan(m.size)] for q in UNITS}
    return {quantity: values for quantity, values in known.items() if values}


def poor_fit(errors: Sequence[Miss]) -> Iterator[str]:
    for quantity, has in (("temperature", "no bubble point"), ("solubility", "one liquid")):
        lost = [*{m.place: 0 for m in errors if m.quantity == quantity and np.isnan(m.size)}]
        if lost:
            yield f"The fit is poor: it has {has} at {len(lost)} point(s), first at {lost[0]}."
    for quantity, limit in _POOR.items():
        own = [miss for miss in errors if miss.quantity == quantity and not np.isnan(miss.size)]
        if not own:
            continue
        mean, worst = np.mean([m.size for m in own]), max(own, key=lambda miss: miss.size)
        unit = " K" if quantity == "temperature" else " in mole fraction"
        if mean > limit or worst.size > _STRAY * limit:
            yield (
                f"The fit is poor: the {WORDS[quantity]} is off by {mean:.2g}{unit} on average, "
                f"and by {worst.size:.2g} at {worst.place}. Check that point, the units and the "
                "components; or NRTL does not suit this pair."
            )
        elif quantity == "solubility":
            worst = max(own, key=lambda miss: miss.log_factor)
            if (factor := np.exp(worst.log_factor)) > _POOR_FACTOR:
                yield f"The fit is poor: a solubility is off {factor:.2g}-fold at {worst.place}."


def missed_azeotropes(boiling: Boiling, tables: Sequence[Points]) -> Iterator[Points]:
    """Those that the points show, and the model has elsewhere or not at all.

    Small errors in y move an azeotrope far, and it decides what a column can reach.
    """
    for table in tables:
        is_mixed = (table.x > 0) & (table.x < 1) & ~np.isnan(table.other)
        if table.is_solubility or not is_mixed.any() or not _is_one_curve(table):
            continue
        rows = np.c_[table.temperature, table.pressure, table.x, table.other][is_mixed]
        rows = rows[np.argsort(rows[:, 2])]
        rise = rows[:, 3] - rows[:, 2]
        crossings = np.flatnonzero(np.diff(rise > 0))
        if len(crossings) != 1 or min(rise.max(), -rise.min()) < _SCATTER:
            continue
        row = crossings[0]
        step = rows[row + 1] - rows[row]
        kelvin, pascal, x, _ = (rows[row] + step * rise[row] / (rise[row] - rise[row + 1]))[:, None]
        own = binary_azeotropes(boiling, float(pascal[0])).x[:, 0]
        if not (np.abs(own - x) < max(_MOVED, step[2] / 4)).any():
            yield Points(table.source, [], False, kelvin, pascal, x, x)


def _is_one_curve(table: Points) -> bool:
    return bool(np.ptp(table.temperature) < 0.2 or np.ptp(np.log(table.pressure)) < 0.02)


def unproven_gap(
    boiling: Boiling, tables: Sequence[Points], miscible: bool | None
) -> Iterator[str]:
    """Parameters that were fitted to boiling points alone often split a liquid that mixes."""
    if any(table.is_solubility for table in tables):
        return
    measured = np.concatenate([table.temperature for table in tables])
    low, high = measured.min(), measured.max()
    gap = solubilities(boiling, np.array([low, high, *np.linspace(low, low - _FAR, 4)]), 1e5)
    if len(gap) and miscible is not False:
        temperature, lean, rich = gap[0]
        fix = (
            "If the pair mixes, pass miscible=True. "
            "If it splits, add solubility points or pass miscible=False."
        )
        yield (
            f"The parameters give two liquids at {temperature:.0f} K, with {lean:.2g} and "
            f"{rich:.2g} of {boiling.names[0]!r}, and no solubility point shows that. "
            + ("Do not use them that cold." if miscible else fix)
        )
    elif miscible is False and not len(gap):
        yield (
            f"The parameters give one liquid from {low - _FAR:.0f} K to {high:.0f} K, though "
            "`miscible` is False. Add solubility points."
        )
