"""Numbers, names and tables as text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

MISSING = "-"


def one_line(text: object) -> str:
    """Spell out control characters, so that no name can break a line or steer a terminal."""
    joined = " ".join(str(text).splitlines())
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in joined)


def number(value: float | None, digits: int = 6) -> str:
    """Round to significant digits, but write costs and flows in full."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:.0f}" if 10**digits - 1 <= abs(value) < 1e12 else f"{value + 0:.{digits}g}"


def percent(fraction: float | None, sign: str = "") -> str:
    if fraction is None or not math.isfinite(fraction):
        return MISSING
    value = 100 * fraction + 0.0
    return f"{value:{sign}.0f}%" if 999 <= abs(value) < 1e6 else f"{value:{sign}.3g}%"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, most: int) -> str:
    """Cut the middle: names in one model tend to differ at their ends."""
    head = (most - 1) // 2
    return text if len(text) <= most else f"{text[:head]}…{text[head + 1 - most :]}"


@dataclass
class Table:
    """Cells are text. `align` holds '<' or '>' for each column; empty columns are dropped."""

    title: str
    header: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]
    note: str = ""

    def __post_init__(self) -> None:
        places = range(len(self.header))
        kept = [i for i in places if any(row[i] not in ("", MISSING) for row in self.rows)]
        self.header = [one_line(self.header[i]) for i in kept]
        self.align = "".join(self.align[i] for i in kept)
        self.rows = [[one_line(row[i]) for i in kept] for row in self.rows]

    def lines(self) -> list[str]:
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        formats = [f"{side}{width}" for side, width in zip(self.align, widths, strict=True)]
        return ["  ".join(["", *map(format, row, formats)]).rstrip() for row in rows]
