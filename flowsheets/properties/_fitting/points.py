"""The measured points of one file, in SI units and mole fractions of the first component."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from flowsheets._arrays import Floats
from flowsheets._numbers import decimal_mark_of, number_in
from flowsheets.properties._fitting.header import Column, numbered_first, read_heading
from flowsheets.properties._fitting.sheet import SheetRow, bare, is_number, read_sheet
from flowsheets.properties._fitting.units import EXAMPLES, folded, stated
from flowsheets.properties._methods.method import Method
from pyomo_dsdavb import InputError

_BLANKS = {"", "-", "--", "na", "n/a", "n.a.", "#n/a", "nan", "nd", "n.d.", "null", "none"}
_UNITS = {"temperature": "K", "pressure": "Pa"}
_AGREE = 0.006  # as fractions that were rounded to two digits do
_Key = tuple[str, str]  # a quantity, and which of two liquids


@dataclass(frozen=True)
class Points:
    """`x` is the liquid. `other` is the vapour or a second liquid, and NaN where unknown.

    Of two liquids, `x` has less of the first component, and either may be unknown.
    """

    source: str
    places: list[str]  # of each point, for messages
    is_solubility: bool
    temperature: Floats
    pressure: Floats
    x: Floats
    other: Floats
    unnamed: str = ""  # a heading whose component was taken from their order
    ignored: tuple[str, ...] = ()  # the headings of columns that play no part

    def mirrored(self) -> "Points":
        x, other = (self.other, self.x) if self.is_solubility else (self.x, self.other)
        return replace(self, x=1 - x, other=1 - other)


def read_points(path: str, mixture: Method, given: Mapping[str, float]) -> Points:
    """`given` holds the temperature or the pressure of files that state none."""
    return _Reader(path, mixture, given).points()


def condition_fault(mixture: Method, quantity: str, value: float) -> str:
    """Why no liquid of this pair was measured there; empty if one may have been."""
    substances = mixture._substances.values()
    low, high = 1.0, 1.5 * max(s.critical_pressure for s in substances)
    if quantity == "temperature":
        low, high = mixture.temperature_bounds[0], max(s.critical_temperature for s in substances)
    unit = _UNITS[quantity]
    outside = f"{value:.6g} {unit}, outside the {low:.0f} to {high:.0f} {unit} of these liquids"
    return "" if low <= value <= high else outside


class _Reader:
    def __init__(self, path: str, mixture: Method, given: Mapping[str, float]) -> None:
        self._path, self._mixture, self._given = path, mixture, given
        self._sheet = sheet = read_sheet(path, mixture.names)
        first = numbered_first(" ".join(line.text for line in sheet.title), mixture.names)
        where = self._at(sheet.header)
        columns = (read_heading(cell, mixture.names, first, where) for cell in sheet.header.cells)
        self._columns = {place: column for place, column in enumerate(columns) if column}
        self._rows = [line for line in sheet.body if self._is_point(line)]
        self._numbers = {line.number for line in self._rows}
        if not self._rows:
            raise InputError(f"{where}: there are no points below this header. Add them.")
        self._mark = decimal_mark_of(
            bare(self._cell(line, place)) for line in self._rows for place in self._columns
        )

    def points(self) -> Points:
        self._check_layout()
        keys = list(dict.fromkeys((c.quantity, c.layer) for c in self._columns.values()))
        table = {key: np.array([self._value(line, key) for line in self._rows]) for key in keys}
        liquids, vapors = ([table[k] for k in keys if k[0] == q] for q in ("liquid", "vapor"))
        if (len(liquids), len(vapors)) not in ((1, 0), (1, 1), (2, 0)) or (
            len(liquids) == 1 and not vapors and any(layer for _, layer in keys)
        ):
            name = self._mixture.names[0]
            raise InputError(
                f"{self._at(self._sheet.header)}: the columns give {len(liquids)} liquid(s) and "
                f"{len(vapors)} vapour(s). Give 'x {name}' with or without 'y {name}', or for "
                f"solubilities 'x {name} (phase 1)' and 'x {name} (phase 2)'."
            )
        is_solubility, unknown = len(liquids) == 2, np.full(len(self._rows), np.nan)
        if is_solubility:
            self._require("composition", np.fmax(*liquids))
            x, other = self._lean_and_rich(*liquids)
        else:
            x = self._require("liquid's composition", liquids[0])
            other = vapors[0] if vapors else unknown
        temperature = self._condition("temperature", table)
        pressure = unknown if is_solubility else self._condition("pressure", table)
        unnamed = next((c.heading for c in self._columns.values() if not c.is_named), "")
        places = [self._at(line) for line in self._rows]
        ignored = [c for p, c in enumerate(self._sheet.header.cells) if p not in self._columns]
        numbers, name = (temperature, pressure, x, other), Path(self._path).name
        return Points(name, places, is_solubility, *numbers, unnamed, tuple(filter(None, ignored)))

    def _at(self, line: SheetRow) -> str:
        return f"'{self._path}', line {line.number}"

    def _quoted(self, line: SheetRow) -> str:
        return f"{self._at(line)}: {line.text.strip()[:80]!r}"

    @staticmethod
    def _cell(line: SheetRow, place: int) -> str:
        return line.cells[place] if place < len(line.cells) else ""

    def _is_point(self, line: SheetRow) -> bool:
        """The others are remarks, or the header again."""
        cells = [self._cell(line, place) for place in self._columns]
        if line.is_remark or re.match(r"\W*(p|t|pressure|temperature)\b", folded(line.text)):
            return False
        # A number with a typo in it must be refused later, and not skipped here.
        looks_numeric = sum(map(bool, cells)) > 1 and any(re.match(r"\W*\d", c) for c in cells)
        return looks_numeric or any(map(is_number, cells))

    def _check_layout(self) -> None:
        header = self._sheet.header
        width = max(place for place, cell in enumerate(header.cells, 1) if cell)
        for line in self._rows:
            if extra := [cell for cell in line.cells[width:] if is_number(cell)]:
                raise InputError(
                    f"{self._at(line)}: {extra[0]!r} stands beyond the header's last column. Give "
                    "each column a heading; with decimal commas, separate the columns by ';'."
                )
            if self._sheet.is_spaced and len(line.cells) < width:
                raise InputError(
                    f"{self._quoted(line)} has {len(line.cells)} cells under {width} headings. "
                    "Write '-' for an empty one, or separate the columns by ';'."
                )
            if {"total", "sum", "mean", "average"}.intersection(map(folded, line.cells)):
                raise InputError(f"{self._quoted(line)} is no point. Remove the line.")
        for line in self._sheet.body:
            is_between = line.number < self._rows[-1].number and line.number not in self._numbers
            if is_between and self._is_another_header(line):
                raise InputError(
                    f"{self._quoted(line)} is neither a point nor the header. "
                    "Put each table into a file of its own, and '#' before a remark."
                )

    def _is_another_header(self, line: SheetRow) -> bool:
        pairs = [(folded(self._cell(line, p)), folded(c.heading)) for p, c in self._columns.items()]
        is_full = all(cell for cell, _ in pairs) and not line.is_remark
        return is_full and not all(cell in heading for cell, heading in pairs)

    def _require(self, what: str, values: Floats) -> Floats:
        if np.isnan(values).any():
            where = self._at(self._rows[np.isnan(values).argmax()])
            raise InputError(f"{where}: the {what} is missing. Fill it in, or remove the line.")
        return values

    def _value(self, line: SheetRow, key: _Key) -> float:
        """Several columns may give it, such as x1 and x2, if they agree."""
        by_column = {
            place: number
            for place, column in self._columns.items()
            if (column.quantity, column.layer) == key
            and not math.isnan(number := self._number(line, place, column))
        }
        values = list(by_column.values())
        room = 5e-4 * values[0] if values and key[0] in _UNITS else _AGREE
        if values and max(values) - min(values) > room:
            cells = " and ".join(
                f"{line.cells[p]!r} under {self._columns[p].heading!r}" for p in by_column
            )
            fix = "Remove one column"
            if key[0] == "liquid":
                fix += ", or head two liquids '(phase 1)' and '(phase 2)'"
            raise InputError(f"{self._at(line)}: {cells} disagree. {fix}.")
        # A trace has more digits in its own column than in that of the other component.
        return min(values, key=lambda v: v in (0, 1), default=math.nan)

    def _number(self, line: SheetRow, place: int, column: Column) -> float:
        cell = self._cell(line, place)
        if folded(cell) in _BLANKS:
            return math.nan
        what, text = f"{self._at(line)}: {column.heading!r}", bare(cell)
        is_percent = text.endswith("%") and column.quantity not in _UNITS
        number = number_in(text.removesuffix("%") if is_percent else text, what, self._mark)
        if number is None:
            raise InputError(f"{what} is {cell!r}. Write only a number there, such as 0.25.")
        value = number * (0.01 if is_percent else column.factor) + column.offset
        if column.quantity in _UNITS:
            if fault := condition_fault(self._mixture, column.quantity, value):
                raise InputError(
                    f"{what} is {cell!r}, or {fault}. Check it, and the heading's unit."
                )
            return value
        if not 0 <= value <= 1 + 1e-12:
            fix = "Correct it"
            if 1 < value <= 100 and column.factor == 1:
                fix += ", or add 'mol %' or 'wt %' to the heading"
            raise InputError(f"{what} is {cell!r}, which is no fraction from 0 to 1. {fix}.")
        shares = np.array([min(value, 1), max(1 - value, 0)])[:: -1 if column.component else 1]
        if column.is_mass:
            shares /= list(self._mixture.molar_mass.values())
        return float(shares[0] / shares.sum())

    def _lean_and_rich(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        where = self._at(self._sheet.header)
        if np.isnan(first).all() or np.isnan(second).all():
            raise InputError(f"{where}: one liquid's column is empty. Give a point of each liquid.")
        for line, a, b in zip(self._rows, first, second, strict=True):
            if a == b or {a, b} & {0, 1}:
                raise InputError(
                    f"{self._quoted(line)} holds a pure liquid or two equal ones, "
                    "which cannot be fitted. Give more digits, or leave the cell empty."
                )
        if np.nanmedian(first) > np.nanmedian(second):
            first, second = second, first
        is_turned = first > second
        return np.where(is_turned, second, first), np.where(is_turned, first, second)

    def _condition(self, quantity: str, table: Mapping[_Key, Floats]) -> Floats:
        if (quantity, "") not in table:
            return self._from_titles(quantity)
        values = table[quantity, ""]
        known = values[~np.isnan(values)]
        if len(set(known)) == 1 and not np.isnan(values[0]):  # written once, as in merged cells
            return np.full(len(values), known[0])
        return self._require(quantity, values)

    def _from_titles(self, quantity: str) -> Floats:
        """A line between the points, such as "P = 50 kPa", holds for those below it."""
        values, said, is_fresh = [], dict[float, SheetRow](), False
        for line in (*self._sheet.title, *self._sheet.body):
            if line.number in self._numbers:
                values.append(self._chosen(quantity, said))
                is_fresh = False
            elif line.number < self._rows[-1].number and (
                conditions := stated(line.text, quantity, self._at(line), self._mark)
            ):
                said, is_fresh = (said if is_fresh else {}) | dict.fromkeys(conditions, line), True
        return np.array(values)

    def _chosen(self, quantity: str, said: Mapping[float, SheetRow]) -> float:
        given, fix = self._given.get(quantity), f"add a column such as {EXAMPLES[quantity]}"
        if not said:
            if given is None:
                raise InputError(
                    f"{self._at(self._sheet.header)}: no column gives the {quantity}. "
                    f"Pass `{quantity}=`, or {fix}."
                )
            return given
        value, line = next(iter(said.items()))
        what = self._quoted(line)
        if given is not None:
            if any(math.isclose(given, other, rel_tol=1e-3) for other in said):
                return given
            raise InputError(
                f"{what} gives a {quantity} of {value:g} {_UNITS[quantity]}, but `{quantity}` is "
                f"{given:g}. Leave one out, or {fix}."
            )
        if not math.isclose(min(said), max(said), rel_tol=1e-3):
            raise InputError(f"{what} leaves the {quantity} open. Pass `{quantity}=`, or {fix}.")
        if fault := condition_fault(self._mixture, quantity, value):
            raise InputError(f"{what} gives {fault}. Correct it.")
        return value
