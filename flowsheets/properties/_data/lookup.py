"""Mixtures from component names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from flowsheets.properties._data import automatic
from flowsheets.properties._data.pairs.choice import cubic_pairs, data_option, nrtl_pairs
from flowsheets.properties._data.pure.acids import with_dimers
from flowsheets.properties._data.pure.gases import henry_pairs
from flowsheets.properties._data.pure.names import cas_number
from flowsheets.properties._data.pure.substances import substance
from flowsheets.properties._inputs import component
from flowsheets.properties._methods.chao_seader import ChaoSeader
from flowsheets.properties._methods.gamma_phi import Ideal, Nrtl
from flowsheets.properties._methods.method import Method
from flowsheets.properties._methods.peng_robinson import PengRobinson
from flowsheets.properties._methods.substance import CRITICAL, Origin, Substance
from pyomo_dsdavb import InputError
from pyomo_dsdavb.declare import listing, suggest

METHODS = ("auto", "ideal", "nrtl", "chao-seader", "peng-robinson")

# Tc in K and the acentric factor with which the thermally coupled case is defined. ChemSep's differ
# in the last digit, which shows in a split as close as that of the two butanes.
_CHAO_SEADER_ALKANES = {
    "75-28-5": (407.8, 0.1835),
    "106-97-8": (425.12, 0.2002),
    "109-66-0": (469.7, 0.2515),
}


def build_mixture(components: Any, method: Any, pairs: Any, data: Any = None) -> Method:
    key = "auto" if method is None else re.sub(r"[\s_]", "-", str(method).casefold())
    if key not in METHODS:
        raise InputError(f"Unknown method {method!r}. {suggest(key, METHODS)}")
    if pairs and key in ("ideal", "chao-seader"):
        raise InputError(f"The method {key!r} has no binary parameters. Leave `pairs` out.")
    data = data_option(data)
    substances = _substances(components)
    key, reason = automatic.choose(substances, pairs) if key == "auto" else (key, "")
    mixture = _mixture(key, substances, pairs, data, is_chosen=bool(reason))
    if reason:
        mixture.explanation = " ".join([reason, *automatic.remarks(mixture)])
    return mixture


def _mixture(
    key: str, substances: dict[str, Substance], pairs: Any, data: str, *, is_chosen: bool
) -> Method:
    solutes = [name for name, s in substances.items() if not s.is_volatile]
    if solutes and key not in ("ideal", "nrtl"):
        raise InputError(
            f"The method {key!r} cannot hold a dissolved solid ({listing(solutes)}). Use 'nrtl'."
        )
    if key == "ideal":
        return Ideal(substances)
    if key == "nrtl":
        return _nrtl(substances, pairs, data)
    if key == "peng-robinson":
        find = automatic.cubic_pairs if is_chosen else cubic_pairs
        return PengRobinson(substances, find(substances, pairs))
    return ChaoSeader({name: _for_chao_seader(s) for name, s in substances.items()})


def _nrtl(substances: dict[str, Substance], pairs: Any, data: str) -> Nrtl:
    substances = {name: with_dimers(s) for name, s in substances.items()}
    # A gas for which the user has NRTL parameters stays a liquid to NRTL.
    keys = [key for key in pairs if isinstance(key, tuple)] if isinstance(pairs, Mapping) else []
    henry = henry_pairs(substances, {component(n, substances, "`pairs`") for k in keys for n in k})
    gases = {pair.gas for pair in henry}
    liquids = {name: s for name, s in substances.items() if name not in gases}
    return Nrtl(substances, nrtl_pairs(liquids, pairs, data), henry)


def _for_chao_seader(alkane: Substance) -> Substance:
    if alkane.cas not in _CHAO_SEADER_ALKANES:
        return alkane
    temperature, acentric_factor = _CHAO_SEADER_ALKANES[alkane.cas]
    origin = Origin("the definition of the thermally coupled case", False)
    return replace(
        alkane,
        critical_temperature=temperature,
        acentric_factor=acentric_factor,
        origins={**alkane.origins, CRITICAL: origin},
    )


def _substances(components: Any) -> dict[str, Substance]:
    is_list = isinstance(components, Sequence) and not isinstance(components, str)
    if not (is_list and components and all(isinstance(n, str) and n.strip() for n in components)):
        raise InputError(
            f"`components` is {components!r}. Give a list of names or CAS numbers, such as "
            "['methanol', 'water']."
        )
    names: dict[str, str] = {}
    for name in components:
        cas = cas_number(name)
        if cas in names:
            raise InputError(f"{names[cas]!r} and {name!r} are both CAS {cas}. List it once.")
        names[cas] = name
    substances = {name: substance(name, cas) for cas, name in names.items()}
    if not any(s.is_volatile for s in substances.values()):
        raise InputError(
            f"Nothing in {listing(substances)} boils. Add the solvent to `components`."
        )
    return substances
