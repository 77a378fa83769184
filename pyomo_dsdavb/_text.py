"""Numbers and names as text."""

import math
import re
from collections import Counter
from collections.abc import Iterable

MISSING = "-"  # in a cell that does not apply
UNKNOWN = "unknown"


def one_line(text: object) -> str:
    """Spell out control characters, so that no name can break a line or steer a terminal."""
    joined = " ".join(str(text).splitlines())
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in joined)


def number(value: float | None, digits: int = 6) -> str:
    """Round to significant digits, but write costs and flows in full."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:.0f}" if 10**digits - 1 <= abs(value) < 1e12 else f"{value + 0:.{digits}g}"


def roughly(value: float, digits: int) -> float:
    """With no more digits than it deserves, however large it is."""
    return float(f"{value:.{digits}g}")


def amount(value: float | None, unit: str, digits: int = 6) -> str:
    return f"{number(value, digits)} {unit}".strip()


def spelt_for(encoding: str | None, text: str) -> str:
    """With the relations in ASCII, where the encoding lacks their signs."""
    try:
        "≥≤".encode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        return text.replace("≥", ">=").replace("≤", "<=")
    return text


def percent(fraction: float | None, sign: str = "") -> str:
    if fraction is None or not math.isfinite(fraction):
        return MISSING
    value = 100 * fraction + 0.0
    return f"{value:{sign}.0f}%" if 999 <= abs(value) < 1e6 else f"{value:{sign}.3g}%"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def told_apart(names: Iterable[str]) -> list[str]:
    """Number each name that repeats: a, a (2), a (3)."""
    uses, found = Counter[str](), []
    for name in names:
        uses[name] += 1
        found.append(name if uses[name] == 1 else f"{name} ({uses[name]})")
    return found


def shortened(text: str, most: int) -> str:
    """Cut the middle: names in one model tend to differ at their ends."""
    head = (most - 1) // 2
    return text if len(text) <= most else f"{text[:head]}…{text[head + 1 - most :]}"


def release_number(version: str) -> tuple[int, ...]:
    """The leading numbers of a version.

    >>> release_number("0.3.0.dev1"), release_number("1.2rc1+local")
    ((0, 3, 0), (1, 2))
    """
    leading = re.match(r"[\d.]*", version)
    return tuple(map(int, re.findall(r"\d+", leading[0]))) if leading else ()
