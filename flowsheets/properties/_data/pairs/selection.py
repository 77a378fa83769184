"""The best NRTL parameters for each pair: ChemSep's where they hold up, else a fit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flowsheets._constants import ATMOSPHERE, STANDARD_TEMPERATURE, WATER
from flowsheets.properties._data.pairs import tabulated
from flowsheets.properties._data.pairs.binary import Parameters
from flowsheets.properties._data.pairs.evidence import (
    COLDEST,
    COOL,
    HOTTEST,
    BubbleLine,
    boiling_points,
    collect,
    pins,
)
from flowsheets.properties._data.pairs.fitting import Evidence, TargetPoint, fit
from flowsheets.properties._data.pairs.groups.prediction import (
    SAMPLES,
    Mean,
    Model,
    log_volatility,
    predict,
    rms,
)
from flowsheets.properties._data.pairs.measured import Measured, measured
from flowsheets.properties._data.pairs.solubility import (
    MiscibilityGap,
    clear_gap,
    measured_gap,
    predicted_gap,
)
from flowsheets.properties._data.pairs.vapor import Vapor
from flowsheets.properties._methods.method import NrtlPair
from flowsheets.properties._methods.substance import Origin, Substance
from pyomo_dsdavb import InputError

_AGREEMENT = 0.2  # RMS, in ln(relative volatility)
_IDEAL = Origin("the solution of a solid is taken as ideal", True, 1.0)


class _Plan(NamedTuple):
    """Parameters, or the evidence to fit them to."""

    origin: Origin
    basis: Parameters | Evidence


def best_pairs(
    substances: Mapping[str, Substance], wanted: Sequence[tuple[str, str]], is_pinned: bool
) -> list[NrtlPair]:
    def rank(name: str) -> tuple[bool, str]:
        return substances[name].cas == WATER, substances[name].cas

    # A fixed order within the pair makes the numbers independent of the user's.
    ordered, plans = [sorted(names, key=rank) for names in wanted], []
    for names, (i, j) in zip(wanted, ordered, strict=True):
        known = measured(substances[i].cas, substances[j].cas) if is_pinned else Measured()
        plans.append(_plan(substances[i], substances[j], known) or _refuse(*names))
    fitted = iter(fit([plan.basis for plan in plans if isinstance(plan.basis, Evidence)]))
    pairs = []
    for names, (i, j), (origin, basis) in zip(wanted, ordered, plans, strict=True):
        own = next(fitted) if isinstance(basis, Evidence) else basis
        if isinstance(basis, Evidence):
            origin = _with_misfit(origin, own, basis)
        if names == (i, j):
            pairs.append(NrtlPair(i, j, own.b_12, own.b_21, own.alpha, origin, own.a_12, own.a_21))
        else:
            pairs.append(NrtlPair(j, i, own.b_21, own.b_12, own.alpha, origin, own.a_21, own.a_12))
    return pairs


def _refuse(i: str, j: str) -> _Plan:
    raise InputError(
        f"No NRTL parameters are known for {i!r} and {j!r}, and no UNIFAC table has the groups of "
        f"both. Give them as pairs={{({i!r}, {j!r}): {{'b_ij': ..., 'b_ji': ..., 'alpha': ...}}}}."
    )


def _plan(first: Substance, second: Substance, known: Measured) -> _Plan | None:
    if not (first.is_volatile and second.is_volatile):
        # The group methods do worse: they split sucrose and water into two liquids.
        return _Plan(_IDEAL, Parameters(0.0, 0.0, 0.3))
    boiling = boiling_points(first, second)
    prediction = predict(first, second, float(boiling.mean()))
    row = tabulated.nrtl_row(first.cas, second.cas)
    row = row if row and tabulated.is_sound(row) else None
    cold: Model
    if prediction:
        line, cold = BubbleLine(Mean(prediction.boiling), boiling), Mean(prediction.cold)
        gap = predicted_gap(first, second, prediction)
        sources, doubt = [prediction.reference], prediction.doubt
        distance = _distance(row, line, Vapor(first, second)) if row else np.inf
        # Methods that disagree among themselves cannot overrule measurements.
        if distance < max(_AGREEMENT, doubt):
            doubt = float(np.hypot(0.03, distance / 2))
        else:
            row = None
    elif row:
        cold, gap, doubt = (
            row,
            MiscibilityGap(STANDARD_TEMPERATURE, clear_gap(row, STANDARD_TEMPERATURE)),
            0.15,
        )
    else:
        return None
    if row:
        line, sources = BubbleLine(row, boiling), [tabulated.CHEMSEP]
    if known.solubility:
        gap = measured_gap(known.solubility)
    evidence = collect(line, cold, gap, second.cas == WATER, known.boiling)
    pinned = pins(known.boiling, Vapor(first, second), evidence) if known.boiling else []
    if row and gap.logits is None and _needs_no_fit(row, pinned):
        return _Plan(Origin(tabulated.CHEMSEP, False, round(doubt, 3)), row)

    evidence.points += pinned
    reference = f"fitted to {' and '.join(filter(None, [*sources, gap.source]))}"
    if known.solubility:
        reference += f"; pinned to measured solubilities ({known.solubility.source})"
    has_azeotrope = known.boiling is not None and known.boiling.kind != "none"
    if known.boiling:
        what = "the measured azeotrope" if has_azeotrope else "the measured lack of an azeotrope"
        reference += f"; pinned to {what} ({known.boiling.source})"
    held = has_azeotrope + bool(known.solubility and known.solubility.liquids)
    return _Plan(Origin(reference, not (row or held), doubt / (1 + held)), evidence)


def _distance(row: Parameters, line: BubbleLine, vapor: Vapor) -> float:
    """From the group methods. Infinite if the two differ in the kind of azeotrope."""
    temperatures, ideal = vapor.ends(ATMOSPHERE)
    ends = [log_volatility(m, np.array([0.0, 1.0]), temperatures) for m in (row, line.model)]
    if ((ends[0] + ideal) * (ends[1] + ideal) < 0).any():
        return np.inf
    state = SAMPLES, line.temperatures(SAMPLES)
    return rms(log_volatility(row, *state) - log_volatility(line.model, *state))


def _needs_no_fit(row: Parameters, pinned: list[TargetPoint]) -> bool:
    """For a miscible pair: it stays one liquid, and has no azeotrope if none was measured."""
    if row.gaps(COLDEST) > 1 or row.gaps(np.linspace(COOL, HOTTEST, 8)):
        return False
    return all(point.side * _error(row, point) > 0 for point in pinned)


def _error(model: Model, point: TargetPoint) -> float:
    volatility = log_volatility(model, np.array([point.x]), point.temperature)
    return float(volatility[0]) - point.first + point.second


def _with_misfit(origin: Origin, fitted: Parameters, evidence: Evidence) -> Origin:
    points = [point for point in evidence.points if not point.side] or [
        TargetPoint(0, 300, 0, 0, 0)
    ]
    x, temperature, first, second, weight, *_ = np.array(points).T
    errors = weight * (log_volatility(fitted, x, temperature) - first + second)
    weight = np.minimum(weight, 35)
    misfit = rms(errors) / max(rms(weight), 1.0)
    return origin._replace(doubt=round(float(np.hypot(origin.doubt or 0, misfit / 2)), 3))
