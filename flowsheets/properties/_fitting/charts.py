"""The fitted curves, with the measured points on them."""

from collections.abc import Sequence

import numpy as np

from flowsheets._arrays import Floats
from flowsheets.properties._diagrams import series as parts
from flowsheets.properties._diagrams.binary import (
    FRACTIONS,
    outline,
    solubilities,
    txy_chart,
    xy_chart,
)
from flowsheets.properties._diagrams.series import Chart, series
from flowsheets.properties._equilibrium.boiling import Boiling
from flowsheets.properties._fitting.points import Points
from flowsheets.properties._fitting.quality import at_temperatures

_MOST_SETS = 6


def fit_charts(boiling: Boiling, tables: Sequence[Points]) -> list[Chart]:
    """One for each isobar or isotherm, and one for all solubilities."""
    charts, boiled = [], [table for table in tables if not table.is_solubility]
    for table in boiled:
        rows = np.c_[table.x, table.other, table.temperature, table.pressure]
        isobars, isotherms = (
            _sets(rows, np.log(table.pressure), 0.01),
            _sets(rows, table.temperature, 0.1),
        )
        chart = _isobar if len(isobars) <= len(isotherms) else _isotherm
        sets = min(isobars, isotherms, key=len)
        if len(sets) > _MOST_SETS:
            charts.append(_parity(boiling, table))
            continue
        charts += [chart(boiling, own) for own in sets]
        if len(tables) == len(sets) == 1 and chart is _isobar and not np.isnan(table.other).all():
            charts.append(xy_chart(boiling, float(table.pressure.mean())))
            charts[-1]["series"] += series("points", "measured", [rows], parts.DATA)
    if split := [table for table in tables if table.is_solubility]:
        charts.append(_solubility(boiling, split))
    return charts


def _sets(rows: Floats, level: Floats, step: float) -> list[Floats]:
    order = np.argsort(level)
    groups = np.split(order, np.flatnonzero(np.diff(level[order]) > step) + 1)
    is_level = all(np.ptp(level[group]) <= 2 * step for group in groups)
    return [rows[group] for group in groups] if is_level else list(rows[:, None])


def _measured(rows: Floats, height: Floats) -> list[Chart]:
    liquid, vapor = (np.c_[rows[:, side], height][~np.isnan(rows[:, side])] for side in (0, 1))
    return [
        *series("points", "measured liquid", [liquid], parts.LIQUID),
        *series("points", "measured vapour", [vapor], parts.VAPOR),
    ]


def _isobar(boiling: Boiling, rows: Floats) -> Chart:
    chart = txy_chart(boiling, float(rows[:, 3].mean()))
    chart["series"] += _measured(rows, rows[:, 2])
    chart.pop("y_range", None)  # which might hide a stray point
    return chart


def _isotherm(boiling: Boiling, rows: Floats) -> Chart:
    (first, second), (temperature, pressure) = boiling.names, rows[:, 2:].mean(axis=0)
    level = np.ones(len(FRACTIONS))
    pressures, bubbles = at_temperatures(boiling, FRACTIONS, temperature * level, pressure * level)
    return {
        "title": f"{first} and {second} at {temperature:.5g} K",
        "labels": [f"mole fraction of {first}", "pressure, bar"],
        "x_range": [0, 1],
        "series": [
            *series("line", "bubble point", [np.c_[FRACTIONS, pressures / 1e5]], parts.LIQUID),
            *series("dashed", "dew point", [np.c_[bubbles.y[:, 0], pressures / 1e5]], parts.VAPOR),
            *_measured(rows, rows[:, 3] / 1e5),
        ],
    }


def _parity(boiling: Boiling, table: Points) -> Chart:
    """For points that share neither a pressure nor a temperature."""
    bubbles = boiling.bubbles(np.c_[table.x, 1 - table.x], table.pressure)
    errors = np.c_[table.x, bubbles.temperature - table.temperature]
    return {
        "title": table.source,
        "labels": [f"mole fraction of {boiling.names[0]}", "bubble point, fitted less measured, K"],
        "x_range": [0, 1],
        "series": [
            *series("guide", "", [[[0, 0], [1, 0]]], parts.DATA),
            *series("points", "", [errors], parts.LIQUID),
        ],
    }


def _solubility(boiling: Boiling, tables: Sequence[Points]) -> Chart:
    first, second = boiling.names
    points = np.vstack([np.c_[side, t.temperature] for t in tables for side in (t.x, t.other)])
    low, high = points[:, 1].min() - 10, points[:, 1].max() + 10
    gap = solubilities(boiling, np.linspace(low, high, 80), 1e5)
    return {
        "title": f"Mutual solubility of {first} and {second}",
        "labels": [f"mole fraction of {first}", "temperature, K"],
        "x_range": [0, 1],
        "y_range": [low, high],
        "series": [
            *series("region", "two liquids", [outline(gap)], parts.TWO_LIQUIDS),
            *series("points", "measured", [points], parts.DATA),
        ],
    }
