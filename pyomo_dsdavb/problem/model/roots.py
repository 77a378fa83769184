"""Where equations have several roots, the units' own functions pick the right one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb._declarations import RootFinder
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.numerics.compiler.system import CompiledSystem
from pyomo_dsdavb.numerics.compiler.tape import Columns

_SAME_ROOT = 1e-6  # relative to an unknown's size, if that is above 1


@dataclass
class _FinderCalls:
    """All uses of one function, a row each. A fixed unknown has the column -1."""

    solve: Callable[[Floats, Floats], Any]
    given_rows: Ints
    columns: Ints
    fixed_values: Floats

    def within(self, unknown: Mask) -> "_FinderCalls":
        is_free = self.columns >= 0
        kept = (unknown[self.columns] | ~is_free).all(axis=1) & is_free.any(axis=1)
        parts = self.given_rows, self.columns, self.fixed_values
        return _FinderCalls(self.solve, *(part[kept] for part in parts))  # type: ignore[arg-type]


def given_expressions(finders: list[RootFinder]) -> list[tuple[Any, Any]]:
    """The rows to compile for them, each with a component that stands for it in messages."""
    return [(finder.unknowns[0], expression) for finder in finders for expression in finder.given]


class Roots:
    """The `given_expressions` are the system's rows from `first_row` on."""

    def __init__(
        self, finders: list[RootFinder], system: CompiledSystem, columns: Columns, first_row: int
    ) -> None:
        self._system = system
        members: dict[Any, list[Any]] = {}
        for finder in finders:
            rows = range(first_row, first_row + len(finder.given))
            first_row = rows.stop
            places = [-1 if c is None else c for c in map(columns.find, finder.unknowns)]
            values = [float(v.value or 0) for v in finder.unknowns]
            key = finder.solve, len(rows), len(places)
            members.setdefault(key, []).append((rows, places, values))
        self._batches = [
            _FinderCalls(key[0], *map(np.array, zip(*parts, strict=True)))
            for key, parts in members.items()
        ]

    def picker(self, unknown: Mask) -> "RootPicker | None":
        """For the equations in these unknowns; None if they have only one root."""
        batches = [batch.within(unknown) for batch in self._batches]
        batches = [batch for batch in batches if len(batch.columns)]
        return RootPicker(self._system, batches, len(unknown)) if batches else None


class RootPicker:
    def __init__(self, system: CompiledSystem, batches: list[_FinderCalls], width: int) -> None:
        self._system, self._batches, self._width = system, batches, width
        self.columns = np.concatenate([batch.columns.ravel() for batch in batches])

    @cached_property
    def _given(self) -> Selection:
        rows = np.zeros(self._system.row_count, dtype=bool)
        for batch in self._batches:
            rows[batch.given_rows] = True
        return Selection(self._system, rows, np.zeros(self._width, dtype=bool))

    def __call__(self, values: Floats) -> bool:
        """Move the unknowns to their right roots, and say whether any had to."""
        all_given, has_moved = self._given.residual(values), False
        for batch in self._batches:
            given = all_given[self._given.rows.searchsorted(batch.given_rows)]
            held = np.where(batch.columns >= 0, values[batch.columns], batch.fixed_values)
            is_defined = np.isfinite(given).all(axis=1) & np.isfinite(held).all(axis=1)
            if not is_defined.any():
                continue
            columns, held = batch.columns[is_defined], held[is_defined]
            right = _checked(batch.solve, given[is_defined], held)
            is_off = np.abs(right - held) > _SAME_ROOT * np.maximum(np.abs(held), 1)
            moved = (is_off & (columns >= 0)).any(axis=1, keepdims=True) & (columns >= 0)
            values[columns[moved]] = right[moved]
            has_moved |= bool(moved.any())
        return has_moved


def _checked(solve: Callable[[Floats, Floats], Any], given: Floats, held: Floats) -> Floats:
    with np.errstate(all="ignore"):
        right = np.asarray(solve(given, held.copy()), dtype=float)
    if right.shape != held.shape:
        raise InputError(
            f"The root finder {getattr(solve, '__qualname__', solve)} returned an array of shape "
            f"{right.shape}. Return one like its second argument, {held.shape}."
        )
    return right
