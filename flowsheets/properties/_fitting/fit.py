"""`fit_pair`: from the user's arguments to checked parameters."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from flowsheets.properties import _inputs
from flowsheets.properties._data.lookup import build_mixture
from flowsheets.properties._data.pairs.binary import Parameters
from flowsheets.properties._equilibrium.boiling import Boiling
from flowsheets.properties._fitting import quality
from flowsheets.properties._fitting.points import Points, condition_fault, read_points
from flowsheets.properties._fitting.regression import (
    ENOUGH,
    Fitted,
    Regression,
    activity_gaps,
    mixtures_in,
)
from flowsheets.properties._fitting.result import PairFit
from flowsheets.properties._methods.method import Method, NrtlPair
from pyomo_dsdavb import InputError
from pyomo_dsdavb.declare import listing

_KEYS = ("b_ij", "b_ji", "alpha", "a_ij", "a_ji")
_AZEOTROPE = "an azeotrope given by the user"


def fit_pair(
    components: Sequence[str],
    *files: Any,
    pressure: Any = None,
    temperature: Any = None,
    azeotrope: Mapping[str, Any] | None = None,
    alpha: float | None = None,
    miscible: bool | None = None,
) -> PairFit:
    """Fit the NRTL parameters of two components to measurements.

    Each of `files` is a CSV of T-x-y, P-x-y, T-x or P-x points, or of mutual solubilities, with
    units in its header; docs/mixtures.md lists what is read. `pressure` or `temperature` serves the
    files that state none. `azeotrope` is a dict of `composition` (mole fractions by name),
    `temperature` and `pressure`, alone or beside files. Numbers are SI, or Pyomo quantities.

    `alpha` fixes that parameter. `miscible=True` forbids two liquids at the data's temperatures,
    and False says that you expect them. A poor fit, or an unexpected split, gives a warning.

    >>> from pathlib import Path
    >>> from pyomo.environ import ConcreteModel
    >>> from flowsheets.properties import PropertyPackage
    >>> rows = ["T (degC),x ethanol,y ethanol", "86.55,0.09,0.441", "82.23,0.244,0.567"]
    >>> rows += ["79.81,0.488,0.652", "78.49,0.711,0.76", "78.11,0.901,0.9"]
    >>> _ = Path("vle.csv").write_text("\\n".join(rows))
    >>> fit = fit_pair(["ethanol", "water"], "vle.csv", pressure=101300)
    >>> fit.errors["temperature"] < 0.2
    True
    >>> m = ConcreteModel()
    >>> m.thermo = PropertyPackage(components=["ethanol", "water"], method="nrtl", pairs=fit)
    >>> m.thermo.sources()[-1].reference
    'fitted to vle.csv'
    """
    mixture = _mixture(components, Parameters(0, 0, 0.3))
    if alpha is not None and not 0 < _inputs.number(alpha, "`alpha`") <= 1:
        raise InputError(f"`alpha` is {alpha!r}. Give a number above 0 and up to 1, such as 0.3.")
    if miscible is not None and not isinstance(miscible, bool):
        raise InputError(f"`miscible` is {miscible!r}. Give True or False, or leave it out.")
    conditions = {"pressure": pressure, "temperature": temperature}
    given = {q: _condition(mixture, q, v) for q, v in conditions.items() if v is not None}
    tables = [read_points(path, mixture, given) for path in _paths(files)]
    tables += [] if azeotrope is None else [_azeotrope(azeotrope, mixture, given)]
    if not mixtures_in(tables) and not any(table.is_solubility for table in tables):
        raise InputError("There is no mixture to fit. Give a CSV file of some, or `azeotrope=`.")
    if miscible and (split := [table.source for table in tables if table.is_solubility]):
        raise InputError(f"`miscible` is True, but {listing(split)} holds two liquids. Drop it.")

    usual = _default(mixture.names)
    default = usual and Parameters(*(getattr(usual, key) for key in _KEYS))
    boiling = Boiling(mixture, mixture.names)

    def fitted(points: Sequence[Points]) -> Fitted:
        return Regression(boiling, points, default, alpha, bool(miscible)).best()

    best = fitted(tables)
    _check_order(tables, best, fitted, default, mixture.names)
    first = Boiling(_mixture(mixture.names, best.parameters), mixture.names)
    if azeotrope is None and (missed := list(quality.missed_azeotropes(first, tables))):
        best = fitted(tables + missed)
    fit = _result(mixture.names, best.parameters, tables, usual, miscible)
    for sentence in fit.warnings:
        warnings.warn(sentence, stacklevel=2)
    return fit


def _mixture(components: Any, parameters: Parameters) -> Method:
    is_list = isinstance(components, Sequence) and not isinstance(components, str)
    if not (is_list and len(components) == 2 and all(isinstance(n, str) for n in components)):
        raise InputError(f"`components` is {components!r}. Give two, as in ['ethanol', 'water'].")
    pairs = {tuple(components): dict(zip(_KEYS, parameters, strict=True))}
    mixture = build_mixture(components, "nrtl", pairs)
    if mixture.solutes:
        raise InputError(f"{listing(mixture.solutes)} does not boil. Fit a pair of liquids.")
    return mixture


def _default(names: list[str]) -> NrtlPair | None:
    """What the package would use without the fit, if it has anything."""
    try:
        pairs = build_mixture(names, "nrtl", None)._pairs
    except InputError:
        return None
    return next((p for p in pairs if isinstance(p, NrtlPair) and [p.i, p.j] == names), None)


def _paths(files: Sequence[Any]) -> list[str]:
    items = [item for f in files for item in (f if isinstance(f, list | tuple) else [f])]
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise InputError(
                f"A {type(item).__name__} is no file name. Give the names of CSV files, and "
                "`pressure=` or `azeotrope=` by keyword."
            )
    return [os.fsdecode(item) for item in items]


def _condition(mixture: Method, quantity: str, given: Any) -> float:
    unit = "K" if quantity == "temperature" else "Pa"
    value = _inputs.in_units(given, f"The {quantity}", {unit: 1.0})
    if fault := condition_fault(mixture, quantity, value):
        raise InputError(f"The {quantity} is {fault}. Give it in {unit}.")
    return value


def _azeotrope(given: Any, mixture: Method, conditions: Mapping[str, float]) -> Points:
    first = mixture.names[0]
    point = {**conditions, **given} if isinstance(given, Mapping) else {}
    if set(point) != {"composition", "temperature", "pressure"}:
        raise InputError(
            f"`azeotrope` is {given!r}. Write it as {{'composition': {{{first!r}: 0.6}}, "
            "'temperature': 350, 'pressure': 101325}."
        )
    shares = _inputs.amounts(point["composition"], mixture.molar_mass, "the azeotrope")
    if len(point["composition"]) == 1:
        shares = {name: share or 1 - sum(shares.values()) for name, share in shares.items()}
    if min(shares.values()) <= 0 or abs(sum(shares.values()) - 1) > 0.006:
        raise InputError(
            f"The azeotrope's composition is {point['composition']!r}. Give one mole fraction "
            "between 0 and 1, or two that add up to 1."
        )
    x = np.array([shares[first] / sum(shares.values())])
    kelvin, pascal = (
        np.array([_condition(mixture, q, point[q])]) for q in ("temperature", "pressure")
    )
    return Points(_AZEOTROPE, ["the azeotrope"], False, kelvin, pascal, x, x)


def _check_order(
    tables: list[Points],
    best: Fitted,
    fitted: Callable[[Sequence[Points]], Fitted],
    default: Parameters | None,
    names: list[str],
) -> None:
    """A heading such as x1 means the first component, unless the numbers say otherwise."""
    for table in (table for table in tables if table.unnamed):
        turned = table.mirrored()
        if table.is_solubility and default:  # NRTL fits these either way round
            own, other = ((activity_gaps(default, t) ** 2).sum() for t in (table, turned))
        elif best.cost > 2 * len(table.x):
            own, other = best.cost, fitted([turned if t is table else t for t in tables]).cost
        else:
            continue
        if other < own / 5:
            raise InputError(
                f"In '{table.source}' the column {table.unnamed!r} is read with {names[0]!r} as "
                f"component 1, but its numbers suit {names[1]!r} much better. Name the component "
                f"in each heading, as in 'x {names[1]}'."
            )


def _result(
    names: list[str],
    parameters: Parameters,
    tables: list[Points],
    usual: NrtlPair | None,
    miscible: bool | None,
) -> PairFit:
    parameters = Parameters(*(float(f"{term:.7g}") + 0.0 for term in parameters))
    mixture = _mixture(names, parameters)
    boiling = Boiling(mixture, names)
    misses = quality.misses(boiling, parameters, tables)
    poor = list(quality.poor_fit(misses)) + [
        f"The fit misses the azeotrope that {point.source} shows near {point.x[0]:.3f} of "
        f"{names[0]!r}. Check the points around it."
        for point in quality.missed_azeotropes(boiling, tables)
    ]
    sources = ", ".join(dict.fromkeys(table.source for table in tables))
    values: dict[str, Any] = dict(zip(_KEYS, parameters, strict=True))
    values["source"] = f"poorly fitted to {sources}" if poor else f"fitted to {sources}"
    factors = [m.log_factor for m in misses if m.quantity == "vapor" and m.log_factor >= 0]
    if len(factors) >= ENOUGH:
        values["doubt"] = float(f"{np.mean(factors):.2g}")
    elif mixtures_in(tables) < ENOUGH and usual and usual.origin.doubt is not None:
        values["doubt"] = usual.origin.doubt  # most of the curve is still the default's
    said = [*poor, *quality.unproven_gap(boiling, tables, miscible)]
    return PairFit(mixture, values, tables, misses, said)
