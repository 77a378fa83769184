"""The chain rule through a flowsheet's parts, from the design variables to its outputs."""

import numpy as np
from scipy.sparse import csr_array

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.problem.simulation.part import Part


class Chain:
    """Fills a table of derivatives by x: a row of zeros, x itself, and each part's unknowns."""

    def __init__(self, design: Ints, parts: list[Part], outputs: Selection, bounded: Ints) -> None:
        order = np.concatenate([design, *(part.columns for part in parts)])
        place = np.zeros(outputs.width, dtype=np.intc)
        place[order] = np.arange(1, len(order) + 1)
        self._shape = len(order) + 1, len(design)
        self._inputs = [place.take(part.inputs) for part in parts]
        self._outputs, self._bounded = outputs, place.take(bounded)
        pattern = outputs.jacobian_pattern
        self._by_rows = pattern.rows.argsort(kind="stable")
        columns = place.take(outputs.columns).take(pattern.columns.take(self._by_rows))
        edges = np.arange(len(outputs.rows) + 1)
        pointers = pattern.rows.take(self._by_rows).searchsorted(edges).astype(np.intc)
        self._partial = csr_array(
            (np.zeros(len(columns)), columns, pointers), (len(outputs.rows), len(order) + 1)
        )

    def slopes(self, recoils: list[Floats], values: Floats) -> Floats:
        """Of the outputs, and then of the bounded variables."""
        table, start = np.empty(self._shape), self._shape[1] + 1
        table[:start] = np.eye(start, start - 1, -1)
        for found, inputs in zip(recoils, self._inputs, strict=True):
            np.matmul(found, -table.take(inputs, axis=0), out=table[start : start + len(found)])
            start += len(found)
        self._partial.data = self._outputs.derivatives(values).take(self._by_rows)
        return np.concatenate([self._partial @ table, table.take(self._bounded, axis=0)])
