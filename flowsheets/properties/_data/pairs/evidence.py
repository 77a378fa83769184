"""What the fit of a pair is asked to match. Water, if there is any, is the second component."""

import numpy as np

from flowsheets._arrays import Floats
from flowsheets._constants import ATMOSPHERE
from flowsheets.properties._data.pairs import water
from flowsheets.properties._data.pairs.binary import GRID, LOGITS, fraction, log_activities
from flowsheets.properties._data.pairs.fitting import Evidence, Isotherm, TargetPoint, TieLine
from flowsheets.properties._data.pairs.groups.prediction import Model
from flowsheets.properties._data.pairs.measured import MeasuredBoiling
from flowsheets.properties._data.pairs.solubility import MiscibilityGap, clear_gap
from flowsheets.properties._data.pairs.vapor import Vapor
from flowsheets.properties._methods.substance import Substance
from flowsheets.properties._trouton import rough_bubble_points, rough_log_k

COLDEST, COOL, HOTTEST = 250.0, 285.0, 500.0
_ENTROPY = 11.0  # of vaporization, over R; polar liquids lie above Trouton's rule
_SHARES = np.array([0, 0.02, 0.06, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.88, 0.94, 0.98, 1])
_BRANCH = np.linspace(0, 1, 6)
_DRY = 2.5  # the logit beyond which a liquid holds too little water to need more than its tie line
_CLOSING = 3.0  # in logits; the methods keep a narrower gap open to temperatures that are too high


def boiling_points(first: Substance, second: Substance) -> Floats:
    """At 1 atm, but where columns work: gases are under pressure, and heavy ends under vacuum."""
    points = [s.boiling_temperature(ATMOSPHERE) if s.is_volatile else 460 for s in (first, second)]
    return np.clip(points, 300.0, 460.0)


class BubbleLine:
    """Roughly where a model of the liquid boils, which is where the fit must be best."""

    def __init__(self, model: Model, boiling: Floats) -> None:
        self.model, self._boiling = model, boiling[:, None]
        logs = log_activities(model.log_coefficients(GRID, boiling.min()))
        self._activities = np.exp(np.minimum(logs, 0))
        start = np.full(len(GRID), boiling.min())
        self._temperatures = rough_bubble_points(self._activities.T, boiling, start, _ENTROPY)[0]
        self.middle = float(np.interp(0.5, GRID, self._temperatures))

    def _pressures(self) -> Floats:
        return self._activities * np.exp(rough_log_k(self._boiling, self._temperatures, _ENTROPY))

    def temperatures(self, x: Floats) -> Floats:
        return np.interp(x, GRID, self._temperatures)

    def points(self, x: Floats, weight: float = 1.0) -> list[TargetPoint]:
        pressures, temperatures = self._pressures(), self.temperatures(x)
        y = np.interp(x, GRID, pressures[0] / pressures.sum(axis=0))
        first, second = self.model.log_coefficients(x, temperatures)
        # Infinite dilution is where every source is least sure.
        weights = weight / (0.03 + 0.03 * (1 - 2 * x) ** 8 * (1 + np.abs(first - second)))
        pressure_weights = weight / (0.012 + 0.015 * np.abs(y * first + (1 - y) * second) ** 2)
        table = np.array([x, temperatures, first, second, weights, pressure_weights, y])
        return [TargetPoint(*row) for row in table.T.tolist()]


def collect(
    line: BubbleLine,
    cold: Model,
    gap: MiscibilityGap,
    is_aqueous: bool,
    boiling: MeasuredBoiling | None,
) -> Evidence:
    """`cold` and `gap` describe the pair near room temperature."""
    evidence, hot_gap = Evidence(), None
    if gap.logits is None:
        x = _SHARES[::2]
        logs = cold.log_coefficients(x, gap.temperature).tolist()
        rows = zip(x.tolist(), *logs, strict=True)
        evidence.points += [
            TargetPoint(z, gap.temperature, a, b, 4 / (1 + abs(a - b))) for z, a, b in rows
        ]
    else:
        evidence.tie_lines.append(_tie_line(gap.logits, gap.temperature, 25))
        hot_gap = _hot_gap(cold, line.middle, gap, is_aqueous, boiling)
    if hot_gap is None:
        # A model that splits a miscible pair is no close guide to how it boils.
        is_doubted = gap.logits is None and clear_gap(cold, line.middle) is not None
        evidence.points += line.points(_SHARES, 0.4 if is_doubted else 1.0)
    else:
        evidence.tie_lines.append(_tie_line(hot_gap, line.middle, 10))
        lean, rich = fraction(hot_gap)
        if hot_gap[0] > -water.SPARING or not is_aqueous:
            evidence.points += line.points(lean * _BRANCH, 0.5)
        if hot_gap[1] < _DRY or not is_aqueous:
            evidence.points += line.points(1 - (1 - rich) * _BRANCH, 0.5)
    mixes_cold, mixes_hot = gap.logits is None, hot_gap is None
    mixes_frozen = mixes_cold and clear_gap(cold, COLDEST) is None
    evidence.isotherms += [
        Isotherm(COLDEST, 30 * mixes_frozen),
        Isotherm(COOL, 800 * mixes_cold),
        # NRTL cannot be as flat as a liquid near its critical point, so a gap may close late.
        Isotherm(max(line.middle + 35 * (not mixes_cold), 320), 800 * mixes_hot),
        Isotherm(HOTTEST, 300 * mixes_hot),
    ]
    return evidence


def _tie_line(logits: Floats, temperature: float, weight: float) -> TieLine:
    lean, rich = fraction(np.clip(logits, LOGITS[0], LOGITS[-1])).tolist()
    return TieLine(lean, rich, temperature, weight)


def _hot_gap(
    model: Model,
    temperature: float,
    gap: MiscibilityGap,
    is_aqueous: bool,
    boiling: MeasuredBoiling | None,
) -> Floats | None:
    assert gap.logits is not None
    logits = clear_gap(model, temperature)
    if not is_aqueous and logits is not None and logits[1] - logits[0] < _CLOSING:
        return None
    is_heterogeneous = boiling is not None and boiling.kind == "heterogeneous"
    if is_aqueous and (is_heterogeneous or gap.logits[0] < -water.SPARING):
        logits = water.warmed(gap.logits, gap.temperature, temperature)
    if logits is not None and boiling is not None and boiling.kind == "homogeneous":
        # The azeotrope was seen in one liquid, so the gap ends short of it.
        azeotrope = np.log(boiling.y / (1 - boiling.y))
        if azeotrope > logits.mean():
            logits[1] = min(logits[1], azeotrope - 0.5)
        else:
            logits[0] = max(logits[0], azeotrope + 0.5)
    return logits


def pins(boiling: MeasuredBoiling, vapor: Vapor, evidence: Evidence) -> list[TargetPoint]:
    """Points that hold a fit to a measured azeotrope, and keep it from having any other."""
    temperatures, ideal = vapor.ends(boiling.pressure)
    if boiling.kind == "none":
        # A volatility of just 1 at the end would be as bad for a column as an azeotrope.
        sides, margin = np.sign([ideal.sum()] * 2), min(0.12, 0.25 * np.abs(ideal).min())
    else:
        sides, margin = np.sign(temperatures.mean() - boiling.temperature) * np.array([1, -1]), 0.02
    least = sides * margin - ideal
    ends = [TargetPoint(x, temperatures[x], least[x], 0, 200, side=sides[x]) for x in (0, 1)]
    return ends if boiling.kind == "none" else ends + _azeotrope(boiling, vapor, evidence)


def _azeotrope(boiling: MeasuredBoiling, vapor: Vapor, evidence: Evidence) -> list[TargetPoint]:
    y, temperature = boiling.y, boiling.temperature
    first, second = -vapor.log_ratios(y, temperature, boiling.pressure)
    if boiling.kind == "homogeneous" or len(evidence.tie_lines) < 2:
        # Near a pure component, an error in temperature is that of its vapour pressure.
        return [
            TargetPoint(y, temperature, first, second, 500, 15 + 250 * (4 * y * (1 - y)) ** 2, y)
        ]
    # Both liquids touch the vapour's tangent plane, which holds even if they are a little off.
    tie = evidence.tie_lines[-1]
    return [
        TargetPoint(
            x, temperature, first + np.log(y / x), second + np.log((1 - y) / (1 - x)), 0, 100, x
        )
        for x in (tie.lean, tie.rich)
    ]
