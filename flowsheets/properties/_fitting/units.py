"""Temperatures and pressures as tables and their titles spell them."""

import re
import unicodedata
from functools import lru_cache

from flowsheets._numbers import number_in
from flowsheets._units import registry, unit_named

_SI = {"temperature": "kelvin", "pressure": "pa"}
EXAMPLES = {"temperature": "'T (K)' or 'T (degC)'", "pressure": "'P (kPa)' or 'P (bar)'"}
_NUMBER = r"(?<![\w.,])(-?(?:\d{1,3}(?: \d{3})+(?!\d)|\d+)(?:[.,]\d+)*(?:e[-+]?\d+)?)"
_UNCERTAINTY = r"(±|\+/?-|\bu\w?\(\w+\)\s*=?)\s*[\d.,]+"


def folded(text: str) -> str:
    """One spelling for letter case, subscripts, primes, dashes and spaces."""
    text = unicodedata.normalize("NFKC", text).casefold()
    text = re.sub("[\u200b-\u200f\u2060\ufeff\xad]", "", text)
    text = re.sub("[\u2018\u2019\u2032`]", "'", re.sub('["\u201d]', "''", text))
    text = re.sub("[\u2010-\u2015\u2212]", "-", text)
    text = " ".join(text.replace("_", " ").split())
    return re.sub(r"\b([khm](?= pa\b)|m(?= bar\b)|mm(?= hg\b)) ", r"\1", text)


@lru_cache(maxsize=1024)
def conversion(word: str, quantity: str) -> tuple[float, float] | None:
    """The factor and then the offset that give SI, if the word is a unit of that quantity."""
    unit = unit_named(word)
    if unit is None or not unit.is_compatible_with(_SI[quantity]):
        return None
    zero, one = (registry().Quantity(number, unit) for number in (0.0, 1.0))
    return (one - zero).m_as(_SI[quantity]), zero.m_as(_SI[quantity])


def stated(text: str, quantity: str, where: str, decimal_mark: str | None) -> set[float]:
    """The values that a title gives, as in "at 101.3 kPa" or "T (K) = 303.15"."""
    text = re.sub(_UNCERTAINTY, "", folded(text))
    unit = r"(?:°|deg(?:rees?)?\b\.?)?\s*([a-z]+(?: ?\(g\)| g| gauge)?)(?!\w)"
    pairs = re.findall(rf"{_NUMBER}[\s),;]*{unit}", text)
    pairs += [pair[::-1] for pair in re.findall(rf"[(\[/]{unit}[)\]]?[\s=:,;]+{_NUMBER}", text)]
    values = set()
    for digits, name in pairs:
        if (to_si := conversion(name, quantity)) is None:
            continue
        # A title's point is a decimal one, even where a spreadsheet wrote commas below it.
        mark = decimal_mark if decimal_mark == "," and "." not in digits else None
        if (number := number_in(digits, f"{where}: the {quantity}", mark)) is not None:
            values.add(to_si[0] * number + to_si[1])
    return values
