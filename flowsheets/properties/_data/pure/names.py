"""The compound that a name stands for. A name that could mean several is refused."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache

from flowsheets.properties._data import chemsep, nomenclature
from flowsheets.properties._data.pure import identity
from flowsheets.properties._data.rows import read_rows
from pyomo_dsdavb import InputError
from pyomo_dsdavb.declare import listing

_GREEK = {0x3B1: "alpha", 0x3B2: "beta", 0x3B3: "gamma", 0x3B4: "delta", 0x3B5: "epsilon"}
_CAS_NUMBER = re.compile(r"[1-9][0-9]{1,9}-[0-9]{2}-[0-9]")
_AMBIGUOUS = {
    "dipa": ("diisopropylamine", "diisopropanolamine"),
    "dma": ("dimethylamine", "dimethylacetamide"),
    "dme": ("dimethyl ether", "1,2-dimethoxyethane"),
    "tea": ("triethylamine", "triethanolamine"),
}


@cache
def cas_number(name: str) -> str:
    """ChemSep's names and the abbreviations come first, as they need no index to be loaded."""
    key, known = _spelling(name), _known_names()
    if key in known.values():
        return key
    if cas := known.get(key) or chemsep.cas_numbers().get(f"n-{key}"):
        return cas
    if key in _AMBIGUOUS:
        raise _ambiguous(name, _AMBIGUOUS[key])
    if nomenclature.is_mixture(key):
        raise InputError(
            f"{name!r:.60} is a mixture, and no single compound. List its components instead."
        )
    if _CAS_NUMBER.fullmatch(key) and identity.by_cas(key):
        return key
    return _by_formula(name, key) or _by_synonym(name, key)


def compound(cas: str) -> str:
    """For a message, as in "ethanol (CAS 64-17-5)"."""
    return f"{_proper_name(cas)} (CAS {cas})"


def loose_names(names: Iterable[str]) -> dict[str, str]:
    """Those that are not their compound's proper name, each with the compound that it became."""
    return {
        name: compound(cas_number(name))
        for name in names
        if _spelling(name) != _proper_name(cas_number(name))
    }


def _spelling(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).casefold().translate(_GREEK)
    return " ".join(text.replace("sulph", "sulf").split())


@cache
def _known_names() -> dict[str, str]:
    table = read_rows("pure/abbreviations.csv")
    short = {name: row["cas"] for row in table for name in row["names"].split()}
    return chemsep.cas_numbers() | short


def _proper_name(cas: str) -> str:
    for name, number in chemsep.cas_numbers().items():
        if number == cas:
            return name
    entry = identity.by_cas(cas)
    return cas if entry is None else entry.names[0] or entry.names[1]


def _by_formula(name: str, key: str) -> str | None:
    """A formula must fit only one of the common compounds, or show which one it means."""
    formula = nomenclature.as_formula(key)
    isomers = identity.common_isomers(formula) if formula else []
    if formula and nomenclature.shows_structure(formula):
        isomers = [isomer for isomer in isomers if key in isomer.synonyms] or isomers
    if len(isomers) > 1:
        raise _ambiguous(name, [_proper_name(isomer.cas) for isomer in isomers])
    return isomers[0].cas if isomers else None


def _by_synonym(name: str, key: str) -> str:
    entry = identity.by_name(key) if key else None
    if entry is None:
        close = get_close_matches(key, _known_names(), n=3, cutoff=0.75)
        hint = f"Similar names: {listing(close)}. " if close else ""
        raise InputError(
            f"Unknown component {name!r:.60}. {hint}Check the spelling or give a CAS number."
        )
    if not nomenclature.is_chemical_name(key, entry):
        raise InputError(
            f"{name!r:.60} is no chemical name: it may be a mixture, a trade name or an "
            f"abbreviation. If you mean {compound(entry.cas)}, write that name or number; for a "
            "mixture, list its components."
        )
    return entry.cas


def _ambiguous(name: str, meanings: Iterable[str]) -> InputError:
    return InputError(
        f"{name!r:.60} fits several compounds: {listing(meanings)}. Write the name of the one "
        "that you mean."
    )
