"""`method="auto"`: which method suits the components, and why."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from flowsheets.properties._data.pairs import choice
from flowsheets.properties._data.pure.gases import is_light_gas
from flowsheets.properties._data.pure.structure import has_benzene_ring, is_hydrocarbon
from flowsheets.properties._methods.method import CubicPair, Method
from flowsheets.properties._methods.substance import DIMERS, Substance
from pyomo_dsdavb.declare import listing

_LIQUIDS_CRITICAL = 450.0  # K; from the pentanes on


def choose(substances: Mapping[str, Substance], pairs: Any) -> tuple[str, str]:
    """The method's name, and a sentence for the user."""
    given = pairs.values() if isinstance(pairs, Mapping) else ()
    keys = {key for values in given if isinstance(values, Mapping) for key in values}
    if "k_ij" in keys:
        return "peng-robinson", "Peng-Robinson was chosen because `pairs` gives its k_ij."
    if pairs:
        return "nrtl", "NRTL was chosen because `pairs` gives its parameters."
    polar = [n for n, s in substances.items() if not (is_hydrocarbon(s.smiles) or is_light_gas(s))]
    is_liquid = all(s.critical_temperature > _LIQUIDS_CRITICAL for s in substances.values())
    if (
        not polar
        and is_liquid
        and len({has_benzene_ring(s.smiles) for s in substances.values()}) > 1
    ):
        return "nrtl", (
            "NRTL was chosen because aromatic and other liquid hydrocarbons form azeotropes, "
            "which an equation of state misses unless its k_ij are fitted."
        )
    if not polar:
        return "peng-robinson", (
            "Peng-Robinson was chosen because every component is a hydrocarbon or a light gas."
        )
    return "nrtl", (
        "NRTL was chosen because an equation of state describes only hydrocarbons and light gases "
        f"well, and the mixture holds {listing(polar)}."
    )


def remarks(mixture: Method) -> Iterator[str]:
    """On the components that the method treats apart."""
    acids = [source.components[0] for source in mixture.sources() if source.quantity == DIMERS]
    for names, remark in (
        (acids, "The vapour holds dimers of {}."),
        (mixture.gases, "Henry's law gives the solubility of {}."),
        (mixture.solutes, "The liquid keeps all of {}."),
    ):
        if names:
            yield remark.format(listing(names))


def cubic_pairs(substances: Mapping[str, Substance], pairs: Any) -> list[CubicPair]:
    """A k_ij of zero is worth a warning only between components that are not alike."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No Peng-Robinson k_ij")
        chosen = choice.cubic_pairs(substances, pairs)
    unlike = [
        f"{pair.i} / {pair.j}"
        for pair in chosen
        if pair.origin.estimated and not pair.k_ij
        if not _are_alike(substances[pair.i].smiles, substances[pair.j].smiles)
    ]
    if unlike:
        warnings.warn(
            f"No Peng-Robinson k_ij is known for {listing(unlike)}, so 0 is used, although these "
            "are not alike. Give values with `pairs=`, or use method='nrtl' for liquids.",
            stacklevel=2,
        )
    return chosen


def _are_alike(first: str, second: str) -> bool:
    is_same_family = has_benzene_ring(first) == has_benzene_ring(second)
    return is_hydrocarbon(first) and is_hydrocarbon(second) and is_same_family
