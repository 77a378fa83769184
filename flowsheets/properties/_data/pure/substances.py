"""The data of a component, from its CAS number."""

from dataclasses import replace
from functools import cache

from flowsheets.properties._data import chemsep
from flowsheets.properties._data.pure import identity, tables
from flowsheets.properties._data.pure.boiling import (
    BoilingPoint,
    boiling_point,
    measured_curves,
    repaired,
)
from flowsheets.properties._data.pure.compiled import compiled_substance
from flowsheets.properties._data.pure.solutes import is_solute, solute
from flowsheets.properties._data.pure.structure import is_salt
from flowsheets.properties._methods.substance import VAPOR_PRESSURE, Origin, Substance
from pyomo_dsdavb import InputError

_HOTTEST = 700.0  # K; what is written as ions but boils below this is made of molecules


@cache
def substance(name: str, cas: str) -> Substance:
    if data := chemsep.substance(cas):
        return repaired(data)
    known, boiling = identity.by_cas(cas), boiling_point(cas)
    if known is None:
        raise lacking(name, cas, "formula")
    boils = boiling is not None and boiling.agreeing_tables > 0 and boiling.temperature < _HOTTEST
    if is_salt(known.smiles) and not boils:
        raise InputError(
            f"{name!r} ({known.formula}, CAS {cas}) is a salt, an ion or a mineral, and no method "
            "here knows ions or how they change volatilities. Leave it out."
        )
    if "." in known.smiles and not is_salt(known.smiles):
        raise InputError(
            f"{name!r} (CAS {cas}) is a blend or an adduct of several molecules. List them."
        )
    if is_solute(cas, boiling):
        return solute(known)
    if boiling := boiling or _from_a_curve(cas):
        return compiled_substance(known, boiling)
    if (predicted := tables.row("Joback", cas).get("Tb")) is None:
        raise lacking(name, cas, "boiling point")
    data = compiled_substance(known, BoilingPoint(predicted, 0, False))
    note = f"{data.origins[VAPOR_PRESSURE].reference}; only Joback's groups predict that point"
    return replace(data, origins={**data.origins, VAPOR_PRESSURE: Origin(note, True)})


def _from_a_curve(cas: str) -> BoilingPoint | None:
    for curve in measured_curves(cas):
        point = curve.limits[1]
        for _ in range(8):
            point += max(min(curve.miss(point), 50.0), -0.2 * point)
        if abs(curve.miss(point)) < 0.1:
            return BoilingPoint(point, 0, False)
    return None


def lacking(name: str, cas: str, quantity: str) -> InputError:
    return InputError(
        f"The databases have no {quantity} for {name!r} (CAS {cas}). Write your own data into a "
        "file for load_mixture."
    )
