"""Where to put the compressor stations of a gas pipeline, and how wide to make it.

A station needs a power line to the nearest substation, so each substation makes a local minimum in
the cost. The constants are made up, in the range of real pipelines. Costs are in million USD a
year.
"""

from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

STATIONS, SITES, _SPACING = 3, range(1, 60), 10.0  # km
_LENGTH = _SPACING * (len(SITES) + 1)
_HIGHEST, _LOWEST = 70.0, 30.0  # bar: leaving a station, and arriving at one or at the end
_FRICTION = 4.0  # bar² m⁵/km
_DIAMETER = 0.5, 1.2  # m
_PIPE, _POWER, _LINE = 0.05, 60.0, 0.08  # per km and m; per unit of head; per km of power line
_SUBSTATIONS = 7


def _line_lengths(layout: int) -> dict[int, float]:
    rng = np.random.default_rng(layout)
    along = (np.arange(_SUBSTATIONS) + rng.uniform(0.1, 0.9, _SUBSTATIONS)) * _LENGTH / _SUBSTATIONS
    off = rng.uniform(0, 40, _SUBSTATIONS)
    return {site: float(np.hypot(along - site * _SPACING, off).min()) for site in SITES}


def _head(suction: Any) -> Any:
    return (_HIGHEST / suction) ** 0.25 - 1


def build(layout: int = 0) -> Any:
    """`layout` seeds the places of the substations."""
    m, lines = pyo.ConcreteModel("pipeline"), _line_lengths(layout)
    m.stations = pyo.RangeSet(STATIONS)
    m.site = pyo.Var(m.stations, domain=pyo.Integers, bounds=(SITES[0], SITES[-1]))
    m.line = pyo.Var(m.stations, bounds=(0, _LENGTH), initialize=20)
    m.diameter = pyo.Var(bounds=_DIAMETER, initialize=1)
    m.square = pyo.Var(range(STATIONS + 1), bounds=(_LOWEST**2, _HIGHEST**2), initialize=3000)
    m.choice = Disjunction(m.stations, rule=lambda _, i: [[m.line[i] == lines[s]] for s in SITES])
    m.rules = pyo.ConstraintList()
    for i in m.stations:
        picks = zip(SITES, m.choice[i].disjuncts, strict=True)
        m.rules.add(m.site[i] == sum(site * pick.binary_indicator_var for site, pick in picks))
    for leg, (start, end) in enumerate(pairwise([0, *m.site.values(), len(SITES) + 1])):
        m.rules.add(end >= start + 1)
        drop = _FRICTION * _SPACING * (end - start) / m.diameter**5
        m.rules.add(m.square[leg] == _HIGHEST**2 - drop)
    heads = sum(_head(m.square[leg] ** 0.5) for leg in range(STATIONS))
    m.cost = pyo.Objective(
        expr=_PIPE * _LENGTH * m.diameter + _POWER * heads + _LINE * sum(m.line.values())
    )
    return m


def enumerated(layout: int = 0) -> dict[tuple[int, ...], float]:
    """Every structure's least cost, by ternary search in the diameter. It uses no solver."""
    lines, sites = _line_lengths(layout), np.array(list(combinations(SITES, STATIONS)))
    drops = _FRICTION * _SPACING * np.diff(sites, prepend=0, append=len(SITES) + 1)

    def cost(diameter: Any) -> Any:
        suction = np.sqrt(_HIGHEST**2 - drops[:, :STATIONS] / diameter[:, None] ** 5)
        return _PIPE * _LENGTH * diameter + _POWER * _head(suction).sum(axis=1)

    low = np.maximum((drops.max(axis=1) / (_HIGHEST**2 - _LOWEST**2)) ** 0.2, _DIAMETER[0])
    high, is_possible = np.maximum(low, _DIAMETER[1]), low <= _DIAMETER[1]
    for _ in range(60):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        is_left = cost(left) < cost(right)
        low, high = np.where(is_left, low, left), np.where(is_left, right, high)
    costs = zip(sites[is_possible].tolist(), cost(low)[is_possible].tolist(), strict=True)
    return {tuple(y): least + _LINE * sum(lines[site] for site in y) for y, least in costs}
