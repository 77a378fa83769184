"""Whether a text names one compound.

PubChem's synonyms are whatever its contributors wrote: they give benzene for "petroleum ether",
and alanine for "LPG". So a synonym counts only if it is made of the words of chemistry.
"""

import re
from functools import cache

from flowsheets.properties._data.pure import identity
from flowsheets.properties._data.pure.identity import Identity

# Mixtures would fail the rule of `is_chemical_name` too, or be unknown. This gives them a better
# message, and catches those that look like a compound's name, such as "formalin".
_MIXTURE = re.compile(
    r"\b(oils?|spirits?|naphtha|petroleum|fuel|distillate|crude|mixture|mixed|solution|aqueous"
    r"|isomers|denatured|(natural|water|town|flue|synthesis) gas|(bio|syn)gas|lpg|lng|ngl|btx"
    r"|gasoline|petrol|kerosene|kerosine|diesel|benzine?|ligroin|paraffin|turpentine|formalin"
    r"|brine|vinegar|paraformaldehyde|poly[a-z]*|[a-z]+[ae]nes|[a-z]+ols|r-?[45]\d\d[a-z]?)\b"
)
_REFRIGERANT = re.compile(r"(r|h?c?fc|hfo|freon|refrigerant)[ -]?c?\d{2,4}[a-z]{0,3}(\([ez]\))?")
_ELEMENT = "Cl|Br|Si|He|Ne|Ar|Kr|Xe|[BCFHINOPS]"
_PREFIXES = {"iso", "neo", "sec", "tert", "mono", "di", "tri", "tetra", "penta", "hexa", "hepta"}
_PREFIXES |= {"octa", "nona", "deca", "per", "bis", "cyclo"}
_PREFIXES |= {"n", "i", "t", "o", "m", "p", "ortho", "meta", "para", "cis", "trans"}
_PREFIXES |= {"alpha", "beta", "gamma", "delta", "epsilon"}
_QUALIFIERS = {"normal", "secondary", "tertiary", "anhydrous", "glacial", "absolute", "pure"}
_QUALIFIERS |= {"gas", "vapor", "liquid", "monomer", "molecular"}
_SHORTEST_STEM = 4  # letters; nearly any word can be pieced together from shorter ones
# Not "-ol" alone, which is how many trade names end.
_ENDING = re.compile(
    r"([aey]ne|[ae]nol|diol|triol|one|ine?|al|yde|ide|ate|ose|ile|yme|lactam|ic|yl)$"
)
_WELL_KNOWN = 12  # the first synonyms of a compound


def is_mixture(name: str) -> bool:
    return _MIXTURE.search(name) is not None


def as_formula(name: str) -> str | None:
    """The formula that a text in any letter case spells, such as "H2S" for "h2s", or None."""
    groups = re.findall(rf"({_ELEMENT})([1-9]\d*|)", name, re.IGNORECASE)
    formula = "".join(element.capitalize() + count for element, count in groups)
    return formula if formula.casefold() == name and len(name) > 1 else None


def shows_structure(formula: str) -> bool:
    """CH3OH and C2H5OH do. C2H6O does not, nor does C3H7OH, as there are two propyl groups."""
    elements = re.findall(_ELEMENT, formula)
    has_long_group = re.search(r"C([3-9]|\d\d)", formula.replace("C6H5", ""))
    return len(set(elements)) < len(elements) and not has_long_group


def is_chemical_name(name: str, compound: Identity) -> bool:
    """Whether this synonym of a compound is a name that a chemist would give it."""
    if name in compound.names or _REFRIGERANT.fullmatch(name):
        return True
    if not re.fullmatch(r"[a-z0-9 ,.'()\[\]+-]+", name) or " + " in name:
        return False
    words = [word for word in _words(name) if word not in _QUALIFIERS]
    stems = _vocabulary() | set(_words(" ".join(compound.names)))
    well_known = set(_words(" ".join(compound.synonyms[:_WELL_KNOWN])))
    return any(len(word) >= _SHORTEST_STEM for word in words) and all(
        word in stems or _is_made_of(word, stems) or (word in well_known and _ENDING.search(word))
        for word in words
    )


def _words(text: str) -> list[str]:
    return re.findall("[a-z]+", text.lower())


@cache
def _vocabulary() -> set[str]:
    """The words in the proper names of the common compounds."""
    return set(_words(" ".join(identity.common_names())))


def _is_made_of(word: str, stems: set[str]) -> bool:
    """As "perchloroethylene" is of "per", "chloro" and "ethylene"."""
    ends = {0}  # the lengths of the word's beginnings that are made of stems
    for end in range(1, len(word) + 1):
        for part in [word[start:end] for start in ends]:
            is_prefix = part in _PREFIXES and len(part) > 1 and end < len(word)
            if is_prefix or (len(part) >= _SHORTEST_STEM and part in stems):
                ends.add(end)
    return len(word) in ends or word in _PREFIXES
