"""The decisions of a large logic, from the pattern of its equations alone."""

from collections import defaultdict

import numpy as np

from pyomo_dsdavb.numerics.deadline import checkpoint
from pyomo_dsdavb.problem.structures.decisions import Decision
from pyomo_dsdavb.problem.structures.logic import Logic


def _equations(logic: Logic) -> list[list[int]]:
    """The variables of each row whose negative is a row too."""
    matrix, seen, equations = logic.matrix.sorted_indices(), set(), []
    for start, end, limit in zip(matrix.indptr, matrix.indptr[1:], logic.limits, strict=False):
        checkpoint()
        columns, numbers = matrix.indices[start:end], np.append(matrix.data[start:end], limit)
        if (columns.tobytes(), (0.0 - numbers).tobytes()) in seen:
            equations.append(columns.tolist())
        seen.add((columns.tobytes(), (0.0 + numbers).tobytes()))
    return equations


def covering(logic: Logic, given: list[Decision], candidates: list[Decision]) -> list[Decision]:
    """Keeps each candidate with a variable that no equation derives from those kept before it."""
    assert logic.root is not None
    is_known = (logic.root.lower == logic.root.upper).tolist()
    unknowns = [{i for i in row if not is_known[i]} for row in _equations(logic)]
    rows_of = defaultdict(list)
    for row in unknowns:
        for index in row:
            rows_of[index].append(row)
    kept = []
    for place, decision in enumerate([*given, *candidates]):
        checkpoint()
        settled = [index for index in decision.members.tolist() if not is_known[index]]
        if settled or place < len(given):
            kept.append(decision)
        while settled:
            index = settled.pop()
            is_known[index] = True
            for row in rows_of.pop(index, ()):
                row.discard(index)
                if len(row) == 1:
                    settled += row
    return kept
