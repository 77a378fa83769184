"""A text file as a title, a header and rows of cells, whatever separates them."""

import io
import re
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from flowsheets._numbers import number_in
from flowsheets.properties._fitting.header import quantity_of
from pyomo_dsdavb import InputError
from pyomo_dsdavb.declare import read_text

_SEPARATORS = ("\t", ";", ",", "|", r"\s{2,}", r"\s+(?![(\[/]|[^(\[]*[)\]])(?<!/ )")
_LONGEST_TITLE = 200  # lines


class SheetRow(NamedTuple):
    number: int
    text: str
    cells: list[str]

    @property
    def is_remark(self) -> bool:
        """A spreadsheet's errors start with '#' too."""
        return bool(re.match(r"\s*#(?!N/A|[A-Z/0]+[!?]|##+\s*[,;\t])", self.text))


@dataclass
class Sheet:
    title: list[SheetRow]
    header: SheetRow
    body: list[SheetRow]
    is_spaced: bool = False  # so that an empty cell leaves no trace


def read_sheet(path: str, names: list[str]) -> Sheet:
    text = read_text(path, "the data file")
    if "\0" in text or text.startswith("PK\x03"):
        raise InputError(f"Cannot read the data file '{path}': it is no text. Save it as CSV.")
    lines = text.split("\n")
    for separator in _SEPARATORS:
        sheet = _arranged(_split(lines, separator, path), names)
        if sheet is not None:
            sheet.is_spaced = len(separator) > 1
            return sheet
    begins = "It is empty"
    if filled := [(n, line) for n, line in enumerate(lines, 1) if re.search(r"\w", line)]:
        begins = f"Line {filled[0][0]} is {filled[0][1].strip()[:60]!r}"
    raise InputError(
        f"'{path}' has no header with numbers below it. {begins}. Head the columns as in "
        f"'T (K), P (kPa), x {names[0]}, y {names[0]}', with one point on each line."
    )


def _split(lines: list[str], separator: str, path: str) -> list[SheetRow]:
    """The lines that hold a letter or a digit, with their cells as text."""
    is_pattern = len(separator) > 1
    counts = [len(re.findall(separator if is_pattern else re.escape(separator), s)) for s in lines]
    if not any(counts):
        return []
    # Titles and remarks make the rows ragged, so the widest one sets the columns.
    try:
        frame = pd.read_csv(
            io.StringIO("\n".join(lines)),
            sep=separator,
            engine="python" if is_pattern else "c",
            names=range(max(counts) + 1),
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError:
        return []
    table, start = [], 0
    for row in frame.itertuples(index=False):
        cells = [cell for cell in row if isinstance(cell, str)]
        end = start + 1 + sum(cell.count("\n") for cell in cells)  # a quoted cell may span lines
        if any(_holds_a_point(cell, separator) for cell in cells):
            raise InputError(
                f"'{path}', line {start + 1}: a quotation mark makes one cell of the points up to "
                f"line {end}. Remove it."
            )
        text, width = " ".join(lines[start:end]), 1 + sum(counts[start:end])
        if re.search(r"\w", text):
            table.append(SheetRow(start + 1, text, [" ".join(c.split()) for c in cells[:width]]))
        start = end
    return table


def _holds_a_point(cell: str, separator: str) -> bool:
    """As between two ditto marks, which read as the ends of a quotation."""
    return any(sum(map(is_number, line.split(separator))) > 1 for line in cell.split("\n")[1:])


def is_number(cell: str) -> bool:
    return any(number_in(bare(cell).rstrip("%"), "", mark) is not None for mark in ".,")


def bare(cell: str) -> str:
    """Without an uncertainty, and without what keeps a spreadsheet from converting it."""
    cell = re.sub(r'^="(.*)"$|^\'', r"\1", cell.strip())
    cell = cell.translate({code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)})  # full width
    return re.sub(r"\s*(±|\+/-)\s*[\d.,]+", "", re.sub("[\u200b-\u200f\u2060\ufeff]", "", cell))


def _arranged(table: list[SheetRow], names: list[str]) -> Sheet | None:
    """The header is the first line that names what the numbers below it are."""
    for place, line in enumerate(table[:_LONGEST_TITLE]):
        below = [row for row in table[place + 1 : place + 9] if not row.is_remark]
        if len(line.cells) < 2 or not below or any(map(is_number, line.cells)):
            continue
        cells, rest = [cell.lstrip("# ") for cell in line.cells], table[place + 1 :]
        if not cells[0] and line.text.startswith("# "):
            cells = cells[1:]
        if _holds_units(below[0], names) and len(below[0].cells) <= len(cells):
            units = below[0].cells + [""] * len(cells)
            cells = [f"{cell} {unit}".strip() for cell, unit in zip(cells, units, strict=False)]
            rest = [row for row in rest if row is not below[0]]
            below = below[1:]
        kinds = [quantity_of(cell, names) for cell in cells]
        used = [column for column, kind in enumerate(kinds) if kind]
        if len(used) > 1 and "composition" in kinds and _leads_to_numbers(below, used, names):
            return Sheet(table[:place], line._replace(cells=cells), rest)
    return None


def _holds_units(line: SheetRow, names: list[str]) -> bool:
    """As under `T, x`, the line `K, mol/mol`."""
    kinds = {quantity_of(cell, names) for cell in line.cells}
    is_heading = kinds & {"temperature", "pressure"} or {"x", "y", "x1"} & set(line.cells)
    return len(line.cells) > 1 and not is_heading and not any(map(is_number, line.cells))


def _leads_to_numbers(below: list[SheetRow], used: list[int], names: list[str]) -> bool:
    """A title may look like a header, but then the real one comes before any numbers."""
    for line in below:
        if any(is_number(line.cells[column]) for column in used if column < len(line.cells)):
            return (
                sum(map(is_number, line.cells)) > 1
                or len(below) == 1
                or len(used) <= len(line.cells)
            )
        if sum(quantity_of(cell, names) is not None for cell in line.cells) > 1:
            return False
    return False
