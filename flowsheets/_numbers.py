"""Numbers as people type them and spreadsheets save them."""

import math
import re
from collections.abc import Iterable

from pyomo_dsdavb import InputError

# A space or an apostrophe may stand only between groups of three digits: "1 200" or "0.123 45".
_GAP = r"[\s'\u2019]"
_GROUPED = re.compile(
    rf"[-+]?\s*([1-9]\d{{0,2}}({_GAP}\d{{3}})+|\d*)([.,](\d{{3}}{_GAP})*\d*)?([eE][-+]?\d+)?"
)


def number_in(text: str, what: str, decimal_mark: str | None = None) -> float | None:
    """The number that a text spells, or None.

    Where nothing else in the file tells the `decimal_mark`, "1,234" could be two numbers.
    """
    spelt = text.strip().replace("\u2212", "-")
    plain = re.sub(_GAP, "", spelt)
    if plain != spelt and not _GROUPED.fullmatch(spelt):
        return None
    if decimal_mark is None:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
            large, small = plain.replace(",", ""), float(plain.replace(",", "."))
            raise InputError(
                f"{what} is {text!r}, whose comma may mark thousands or decimals. "
                f"Write {large}, or {small} with a decimal point."
            )
        is_last = plain.count(",") == 1 and plain.rfind(",") > plain.rfind(".")
        decimal_mark = "," if is_last else "."
    group, mark = map(re.escape, (".", ",") if decimal_mark == "," else (",", "."))
    whole = rf"(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    if not re.fullmatch(rf"[-+]?(?={mark}?\d){whole}({mark}\d*)?([eE][-+]?\d+)?", plain):
        return None
    number = float(re.sub(group, "", plain).replace(",", "."))
    return number if math.isfinite(number) else None


def decimal_mark_of(numbers: Iterable[str]) -> str | None:
    """The one mark that a table's numbers show to be its decimal one, or None."""
    marks = set()
    for text in numbers:
        readable = [mark for mark in ".," if number_in(text.rstrip("%"), "", mark) is not None]
        marks |= set(readable) if len(readable) == 1 else set()
    return marks.pop() if len(marks) == 1 else None
