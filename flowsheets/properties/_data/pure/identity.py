"""Names, formulas and structures, from the PubChem extract in the package `chemicals`.

Its index of 5,000 common compounds loads in 0.2 s, and that of all 76,000 in 2 s. Each is loaded
only when a search needs it.
"""

from functools import cache
from typing import Any, NamedTuple


class Identity(NamedTuple):
    cas: str
    formula: str
    molar_mass: float
    smiles: str
    names: tuple[str, str]  # the common one and IUPAC's, in lower case
    synonyms: tuple[str, ...]  # whatever PubChem's contributors call it, the most usual first

    @property
    def atoms(self) -> dict[str, int]:
        from chemicals.elements import simple_formula_parser

        return dict(simple_formula_parser(self.formula))


@cache
def _common_index() -> Any:
    """An index of our own, so that it is the same whether or not the whole one was loaded."""
    from chemicals.identifiers import ChemicalMetadataDB

    return ChemicalMetadataDB(main_db=None)


def _whole_index() -> Any:
    from chemicals.identifiers import get_pubchem_db

    return get_pubchem_db()


def _identity(entry: Any) -> Identity:
    names = entry.common_name.lower(), entry.iupac_name.lower()
    synonyms = tuple(name.lower() for name in entry.synonyms)
    return Identity(entry.CASs, entry.formula, entry.MW / 1e3, entry.smiles, names, synonyms)


def by_cas(cas: str) -> Identity | None:
    entry = _common_index().search_CAS(cas) or _whole_index().search_CAS(cas)
    return _identity(entry) if entry else None


def by_name(name: str) -> Identity | None:
    """`name` is in lower case. Any synonym matches, however wrong it is."""
    entry = _common_index().search_name(name) or _whole_index().search_name(name)
    return _identity(entry) if entry else None


def common_isomers(formula: str) -> list[Identity]:
    """The common compounds with this formula, whose elements may come in any order."""
    from chemicals.elements import serialize_formula

    hill = serialize_formula(formula)
    return [_identity(entry) for entry in _common_index() if entry.formula == hill and entry.smiles]


def common_names() -> list[str]:
    return [name for entry in _common_index() for name in (entry.common_name, entry.iupac_name)]
