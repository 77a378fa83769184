"""The rows and columns of one structure, evaluated by the functions compiled for all."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb.numerics.compiler.system import CompiledSystem, Entries

_Calls = list[Callable[[], None]]


def _ranks(mask: Mask) -> Any:
    """Each selected item's place among those selected."""
    selected = mask.nonzero()[0]
    ranks = np.zeros(len(mask), dtype=np.intc)
    ranks[selected] = np.arange(len(selected))
    return ranks


class _Pattern:
    """A sparsity pattern, whose `data` gathers and sums the derivatives from their buffer."""

    def __init__(
        self, entries: Entries, kept: Ints, ranks: Ints, rows: Mask, columns: Mask
    ) -> None:
        self._raw = entries.buffer.data
        self._take = entries.buffer.places(entries.items.take(kept), ranks)
        row = _ranks(rows).take(entries.rows.take(kept))
        column = _ranks(columns).take(entries.columns.take(kept))
        is_new = np.ones(len(kept), dtype=bool)
        is_new[1:] = (row[1:] != row[:-1]) | (column[1:] != column[:-1])
        self._starts = None if is_new.all() else is_new.nonzero()[0]
        self.rows, self.columns = (
            (row, column) if self._starts is None else (row[is_new], column[is_new])
        )
        self.shape = int(np.count_nonzero(rows)), int(np.count_nonzero(columns))
        edges = np.arange(self.shape[1] + 1, dtype=np.intc)
        self.pointers = self.columns.searchsorted(edges).astype(np.intc)

    def data(self) -> Floats:
        data = self._raw.take(self._take)
        return data if self._starts is None else np.add.reduceat(data, self._starts)


class Selection:
    """Some rows, differentiated by some columns. Only instances with such a row are evaluated."""

    def __init__(self, system: CompiledSystem, rows: Mask, columns: Mask) -> None:
        self.rows, self.columns = rows.nonzero()[0], columns.nonzero()[0]
        self._system, self._row_mask, self._column_mask = system, rows, columns
        self.width = len(columns)  # the length of the vector of all variables
        outputs = rows.take(system.output_rows).nonzero()[0]
        self._is_used = is_used = np.zeros(len(system.first_of_shape), dtype=bool)
        is_used[system.outputs.instances.take(outputs)] = True
        # Number the instances to evaluate within each shape, from zero.
        before = is_used.cumsum() - is_used
        self._ranks = ranks = before - before.take(system.first_of_shape)
        counts = np.add.reduceat(is_used, system.first_instance, dtype=int).tolist()
        self._counts = [(shape, count) for shape, count in enumerate(counts) if count]

        inputs, constants = system.inputs.items_of(is_used), system.constants.items_of(is_used)
        self._sources = system.input_columns.take(inputs)
        self._input_places = system.inputs.places(inputs, ranks)
        self._constants = system.constant_values.take(constants)
        self._constant_places = system.constants.places(constants, ranks)
        self._targets = self.rows.searchsorted(system.output_rows.take(outputs))
        self._output_places = system.outputs.places(outputs, ranks)

    def reads(self) -> Mask:
        """The columns that its rows, and the other rows on their tapes, depend on."""
        mask = np.zeros(len(self._column_mask), dtype=bool)
        mask[self._sources] = True
        return mask

    @cached_property
    def jacobian_pattern(self) -> _Pattern:
        entries, rows, columns = self._system.jacobian, self._row_mask, self._column_mask
        kept = rows.take(entries.rows) & columns.take(entries.columns)
        return _Pattern(entries, kept.nonzero()[0], self._ranks, rows, columns)

    @cached_property
    def hessian_pattern(self) -> _Pattern:
        entries, columns = self._system.hessian, self._column_mask
        kept = columns.take(entries.rows) & columns.take(entries.columns)
        kept &= self._is_used.take(entries.buffer.instances.take(entries.items))
        return _Pattern(entries, kept.nonzero()[0], self._ranks, columns, columns)

    def evaluate(self, values: Floats) -> None:
        self._run(self._residual_calls, values)

    def residual(self, values: Floats) -> Floats:
        self.evaluate(values)
        return self.last_values()

    def jacobian(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the rows' values and the data for `jacobian_pattern`."""
        data = self.derivatives(values)
        return self.last_values(), data

    def derivatives(self, values: Floats) -> Floats:
        self._run(self._jacobian_calls, values)
        return self.jacobian_pattern.data()

    def hessian(self, values: Floats, weights: Floats) -> Floats:
        """Return the data for `hessian_pattern`, with one weight for each row."""
        shared = self._system.weights.data
        shared.fill(0)  # for the rows that only share a tape with a selected one
        shared[self._output_places] = weights.take(self._targets)
        self._run(self._hessian_calls, values)
        return self.hessian_pattern.data()

    def last_values(self) -> Floats:
        """The rows' values at the point just evaluated. No other selection may have run since."""
        outputs = self._system.outputs.data.take(self._output_places)
        return np.asarray(np.bincount(self._targets, outputs, len(self.rows)), dtype=float)

    def _run(self, calls: _Calls, values: Floats) -> None:
        system = self._system
        system.inputs.data[self._input_places] = values.take(self._sources)
        if system.loaded_constants is not self._constants:
            system.constants.data[self._constant_places] = system.loaded_constants = self._constants
        for call in calls:
            call()

    @cached_property
    def _residual_calls(self) -> _Calls:
        return [self._system.residual_call(shape, count) for shape, count in self._counts]

    @cached_property
    def _jacobian_calls(self) -> _Calls:
        return [self._system.jacobian_call(shape, count) for shape, count in self._counts]

    @cached_property
    def _hessian_calls(self) -> _Calls:
        system = self._system
        return [
            system.hessian_call(shape, count)
            for shape, count in self._counts
            if len(system.shapes[shape].hessian.rows)
        ]
