"""The chain rule through a flowsheet's subsystems, from the design variables to its outputs."""

import numpy as np
from scipy.sparse import csr_array

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.problem.simulation.subsystem import Subsystem


class Chain:
    """Fills a table of derivatives by x: a row of zeros, x itself, and each subsystem's unknowns.

    Of the unknowns it holds only those that an output, a bound or a later subsystem reads.
    """

    def __init__(
        self, design: Ints, subsystems: list[Subsystem], outputs: Selection, bounded: Ints
    ) -> None:
        pattern = outputs.jacobian_pattern
        self._by_rows = pattern.rows.argsort(kind="stable")
        read = outputs.columns.take(pattern.columns.take(self._by_rows))
        is_read = np.zeros(outputs.width, dtype=bool)
        is_read[np.concatenate([read, bounded, *(each.inputs for each in subsystems)])] = True
        self._kept = [is_read.take(each.columns).nonzero()[0] for each in subsystems]
        unknowns = (each.columns[is_read.take(each.columns)] for each in subsystems)
        order = np.concatenate([design, *unknowns])
        row_of = np.zeros(outputs.width, dtype=np.intc)  # each variable's row in the table
        row_of[order] = np.arange(1, len(order) + 1)
        self._shape = len(order) + 1, len(design)
        self._inputs = [row_of.take(each.inputs) for each in subsystems]
        self._outputs, self._bounded = outputs, row_of.take(bounded)
        edges = np.arange(len(outputs.rows) + 1)
        pointers = pattern.rows.take(self._by_rows).searchsorted(edges).astype(np.intc)
        self._partial = csr_array(
            (np.zeros(len(read)), row_of.take(read), pointers), (len(outputs.rows), len(order) + 1)
        )

    def derivatives(self, sensitivities: list[Floats], values: Floats) -> Floats:
        """The total derivatives by x of the outputs, and then of the bounded variables."""
        table, start = np.empty(self._shape), self._shape[1] + 1
        table[:start] = np.eye(start, start - 1, -1)
        for matrix, kept, inputs in zip(sensitivities, self._kept, self._inputs, strict=True):
            table[start : start + len(kept)] = matrix[kept] @ table[inputs]
            start += len(kept)
        self._partial.data = self._outputs.derivatives(values).take(self._by_rows)
        return np.concatenate([self._partial @ table, table[self._bounded]])
