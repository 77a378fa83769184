"""Normal boiling points, and vapour-pressure curves that pass through them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from flowsheets._arrays import Floats
from flowsheets._constants import ATMOSPHERE
from flowsheets.properties._data.fits import fit_vapor_pressure
from flowsheets.properties._data.pure import tables
from flowsheets.properties._methods.substance import VAPOR_PRESSURE, Origin, Substance

LOG_ATMOSPHERE = math.log(ATMOSPHERE)
TOLERANCE = 0.5  # K
_SHARP = 0.1  # K; where measured curves meet a boiling point this well, half the tolerance holds
_NEAR = 3.0  # K; a curve that misses by more is of something else, or badly extrapolated
_DECOMPOSES = 620.0  # K; above it the tables' boiling points are extrapolated too
_MEASURED = ("CRC organic", "CRC inorganic", "CRC vaporization", "NIST WebBook", "Common Chemistry")


class BoilingPoint(NamedTuple):
    temperature: float
    agreeing_tables: int  # the tables of measurements that roughly agree on it
    is_attested: bool  # at least three tables, and most of them, agree on it


class VaporPressureCurve(NamedTuple):
    coefficients: tuple[float, ...]
    limits: tuple[float, float]
    origin: Origin

    def log_pressure(self, temperature: float) -> float:
        a, b, c, d, e = self.coefficients
        return float(a + b / temperature + c * math.log(temperature) + d * temperature**e)

    def miss(self, boiling: float) -> float:
        """About how many kelvin too high it boils."""
        slope = self.log_pressure(boiling + 0.5) - self.log_pressure(boiling - 0.5)
        return (LOG_ATMOSPHERE - self.log_pressure(boiling)) / slope if slope > 0 else math.inf


def boiling_point(cas: str) -> BoilingPoint | None:
    """The value that most tables agree on. Some rows were taken under vacuum, or are misprints."""
    listed = tables.values("Tb", cas, *_MEASURED, "Yaws boiling", "Wikidata")
    if not listed:
        return None

    def support(width: float) -> dict[str, float]:
        groups = [{n: t for n, t in listed.items() if abs(t - c) <= width} for c in listed.values()]
        return max(groups, key=len)

    close = support(TOLERANCE)
    chosen = close if len(close) > 2 else support(_NEAR)
    agreeing_tables = sum(table in chosen for table in _MEASURED)
    return BoilingPoint(
        median(chosen.values()), agreeing_tables, len(close) > max(2, len(listed) / 2)
    )


def _fitted(log_pressure: Callable[[Floats], Floats], low: float, high: float) -> tuple[float, ...]:
    temperatures = np.linspace(low, high, 30)
    return fit_vapor_pressure(temperatures, log_pressure(temperatures))


def _wagner(row: dict[str, float], powers: tuple[float, float]) -> Callable[[Floats], Floats]:
    def log_pressure(t: Floats) -> Floats:
        tau = np.maximum(1 - t / row["Tc"], 0.0)
        terms = sum(row[k] * tau**p for k, p in zip("ABCD", (1, 1.5, *powers), strict=True))
        return math.log(row["Pc"]) + terms * row["Tc"] / t

    return log_pressure


def measured_curves(cas: str) -> Iterator[VaporPressureCurve]:
    """Those of the widest range come first."""

    def curve(
        table: str, coefficients: tuple[float, ...], low: float, high: float
    ) -> VaporPressureCurve:
        return VaporPressureCurve(
            coefficients, (low, high), Origin(tables.cited(table, cas), False)
        )

    if row := tables.row("Perry pressure", cas):
        given = tuple(row.get(f"C{k}", 0.0) for k in range(1, 6))
        yield curve("Perry pressure", given, row["Tmin"], row["Tmax"])
    for table, powers in ("Poling Wagner", (2.5, 5)), ("VDI", (2.5, 5)), ("McGarry", (3, 6)):
        if row := tables.row(table, cas):
            limits = max(row.get("Tmin", 0.0), 0.4 * row["Tc"]), row["Tc"]
            yield curve(table, _fitted(_wagner(row, powers), *limits), *limits)
    for table, prefix, base in (
        ("Poling Antoine", "", math.log(10)),
        ("Landolt-Börnstein", "", 1.0),
        ("NIST WebBook", "Antoine", 1.0),
    ):
        row, keys = tables.row(table, cas), ("A", "B", "C", "Tmin", "Tmax")
        if all(prefix + key in row for key in keys):
            a, b, c, low, high = (row[prefix + key] for key in keys)
            # Antoine's form extrapolates downwards more safely than ours.
            t = np.linspace(min(low, max(0.7 * high, 100 - c)), high, 30)
            yield curve(table, fit_vapor_pressure(t, base * (a - b / (t + c))), low, high)


def _riedel(boiling: float, critical: float, pressure: float) -> VaporPressureCurve:
    """Riedel's equation, through the normal boiling point and the critical point."""
    reduced = boiling / critical
    psi = -35 + 36 / reduced + 42 * math.log(reduced) - reduced**6
    alpha = (3.758 * 0.0838 * psi + math.log(pressure) - LOG_ATMOSPHERE) / (
        0.0838 * psi - math.log(reduced)
    )
    q = 0.0838 * (3.758 - alpha)
    c = 42 * q + alpha
    a = math.log(pressure) - 35 * q - c * math.log(critical)
    origin = Origin(f"Riedel's equation, from a boiling point of {boiling:.1f} K", True)
    return VaporPressureCurve(
        (a, 36 * q * critical, c, -q / critical**6, 6.0), (0.4 * critical, critical), origin
    )


def _tilted(curve: VaporPressureCurve, boiling: float, critical: float) -> VaporPressureCurve:
    """Turned about its critical end, as a straight line in 1/T."""
    a, b, *rest = curve.coefficients
    turn = (LOG_ATMOSPHERE - curve.log_pressure(boiling)) / (1 / boiling - 1 / critical)
    note = f"moved by {-curve.miss(boiling):+.1f} K to the boiling point of {boiling:.1f} K"
    origin = curve.origin._replace(reference=f"{curve.origin.reference}; {note}")
    return VaporPressureCurve((a - turn / critical, b + turn, *rest), curve.limits, origin)


def best_curve(
    cas: str, boiling: BoilingPoint, critical: float, pressure: float
) -> VaporPressureCurve:
    point = boiling.temperature
    # One that ends far below the boiling point says little about a column.
    curves = [curve for curve in measured_curves(cas) if curve.limits[1] > point - 40]
    for curve in curves:
        if abs(curve.miss(point)) <= (TOLERANCE if boiling.is_attested else _NEAR):
            return curve
    for curve in curves:
        if abs(curve.miss(point)) <= 2 * _NEAR:
            return _tilted(curve, point, critical)
    return _riedel(point, critical, pressure)


def repaired(substance: Substance) -> Substance:
    """With a curve that meets the boiling point, if that is well attested."""
    boiling, critical = boiling_point(substance.cas), substance.critical_temperature
    if boiling is None or boiling.temperature >= min(critical, _DECOMPOSES):
        return substance
    limits, point = substance.ranges[VAPOR_PRESSURE], boiling.temperature
    curve = VaporPressureCurve(substance.vapor_pressure, limits, substance.origins[VAPOR_PRESSURE])
    is_far_off = boiling.agreeing_tables > 2 and abs(curve.miss(point)) > 2 * _NEAR
    if not (boiling.is_attested or is_far_off):
        return substance
    # At the foot of the curve's range, the tables hold the point at which the solid sublimes.
    if abs(curve.miss(point)) <= TOLERANCE / 2 or point < limits[0] + 5:
        return substance
    misses = [other.miss(point) for other in measured_curves(substance.cas)]
    is_sharp = sum(abs(miss) < _SHARP for miss in misses) > 1
    if abs(curve.miss(point)) <= TOLERANCE and not is_sharp:
        return substance
    # Tables copy a rounded figure from each other, so measured curves may overrule them.
    supporting_curves = sum(abs(miss - curve.miss(point)) < TOLERANCE / 2 for miss in misses)
    if supporting_curves > max(1, sum(abs(miss) < TOLERANCE for miss in misses)):
        return substance
    if abs(curve.miss(point)) <= 2 * _NEAR:
        curve = _tilted(curve, point, critical)
    else:
        curve = best_curve(substance.cas, boiling, critical, substance.critical_pressure)
    return replace(
        substance,
        vapor_pressure=curve.coefficients,
        ranges={**substance.ranges, VAPOR_PRESSURE: curve.limits},
        origins={**substance.origins, VAPOR_PRESSURE: curve.origin},
    )
