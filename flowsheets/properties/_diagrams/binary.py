"""T-x-y and x-y diagrams."""

from collections.abc import Sequence

import numpy as np

from flowsheets._arrays import Floats
from flowsheets.properties._diagrams import series as parts
from flowsheets.properties._diagrams.series import Chart, azeotrope_marks, in_bar, series, thinned
from flowsheets.properties._equilibrium.azeotropes import binary_azeotropes
from flowsheets.properties._equilibrium.boiling import Boiling, Bubbles

_TAIL = np.geomspace(1e-6, 0.02, 28)  # a wide-boiling pair changes most next to its ends
FRACTIONS = np.concatenate([[0], _TAIL, np.linspace(0.025, 0.975, 96), 1 - _TAIL[::-1], [1]])
_PROBES = 1 / (1 + np.exp(np.linspace(5, -5, 21)))
_LEAST_DEPTH = 20.0  # K below the lowest bubble point to which solubilities are drawn


def both(first: Floats) -> Floats:
    return np.column_stack([first, 1 - first])


def bubble_curve(boiling: Boiling, pressure: float) -> Bubbles:
    """By rising fraction of the first component, with the exact ends of a three-phase line."""
    curve = boiling.bubbles(both(FRACTIONS), pressure)
    if not curve.share.any():
        return curve
    rows = _three_phase_rows(curve)
    ends = np.concatenate([liquid[rows] for liquid in curve.liquids()])
    return boiling.bubbles(both(np.sort([*FRACTIONS, *ends[:, 0]])), pressure)


def _three_phase_rows(curve: Bubbles) -> list[int]:
    """The middle of each run of two liquids."""
    edges = np.flatnonzero(np.diff(np.pad(curve.share > 1e-6, 1)))
    return [int(row) for row in (edges[::2] + edges[1::2] - 1) // 2]


def _three_phase_lines(curve: Bubbles, height: Floats) -> list[Chart]:
    first, second = curve.liquids()
    lines = [
        [[first[row, 0], height[row]], [second[row, 0], height[row]]]
        for row in _three_phase_rows(curve)
    ]
    return series("heavy", "two liquids boil", lines, parts.TWO_LIQUIDS)


def xy_frame(names: Sequence[str], pressure: float) -> Chart:
    first, second = names
    return {
        "title": f"{first} and {second} at {in_bar(pressure)}",
        "labels": [f"mole fraction of {first} in the {phase}" for phase in ("liquid", "vapour")],
        "x_range": [0, 1],
        "y_range": [0, 1],
        "series": series("guide", "", [[[0, 0], [1, 1]]], parts.DATA),
    }


def xy_chart(boiling: Boiling, pressure: float) -> Chart:
    chart, curve = xy_frame(boiling.names, pressure), bubble_curve(boiling, pressure)
    volatility = curve.log_k[:, 0] - curve.log_k[:, 1]
    has_azeotrope = (volatility > 0).any() and (volatility < 0).any()
    azeotropes = binary_azeotropes(boiling, pressure) if has_azeotrope else curve[:0]
    chart["series"] += [
        *series("line", "equilibrium", [_drawn(np.c_[curve.x[:, 0], curve.y[:, 0]])], parts.LIQUID),
        *_three_phase_lines(curve, curve.y[:, 0]),
        *azeotrope_marks(azeotropes, azeotropes.x[:, [0, 0]]),
    ]
    return chart


def _drawn(points: Floats) -> Floats:
    return points if np.isnan(points).any() else thinned(points, 3e-4)


def txy_chart(boiling: Boiling, pressure: float) -> Chart:
    first, second = boiling.names
    curve, azeotropes = bubble_curve(boiling, pressure), binary_azeotropes(boiling, pressure)
    kelvin = curve.temperature
    coldest, hottest = np.nanmin(kelvin), np.nanmax(kelvin)
    floor = coldest - max(_LEAST_DEPTH, 0.4 * float(hottest - coldest))
    ceiling = max(kelvin[_three_phase_rows(curve)], default=hottest)
    gap = solubilities(boiling, np.linspace(floor, ceiling, 60), pressure)
    if not curve.share.any():  # the gap may go on above the bubble points, where it is no liquid
        gap = gap[gap[:, 0] < np.interp(gap[:, 1], curve.x[:, 0], kelvin)]
    return {
        "title": f"{first} and {second} at {in_bar(pressure)}",
        "labels": [f"mole fraction of {first}", "temperature, K"],
        "x_range": [0, 1],
        "series": [
            *series("region", "two liquids", [outline(gap)], parts.TWO_LIQUIDS),
            *series("line", "bubble point", [np.c_[curve.x[:, 0], kelvin]], parts.LIQUID),
            *series("dashed", "dew point", [np.c_[curve.y[:, 0], kelvin]], parts.VAPOR),
            *_three_phase_lines(curve, kelvin),
            *azeotrope_marks(azeotropes, np.c_[azeotropes.x[:, 0], azeotropes.temperature]),
        ],
        **({"y_range": [floor, hottest + 0.05 * (hottest - floor)]} if len(gap) else {}),
    }


def solubilities(boiling: Boiling, temperatures: Floats, pressure: float) -> Floats:
    """A row for each temperature with two liquids: that, and their fractions in rising order."""
    count = len(temperatures)
    x = both(np.tile(_PROBES, count))
    split = boiling.split(x, np.repeat(temperatures, len(_PROBES)), pressure)
    ends = np.sort(np.column_stack([liquid[:, 0] for liquid in split.liquids()]))
    widest = np.diff(ends).reshape(count, -1).argmax(axis=1) + len(_PROBES) * np.arange(count)
    rows: Floats = np.c_[temperatures, ends[widest]][split.share[widest] > 0]
    return rows


def outline(gap: Floats) -> Floats:
    return np.concatenate([gap[:, [1, 0]], gap[::-1, [2, 0]]])
