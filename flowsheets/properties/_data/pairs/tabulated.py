"""ChemSep's tables of pairs (Kooijman and Taylor), as shipped in `thermo`, and their screens."""

import math

from flowsheets.properties._data.chemsep import substance
from flowsheets.properties._data.interactions import CHEMSEP_NRTL, CHEMSEP_PR, table
from flowsheets.properties._data.pairs.binary import Parameters
from flowsheets.properties._data.pure.structure import is_hydrocarbon
from flowsheets.properties._methods.substance import Origin, Substance

CHEMSEP = "ChemSep's table of pairs, from the package thermo"
_STRONGEST = -0.3  # a lower k_ij claims more attraction than that of ammonia and water


def nrtl_row(first: str, second: str) -> Parameters | None:
    """By CAS numbers, unscreened."""
    forward, backward = (
        table(CHEMSEP_NRTL).get(f"{first} {second}"),
        table(CHEMSEP_NRTL).get(f"{second} {first}"),
    )
    if not (forward and backward):
        return None
    return Parameters(forward["bij"], backward["bij"], forward["alphaij"])


def is_sound(row: Parameters) -> bool:
    """Not so with shifted columns, or with huge terms that cancel only where they were fitted."""
    return 0.1 <= row.alpha <= 1 and all(-1000 < b < 3000 for b in (row.b_12, row.b_21))


def cubic_row(first: Substance, second: Substance) -> tuple[float, Origin]:
    """k_ij of Peng and Robinson's equation. An error of 0.01 in it is a doubt of about 0.07."""
    light, heavy = sorted((first, second), key=lambda s: (s.critical_temperature, s.cas))
    k_ij, unknown = _partners(first.cas).get(second.cas), "no data, so k_ij is taken as 0"
    # Unlike sizes make k_ij larger, and its change with temperature too.
    unlike = math.log(heavy.critical_temperature / light.critical_temperature)
    doubt = round(0.02 + 0.1 * unlike, 2)
    if k_ij is not None and k_ij > _STRONGEST:
        return k_ij, Origin(CHEMSEP, False, doubt)
    if k_ij is not None and (similar := _from_similar(light, heavy)) is not None:
        reference = f"the mean of similar pairs, as ChemSep's k_ij of {k_ij:g} is not credible"
        return similar, Origin(reference, True, 2 * doubt)
    are_alike = is_hydrocarbon(light.smiles) and is_hydrocarbon(heavy.smiles)
    return 0.0, Origin(unknown, True, 2 * doubt if are_alike else 0.5)


def _partners(cas: str) -> dict[str, float]:
    """k_ij by the other CAS number. A row with `cas` first wins over its reverse."""
    rows = [(key.split(), row["kij"]) for key, row in table(CHEMSEP_PR).items() if cas in key]
    reversed_rows = {first: k_ij for (first, second), k_ij in rows if second == cas}
    return reversed_rows | {second: k_ij for (first, second), k_ij in rows if first == cas}


def _from_similar(light: Substance, heavy: Substance) -> float | None:
    """The mean for the two tabulated hydrocarbons that are nearest to the heavy one."""
    nearest = sorted(
        (abs(other.critical_temperature - heavy.critical_temperature), k_ij)
        for cas, k_ij in _partners(light.cas).items()
        if k_ij > _STRONGEST and (other := substance(cas)) and is_hydrocarbon(other.smiles)
    )[:2]
    if not (nearest and is_hydrocarbon(heavy.smiles)):
        return None
    return round(sum(k_ij for _, k_ij in nearest) / len(nearest), 4)
