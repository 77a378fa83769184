"""The chain rule through a flowsheet's parts, from the design variables to its outputs."""

import numpy as np
from scipy.sparse import csr_array

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.problem.simulation.part import Part


class Chain:
    """Fills a table of derivatives by x: a row of zeros, x itself, and each part's unknowns.

    Of those it holds only the ones that an output, a bound or a later part reads.
    """

    def __init__(self, design: Ints, parts: list[Part], outputs: Selection, bounded: Ints) -> None:
        pattern = outputs.jacobian_pattern
        self._by_rows = pattern.rows.argsort(kind="stable")
        read = outputs.columns.take(pattern.columns.take(self._by_rows))
        is_read = np.zeros(outputs.width, dtype=bool)
        is_read[np.concatenate([read, bounded, *(part.inputs for part in parts)])] = True
        self._kept = [is_read.take(part.columns).nonzero()[0] for part in parts]
        order = np.concatenate([design, *map(np.take, (p.columns for p in parts), self._kept)])
        place = np.zeros(outputs.width, dtype=np.intc)
        place[order] = np.arange(1, len(order) + 1)
        self._shape = len(order) + 1, len(design)
        self._inputs = [place.take(part.inputs) for part in parts]
        self._outputs, self._bounded = outputs, place.take(bounded)
        edges = np.arange(len(outputs.rows) + 1)
        pointers = pattern.rows.take(self._by_rows).searchsorted(edges).astype(np.intc)
        self._partial = csr_array(
            (np.zeros(len(read)), place.take(read), pointers), (len(outputs.rows), len(order) + 1)
        )

    def slopes(self, recoils: list[Floats], values: Floats) -> Floats:
        """Of the outputs, and then of the bounded variables."""
        table, start = np.empty(self._shape), self._shape[1] + 1
        table[:start] = np.eye(start, start - 1, -1)
        for found, kept, inputs in zip(recoils, self._kept, self._inputs, strict=True):
            own = table[start : start + len(kept)]
            np.matmul(found.T.take(kept, axis=1).T, -table.take(inputs, axis=0), out=own)
            start += len(kept)
        self._partial.data = self._outputs.derivatives(values).take(self._by_rows)
        return np.concatenate([self._partial @ table, table.take(self._bounded, axis=0)])
