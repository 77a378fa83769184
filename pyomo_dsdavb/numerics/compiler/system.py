"""A model's rows, compiled once."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb.numerics.compiler.buffers import Buffer
from pyomo_dsdavb.numerics.compiler.shapes import Kernel, Shape
from pyomo_dsdavb.numerics.compiler.tape import Columns, Tape, additive_terms
from pyomo_dsdavb.numerics.deadline import checkpoint

# Rows of one small block go on one tape and so share their common subexpressions. Rows of a
# larger block are taped one by one, and long sums in chunks, so that shapes repeat.
_ROWS_PER_TAPE = 40
_TERMS_PER_TAPE = 32
_LONG_SUM = 2 * _TERMS_PER_TAPE
_REPETITION_LIMIT = 3  # how often, on average, the chunks of a sum may repeat a shared node
# From this many repeated operations in the Jacobian on, the SIMD interpreter repays its start.
_REPEATED_OPERATIONS = 60_000


@dataclass(frozen=True)
class RowSource:
    """An expression, and the component that messages name. Rows of one `group` share a tape."""

    expression: Any
    owner: Any
    group: Hashable


def _chunks(terms: list[tuple[Any, Any]], owner: Any, columns: Columns) -> list[Tape]:
    """A long sum on several tapes; none if its terms share so much that each would repeat it."""
    tapes, recorded, distinct = [], 0, set[int]()
    for start in range(0, len(terms), _TERMS_PER_TAPE):
        checkpoint()
        tape = Tape(columns)
        tape.add_output(terms[start : start + _TERMS_PER_TAPE], owner)
        tapes.append(tape)
        recorded += len(tape.recorded())
        distinct.update(tape.recorded())
        if recorded > _REPETITION_LIMIT * len(distinct):
            return []
    return tapes


def _tapes(sources: Sequence[RowSource], columns: Columns) -> Iterable[tuple[Tape, list[int]]]:
    """Each tape, with the row that each of its outputs adds to."""
    groups: dict[Hashable, list[int]] = {}
    for row, source in enumerate(sources):
        checkpoint()
        terms = additive_terms(source.expression)
        chunks = _chunks(terms, source.owner, columns) if len(terms) > _LONG_SUM else []
        for tape in chunks:
            yield tape, [row]
        if not chunks:
            groups.setdefault(source.group, []).append(row)
    for members in groups.values():
        is_small = len(members) <= _ROWS_PER_TAPE
        for rows in [members] if is_small else [[row] for row in members]:
            tape = Tape(columns)
            for row in rows:
                tape.add_output([(None, sources[row].expression)], sources[row].owner)
            yield tape, rows


def _shapes(sources: Sequence[RowSource], columns: Columns) -> list[Shape]:
    """One shape for all tapes with the same operations."""
    alike: dict[Any, tuple[Tape, list[Any], list[Any], list[Any], list[Any]]] = {}
    for tape, rows in _tapes(sources, columns):
        checkpoint()
        _, slots, constants, outputs, mutables = alike.setdefault(
            tape.key(), (tape, [], [], [], [])
        )
        mutables += [(len(slots), *mutable) for mutable in tape.mutables]
        slots.append(tape.slots)
        constants.append(np.array(tape.constants, dtype=float))
        outputs.append(rows)
    return [
        Shape(tape, np.array(slots, dtype=int), np.array(constants), np.array(outputs), mutables)
        for tape, slots, constants, outputs, mutables in alike.values()
    ]


def _joined(arrays: Iterable[Any]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=int), *(np.ravel(array) for array in arrays)])


class Entries:
    """The derivative values in column-major order: row, column, and item of the buffer."""

    def __init__(self, rows: Ints, columns: Ints, buffer: Buffer) -> None:
        self.buffer, self.items = buffer, np.lexsort((rows, columns))
        self.rows, self.columns = rows[self.items], columns[self.items]


class CompiledSystem:
    """Every row of a model as functions of one vector that holds all of `columns`."""

    def __init__(self, sources: Sequence[RowSource], columns: Columns) -> None:
        self.row_count = len(sources)
        self.shapes = _shapes(sources, columns)
        shapes, counts = self.shapes, np.array([len(shape.rows) for shape in self.shapes])
        repeated = sum((len(shape.rows) - 1) * shape.jacobian.operations for shape in shapes)
        self._use_simd = repeated >= _REPEATED_OPERATIONS
        self.first_instance = counts.cumsum() - counts  # the number of each shape's first
        self.first_of_shape = self.first_instance.repeat(counts)  # the same, for each instance
        self.output_rows = _joined(shape.rows for shape in shapes)
        self.input_columns = _joined(shape.slots for shape in shapes)
        self.constant_values = np.concatenate([shape.constants.ravel() for shape in shapes])
        self.inputs = Buffer(shapes, lambda shape: shape.slots.shape[1])
        self.constants = Buffer(shapes, lambda shape: shape.constants.shape[1])
        self.loaded_constants: Floats | None = None  # those of the selection that ran last
        self.outputs = Buffer(shapes, lambda shape: shape.rows.shape[1])
        self.jacobian = Entries(
            _joined(shape.rows[:, shape.jacobian.rows] for shape in shapes),
            _joined(shape.slots[:, shape.jacobian.columns] for shape in shapes),
            Buffer(shapes, lambda shape: len(shape.jacobian.rows)),
        )
        self.incidence = csr_array(
            (np.ones(len(self.jacobian.rows)), (self.jacobian.rows, self.jacobian.columns)),
            shape=(self.row_count, len(columns.variables)),
        )
        self.incidence.data[:] = 1.0
        self._readers = self.incidence.T

    def unknowns_in(self, rows: Mask) -> Mask:
        """The columns by which these rows have derivatives."""
        is_read: Mask = self._readers @ rows.astype(float) > 0
        return is_read

    def read_mutables(self) -> None:
        """Read the mutables' values again. Selections that exist keep the old ones."""
        for shape in self.shapes:
            shape.read_mutables()
        self.constant_values = np.concatenate([shape.constants.ravel() for shape in self.shapes])

    @cached_property
    def is_linear(self) -> Mask:
        curved = _joined(np.tile(np.logical_not(s.is_linear), len(s.rows)) for s in self.shapes)
        return np.bincount(self.output_rows, curved, self.row_count) == 0

    @property
    def has_hessian(self) -> bool:
        return all(shape.has_hessian for shape in self.shapes)

    @cached_property
    def hessian(self) -> Entries:
        first = _joined(shape.slots[:, shape.hessian.rows] for shape in self.shapes)
        second = _joined(shape.slots[:, shape.hessian.columns] for shape in self.shapes)
        buffer = Buffer(self.shapes, lambda shape: len(shape.hessian.rows))
        return Entries(np.maximum(first, second), np.minimum(first, second), buffer)

    @cached_property
    def weights(self) -> Buffer:
        """Each output's weight in the Hessian of the Lagrangian, laid out as `outputs`."""
        return Buffer(self.shapes, lambda shape: shape.rows.shape[1])

    def residual_call(self, shape: int, count: int) -> Callable[[], None]:
        return self._call(self.shapes[shape].residual, shape, count, self.outputs)

    def jacobian_call(self, shape: int, count: int) -> Callable[[], None]:
        kernel = self.shapes[shape].jacobian
        return self._call(kernel, shape, count, self.outputs, self.jacobian.buffer)

    def hessian_call(self, shape: int, count: int) -> Callable[[], None]:
        kernel = self.shapes[shape].hessian
        return self._call(kernel, shape, count, self.weights, self.hessian.buffer)

    def _call(self, kernel: Kernel, shape: int, count: int, *rest: Buffer) -> Callable[[], None]:
        arrays = [buffer.segments[shape] for buffer in (self.inputs, self.constants, *rest)]
        return kernel.bound(count, arrays, self._use_simd)
