"""The tables of binary parameters in the package `thermo`, which is imported on first use."""

from functools import cache

CHEMSEP_NRTL, CHEMSEP_PR, CHEMSEP_HENRY = "ChemSep NRTL", "ChemSep PR", "ChemSep Henry"
SANDER_CURVES, SANDER_CONSTANTS = "Sander T dep", "Sander Const"


@cache
def table(name: str) -> dict[str, dict[str, float]]:
    """The parameters of each pair, under its two CAS numbers with a space between them."""
    from thermo.interaction_parameters import IPDB

    return dict(IPDB.tables[name])
