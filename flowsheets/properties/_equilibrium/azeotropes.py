"""Azeotropes: where all K-values are 1.

K is taken over the overall liquid, so two liquids that boil to a vapour of their joint composition
are a root like any other, and the false root of an unstable single liquid never appears. K stays
finite at infinite dilution, so a change of sign next to a pure component is seen too.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from flowsheets._arrays import Floats, Ints
from flowsheets.properties._equilibrium.boiling import Boiling, Bubbles, boils, normalized
from flowsheets.properties._equilibrium.flash import Flash, Point
from flowsheets.properties._equilibrium.liquids import Liquid, mass_density
from flowsheets.properties._equilibrium.many import newton_step
from flowsheets.properties._equilibrium.surface import BubbleSurface
from flowsheets.properties._methods.gamma_phi import Ideal
from flowsheets.properties.mixture import Mixture

_FAR = 16.0  # ln(x_i / x_j) beyond which a liquid counts as pure
_LOGITS = np.sinh(np.linspace(-1, 1, 61) * np.arcsinh(_FAR))
_SECTIONS = np.linspace(0, 1, 21)
_DIFFERENCE = 1e-4
_DIVISIONS = 14


@dataclass(frozen=True)
class Azeotrope:
    """A liquid that boils to a vapour of its own composition, as `azeotropes` returns it.

    `composition` holds the mole fractions of its two or three components, and `temperature` is in
    K. `liquids` holds the one or two liquids that boil there, the lighter first: each is a dict of
    mole fractions, with its molar share of the whole as `.fraction`.

    >>> from pyomo.environ import ConcreteModel
    >>> from flowsheets.properties import PropertyPackage
    >>> m = ConcreteModel()
    >>> m.thermo = PropertyPackage(components=["1-butanol", "water"], method="nrtl")
    >>> (found,) = m.thermo.azeotropes(101325)
    >>> organic, aqueous = found.liquids
    >>> found.heterogeneous, organic["water"] < found.composition["water"] < aqueous["water"]
    (True, True)
    """

    composition: dict[str, float]
    temperature: float
    heterogeneous: bool
    liquids: tuple[Liquid, ...]


def azeotropes(mixture: Mixture, pressure: float) -> list[Azeotrope]:
    names = [name for name in mixture.names if boils(mixture, name, pressure)]
    records = []
    for group in (*combinations(names, 2), *combinations(names, 3)):
        own = _azeotropes_of(Boiling(mixture, group), pressure)
        # An equation of state is slow to test for a second liquid, so only azeotropes are tested.
        if own and not isinstance(mixture, Ideal):
            own = _azeotropes_of(Boiling(mixture, group, always_splits=True), pressure)
        records += own
    return sorted(records, key=lambda azeotrope: azeotrope.temperature)


def _azeotropes_of(boiling: Boiling, pressure: float) -> list[Azeotrope]:
    if len(boiling.names) == 2:
        bubbles = binary_azeotropes(boiling, pressure)
    else:
        bubbles = ternary_azeotropes(BubbleSurface(boiling, pressure, _DIVISIONS))
    return [_record(boiling, bubbles[[row]]) for row in range(len(bubbles.x))]


def binary_azeotropes(boiling: Boiling, pressure: float) -> Bubbles:
    """Of each pair of the components."""
    unit = np.eye(len(boiling.names))
    pairs = np.array(list(combinations(range(len(unit)), 2)))
    logits, near = np.tile(_LOGITS, (len(pairs), 1)), None
    for _ in range(3):
        first, second = (unit[np.repeat(side, logits.shape[1])] for side in pairs.T)
        x = normalized(first * np.exp(logits.reshape(-1, 1)) + second)
        bubbles = boiling.bubbles(x, pressure, near)
        volatility = ((first - second) * bubbles.log_k).sum(axis=1).reshape(logits.shape)
        before, after = volatility[:, :-1], volatility[:, 1:]
        row, place = np.nonzero(((before > 0) & (after <= 0)) | ((before <= 0) & (after > 0)))
        bubbles, pairs = bubbles[row * logits.shape[1] + place], pairs[row]
        if not row.size:
            return bubbles
        low, width = logits[row, place], np.diff(logits)[row, place]
        roots = low + width * before[row, place] / (before - after)[row, place]
        logits = low[:, None] + width[:, None] * _SECTIONS
        near = bubbles[np.repeat(np.arange(len(row)), len(_SECTIONS))]
    x = normalized(unit[pairs[:, 0]] * np.exp(roots[:, None]) + unit[pairs[:, 1]])
    return _without_false_roots(boiling, pressure, boiling.bubbles(x, pressure, bubbles))


def ternary_azeotropes(surface: BubbleSurface) -> Bubbles:
    """Newton's method in ln(x_i / x_3)."""
    boiling, pressure, cells = surface.boiling, surface.pressure, _likely_cells(surface)
    bubbles, x = surface.bubbles[cells[:, 0]], surface.bubbles.x[cells].mean(axis=1)
    logits = np.log(x[:, :2] / x[:, 2:])
    moves = _DIFFERENCE * np.eye(3, 2, -1)[:, None, :]
    least, stalls = np.full(len(x), np.inf), np.zeros(len(x))
    for _ in range(20):
        if not (count := len(logits)):
            break
        amounts = np.exp(np.pad((logits + moves).reshape(-1, 2), ((0, 0), (0, 1))))
        bubbles = boiling.bubbles(normalized(amounts), pressure, bubbles[np.tile(range(count), 3)])
        errors = _volatilities(bubbles).reshape(3, count, 2)
        step, error = newton_step(errors, _DIFFERENCE), np.abs(errors[0]).max(axis=1)
        length = np.abs(step).max(axis=1)
        logits = logits - step / np.maximum(1, length)[:, None]
        stalls, least = stalls + (error > 0.9 * least + 1e-7), np.minimum(least, error)
        # Starts that stall or leave the triangle are dropped, and those that meet go on as one.
        inside = np.flatnonzero((np.abs(logits).max(axis=1) < _FAR / 1.5) & (stalls < 3))
        gaps = np.abs(logits[inside, None] - logits[inside]).max(axis=2)
        kept = inside[~np.tril(gaps < 0.05, -1).any(axis=1)]
        logits, bubbles, least, stalls = logits[kept], bubbles[kept], least[kept], stalls[kept]
        if not (length[kept] > 1e-7).any():
            break
    return _without_false_roots(boiling, pressure, bubbles)


def _likely_cells(surface: BubbleSurface) -> Ints:
    """The cells in or beside which both interpolated ln(relative volatility) are zero."""
    cells = surface.cells()
    first, second = np.moveaxis(_volatilities(surface.bubbles)[cells], 2, 0)
    weights = np.cross(first, second)
    total = weights.sum(axis=1, keepdims=True)
    likely: Ints = cells[(weights * total > -0.7 * total**2).all(axis=1)]
    return likely


def _volatilities(bubbles: Bubbles) -> Floats:
    return bubbles.log_k[:, :2] - bubbles.log_k[:, 2:]


def _without_false_roots(boiling: Boiling, pressure: float, bubbles: Bubbles) -> Bubbles:
    """Near a critical point, both phases have the same K-values only because they are one."""

    def is_true(x: Floats, temperature: float, log_k: Floats) -> bool:
        if not np.abs(log_k[x > 0]).max() < 1e-4:
            return False
        flash = Flash(boiling.mixture, _among_all(boiling, x), pressure)
        point = Point(float(temperature), 0.0, np.zeros(len(boiling.mixture.names)))
        return isinstance(boiling.mixture, Ideal) or not flash.is_near_critical(point)

    rows = zip(bubbles.x, bubbles.temperature, bubbles.log_k, strict=True)
    return bubbles[np.array([is_true(*row) for row in rows], dtype=bool)]


def _among_all(boiling: Boiling, x: Floats) -> dict[str, float]:
    return dict.fromkeys(boiling.mixture.names, 0.0) | _named(boiling, x)


def _named(boiling: Boiling, x: Floats) -> dict[str, float]:
    return dict(zip(boiling.names, x.tolist(), strict=True))


def _record(boiling: Boiling, bubble: Bubbles) -> Azeotrope:
    temperature, share = float(bubble.temperature[0]), float(bubble.share[0])
    parts = [(x[0], amount) for x, amount in zip(bubble.liquids(), (1 - share, share), strict=True)]
    parts = sorted(
        parts if share else [(bubble.x[0], 1.0)],
        key=lambda part: mass_density(boiling.mixture, temperature, _among_all(boiling, part[0])),
    )
    liquids = tuple(Liquid.of(_named(boiling, x), amount) for x, amount in parts)
    return Azeotrope(_named(boiling, bubble.x[0]), temperature, share > 0, liquids)
