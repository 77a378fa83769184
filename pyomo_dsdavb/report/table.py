"""A table of text, for a terminal or a page."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from tabulate import tabulate

from pyomo_dsdavb._text import MISSING, one_line, spelt_for

_NARROWEST = 20  # characters, for a column that is wrapped
_ALIGNMENTS = {"<": "left", ">": "right"}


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

    def lines(self, width: int, encoding: str | None = None) -> list[str]:
        """The header and the rows, indented. The widest column of text wraps to fit `width`."""
        rows = [[spelt_for(encoding, cell) for cell in row] for row in (self.header, *self.rows)]
        widths = self._fitted([max(map(len, column)) for column in zip(*rows, strict=True)], width)
        # The header goes in as a row, as tabulate would pad each heading by two more characters.
        text = tabulate(
            [list(map(_wrapped, row, widths)) for row in rows],
            tablefmt="plain",
            colalign=[_ALIGNMENTS[side] for side in self.align],
            disable_numparse=True,
        )
        return [f"  {line}".rstrip() for line in text.split("\n")]

    def _fitted(self, widths: list[int], most: int) -> list[int]:
        """Narrow the widest column of text until all fit. Numbers are never wrapped."""
        texts = [place for place, side in enumerate(self.align) if side == "<"]
        while texts and sum(widths) + 2 * len(widths) > most:
            widest = max(texts, key=widths.__getitem__)
            if widths[widest] <= _NARROWEST:
                break
            widths[widest] -= 1
        return widths


def _wrapped(cell: str, width: int) -> str:
    """A number stays with the word before it, and with its unit."""
    if len(cell) <= width:
        return cell
    tied = re.sub(r" (?=[≥≤<>=%]|[\d.]+(?:,? |$))", "\0", cell)
    lines = textwrap.wrap(tied, width, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")
