"""A model's rows, compiled once; a discrete point only selects among them."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb.numerics.shapes import Kernel, Shape
from pyomo_dsdavb.numerics.tape import Columns, Tape, additive_terms

# Rows of one small block go on one tape and so share their common subexpressions. Rows of a
# larger block are taped one by one, and long sums in chunks, so that shapes repeat.
_ROWS_PER_TAPE = 40
_TERMS_PER_TAPE = 32
_REPETITION_LIMIT = 3


@dataclass(frozen=True)
class RowSource:
    """An expression, the component to blame for it, and the rows it is evaluated with."""

    expression: Any
    owner: Any
    group: Hashable


def _chunks(terms: list[tuple[Any, Any]], owner: Any, columns: Columns) -> list[Tape]:
    """A long sum in parts; none if its terms share so much that each part would repeat it."""
    tapes, recorded, distinct = [], 0, set[int]()
    for start in range(0, len(terms), _TERMS_PER_TAPE):
        tape = Tape(columns)
        tape.add_output(terms[start : start + _TERMS_PER_TAPE], owner)
        tapes.append(tape)
        recorded += len(tape.recorded())
        distinct.update(tape.recorded())
        if recorded > _REPETITION_LIMIT * len(distinct):
            return []
    return tapes


def _tapes(sources: Sequence[RowSource], columns: Columns) -> Iterable[tuple[Tape, list[int]]]:
    groups: dict[Hashable, list[int]] = {}
    for row, source in enumerate(sources):
        terms = additive_terms(source.expression)
        if len(terms) > 2 * _TERMS_PER_TAPE and (tapes := _chunks(terms, source.owner, columns)):
            yield from ((tape, [row]) for tape in tapes)
        else:
            groups.setdefault(source.group, []).append(row)
    for members in groups.values():
        for rows in [members] if len(members) <= _ROWS_PER_TAPE else [[row] for row in members]:
            tape = Tape(columns)
            for row in rows:
                tape.add_output([(None, sources[row].expression)], sources[row].owner)
            yield tape, rows


def _joined(parts: Iterable[Any]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=int), *(np.ravel(part) for part in parts)])


def _owners(sizes: Ints) -> Ints:
    """For each item, its instance, where the instances have so many items."""
    return np.repeat(np.arange(len(sizes)), sizes)


class _Entries:
    """Where each instance's derivative values belong, in column-major order.

    `sizes` counts the values of each instance, and `places` finds a value among its instance's.
    """

    def __init__(self, rows: Ints, columns: Ints, sizes: Ints, slack: int) -> None:
        self.sizes, self.slack = sizes, slack
        order = np.lexsort((rows, columns))
        self.rows, self.columns = rows[order], columns[order]
        self.instances = _owners(sizes)[order]
        self.places = order - (np.cumsum(sizes) - sizes)[self.instances]


class CompiledSystem:
    """Every row of a model as functions of one vector that holds all of `columns`."""

    def __init__(self, sources: Sequence[RowSource], columns: Columns) -> None:
        found: dict[Any, tuple[Tape, list[Any], list[Any], list[Any]]] = {}
        for tape, rows in _tapes(sources, columns):
            _, slots, constants, outputs = found.setdefault(tape.key(), (tape, [], [], []))
            slots.append(tape.slots)
            constants.append(np.array(tape.constants, dtype=float))
            outputs.append(rows)
        self.row_count = len(sources)
        self.shapes = [
            Shape(tape, np.array(slots, dtype=int), np.array(constants), np.array(outputs))
            for tape, slots, constants, outputs in found.values()
        ]
        self.first_instance = np.cumsum([0] + [len(shape.rows) for shape in self.shapes])
        self.output_rows = _joined(shape.rows for shape in self.shapes)
        self.output_instances = _owners(self._sizes(lambda shape: shape.rows.shape[1]))
        self.input_columns = _joined(shape.slots for shape in self.shapes)
        self.input_instances = _owners(self._sizes(lambda shape: shape.slots.shape[1]))
        self.jacobian = _Entries(
            _joined(shape.rows[:, shape.jacobian.rows] for shape in self.shapes),
            _joined(shape.slots[:, shape.jacobian.columns] for shape in self.shapes),
            self._sizes(lambda shape: len(shape.jacobian.rows)),
            self._slack(lambda shape: len(shape.jacobian.rows)),
        )
        self.slack = self._slack(lambda shape: max(shape.slots.shape[1], shape.rows.shape[1]))
        self.incidence = csr_array(
            (np.ones(len(self.jacobian.rows)), (self.jacobian.rows, self.jacobian.columns)),
            shape=(self.row_count, len(columns.variables)),
        )
        self.incidence.data[:] = 1.0

    def _sizes(self, width: Callable[[Shape], int]) -> Ints:
        return np.repeat([width(shape) for shape in self.shapes], np.diff(self.first_instance))

    def _slack(self, width: Callable[[Shape], int]) -> int:
        """How far idle lanes may reach beyond the end of a buffer."""
        return max((shape.lanes * width(shape) for shape in self.shapes), default=0)

    @cached_property
    def is_linear(self) -> Mask:
        curved = _joined(np.tile(np.logical_not(s.is_linear), len(s.rows)) for s in self.shapes)
        return np.bincount(self.output_rows, curved, self.row_count) == 0

    @property
    def has_hessian(self) -> bool:
        return all(shape.has_hessian for shape in self.shapes)

    @cached_property
    def hessian(self) -> _Entries:
        first = _joined(shape.slots[:, shape.hessian.rows] for shape in self.shapes)
        second = _joined(shape.slots[:, shape.hessian.columns] for shape in self.shapes)
        sizes = self._sizes(lambda shape: len(shape.hessian.rows))
        slack = self._slack(lambda shape: len(shape.hessian.rows))
        return _Entries(np.maximum(first, second), np.minimum(first, second), sizes, slack)


def _ranks(mask: Mask) -> Any:
    """Each selected item's place among those selected; for the others, the place after the last."""
    selected = mask.nonzero()[0]
    ranks = np.full(len(mask), len(selected), dtype=np.intc)
    ranks[selected] = np.arange(len(selected))
    return ranks


class _Pattern:
    """Gathers raw derivative values into the data of a sparse matrix."""

    def __init__(self, entries: _Entries, live: Mask, rows: Mask, columns: Mask) -> None:
        kept = (rows.take(entries.rows) & columns.take(entries.columns)).nonzero()[0]
        kept = kept[live.take(entries.instances.take(kept))]
        sizes = entries.sizes * live
        self.raw = np.zeros(sizes.sum() + entries.slack)
        starts = sizes.cumsum() - sizes
        self._take = starts.take(entries.instances.take(kept)) + entries.places.take(kept)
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
        data = self.raw.take(self._take)
        return data if self._starts is None else np.add.reduceat(data, self._starts)

    def matrix(self, data: Floats) -> csc_array:
        return csc_array((data, self.rows, self.pointers), shape=self.shape)


class _Part(NamedTuple):
    """The live instances of a shape, and the buffers from where their data start."""

    shape: Shape
    instances: int
    inputs: list[Floats]
    outputs: Floats
    weights: Floats


class Selection:
    """Some rows, differentiated by some columns. Instances without such a row never run.

    The shapes' data lie end to end in buffers. A shape's idle lanes spill into what follows, so
    the shapes must run in order: each overwrites the spill of those before it.
    """

    def __init__(self, system: CompiledSystem, rows: Mask, columns: Mask) -> None:
        self.rows, self.columns = np.flatnonzero(rows), np.flatnonzero(columns)
        self._system, self._row_mask, self._column_mask = system, rows, columns
        self._live = np.zeros(system.first_instance[-1], dtype=bool)
        self._live[system.output_instances[rows.take(system.output_rows)]] = True
        self._sources = system.input_columns[self._live.take(system.input_instances)]
        targets = system.output_rows[self._live.take(system.output_instances)]
        # Rows that share a tape with a selected row are summed into a spare last place.
        self._targets = _ranks(rows).take(targets).astype(int)
        inputs, outputs = (np.zeros(len(a) + system.slack) for a in (self._sources, targets))
        weights = np.zeros(len(outputs))
        self._inputs = inputs[: len(self._sources)]
        self._outputs, self._weights = outputs[: len(targets)], weights[: len(targets)]
        self._buffers: list[Any] = []
        self._parts: list[_Part] = []
        starts = system.first_instance.tolist()
        counts = np.add.reduceat(self._live, starts[:-1], dtype=int).tolist()
        for shape, start, count in zip(system.shapes, starts, counts, strict=False):
            if count:
                constants = shape.constants_of(self._live[start : start + len(shape.rows)])
                self._parts.append(_Part(shape, count, [inputs, constants], outputs, weights))
                inputs, written = (
                    inputs[count * shape.slots.shape[1] :],
                    count * shape.rows.shape[1],
                )
                outputs, weights = outputs[written:], weights[written:]

    @cached_property
    def jacobian_pattern(self) -> _Pattern:
        return _Pattern(self._system.jacobian, self._live, self._row_mask, self._column_mask)

    @cached_property
    def hessian_pattern(self) -> _Pattern:
        return _Pattern(self._system.hessian, self._live, self._column_mask, self._column_mask)

    def residual(self, values: Floats) -> Floats:
        self._run(self._residual_calls, values)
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
        self._weights[:] = np.append(weights, 0.0)[self._targets]
        self._run(self._hessian_calls, values)
        return self.hessian_pattern.data()

    def _run(self, calls: list[Callable[[], None]], values: Floats) -> None:
        values.take(self._sources, out=self._inputs, mode="clip")
        for call in calls:
            call()

    def last_values(self) -> Floats:
        """The rows' values at the last call of `residual`, `jacobian` or `derivatives`."""
        sums = np.bincount(self._targets, self._outputs, len(self.rows) + 1)
        return np.asarray(sums[:-1], dtype=float)

    @cached_property
    def _residual_calls(self) -> list[Callable[[], None]]:
        return [
            self._bind(shape.residual, count, inputs, [outputs])
            for shape, count, inputs, outputs, _ in self._parts
        ]

    @cached_property
    def _jacobian_calls(self) -> list[Callable[[], None]]:
        calls, raw = [], self.jacobian_pattern.raw
        for shape, count, inputs, outputs, _ in self._parts:
            calls.append(self._bind(shape.jacobian, count, inputs, [outputs, raw]))
            raw = raw[count * len(shape.jacobian.rows) :]
        return calls

    @cached_property
    def _hessian_calls(self) -> list[Callable[[], None]]:
        calls, raw = [], self.hessian_pattern.raw
        for shape, count, inputs, _, weights in self._parts:
            if size := count * len(shape.hessian.rows):
                calls.append(self._bind(shape.hessian, count, [*inputs, weights], [raw]))
                raw = raw[size:]
        return calls

    def _bind(self, kernel: Kernel, count: int, inputs: list[Any], outputs: list[Any]) -> Any:
        buffer, call = kernel.over(count).buffer()
        for index, array in enumerate(inputs):
            if array.size:
                buffer.set_arg(index, memoryview(array))
        for index, array in enumerate(outputs):
            buffer.set_res(index, memoryview(array))
        self._buffers.append(buffer)  # `call` holds only a raw pointer to it
        return call
