"""Linear inequalities that a binary switches on, and their big-M form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb.numerics.linear.milp import row_of
from pyomo_dsdavb.problem.structures.clauses import ONE, GuardedRow

ALWAYS = -1
_ROUNDS = 10
_SLACK = 1e-9


def sparse(rows: Any, columns: Any, data: Any, shape: tuple[int, int]) -> csr_array:
    places = np.asarray(rows, dtype=int), np.asarray(columns, dtype=int)
    matrix = csr_array((np.asarray(data, dtype=float), places), shape)
    matrix.eliminate_zeros()
    return matrix


def widened(matrix: csr_array, width: int) -> csr_array:
    return csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


@dataclass
class Rows:
    """`matrix @ v <= limits`, wherever the column `indicators` is 1; or 0, if `is_negated`."""

    matrix: csr_array
    limits: Floats
    indicators: Ints
    is_negated: Mask

    @classmethod
    def of(cls, matrix: csr_array, limits: Floats, indicators: Ints | None = None) -> "Rows":
        indicators = np.full(len(limits), ALWAYS) if indicators is None else indicators
        return cls(matrix, limits, indicators, np.zeros(len(limits), dtype=bool))

    @classmethod
    def of_logic(cls, logic: Sequence[GuardedRow], first: int, width: int) -> "Rows":
        """The logic's variables are the columns from `first` on."""
        live = [row for row in logic if any(row.guard.values())]
        entries = [(r, i, a) for r, row in enumerate(live) for i, a in row.form.items() if i != ONE]
        rows, columns, data = np.array(entries, dtype=float).reshape(-1, 3).T
        guards = np.array([max(row.guard) for row in live], dtype=int)
        return cls(
            sparse(rows, columns + first, data, (len(live), width)),
            np.array([-row.form.get(ONE, 0.0) for row in live]),
            np.where(guards == ONE, ALWAYS, guards + first),
            np.array([len(row.guard) > 1 for row in live], dtype=bool),
        )

    @classmethod
    def stacked(cls, parts: Sequence["Rows"], width: int) -> "Rows":
        return cls(
            csr_array(vstack([widened(part.matrix, width) for part in parts], format="csr")),
            np.concatenate([part.limits for part in parts]),
            np.concatenate([part.indicators for part in parts]),
            np.concatenate([part.is_negated for part in parts]),
        )

    def excess(self, lower: Floats, upper: Floats) -> Floats:
        """The most by which each row can be missed within the bounds."""
        data, columns = self.matrix.data, self.matrix.indices
        terms = data * np.where(data > 0, upper[columns], lower[columns])
        most: Floats = np.bincount(row_of(self.matrix), terms, len(self.limits)) - self.limits
        return most

    def big_m(self, lower: Floats, upper: Floats) -> Floats:
        return np.where(self.indicators == ALWAYS, 0, np.maximum(self.excess(lower, upper), 0))

    def unconditional(self, big_m: Floats) -> tuple[csr_array, Floats]:
        """The matrix and the limits, with each row loosened by its M where it is switched off."""
        rows = np.flatnonzero(big_m)
        weights = np.where(self.is_negated, -big_m, big_m)[rows]
        terms = sparse(rows, self.indicators[rows], weights, self.matrix.shape)
        return csr_array(self.matrix + terms), self.limits + np.where(self.is_negated, 0, big_m)

    def tighten(self, lower: Floats, upper: Floats) -> None:
        """Narrow the bounds, in place, to what the rows that always hold imply."""
        kept = self.indicators == ALWAYS
        matrix, limits = csr_array(self.matrix[kept]), self.limits[kept]
        rows, data, columns = row_of(matrix), matrix.data, matrix.indices
        for _ in range(_ROUNDS):
            least = data * np.where(data > 0, lower[columns], upper[columns])
            is_open = np.isinf(least)
            least[is_open] = 0
            others_open = np.bincount(rows, is_open, len(limits))[rows] - is_open
            room = (limits - np.bincount(rows, least, len(limits)))[rows] + least
            room += _SLACK * np.bincount(rows, np.abs(least), len(limits))[rows]
            ends = np.where(others_open > 0, math.inf, room) / data
            before = lower.copy(), upper.copy()
            np.minimum.at(upper, columns[data > 0], ends[data > 0])
            np.maximum.at(lower, columns[data < 0], ends[data < 0])
            if np.allclose(before, (lower, upper), rtol=1e-3):
                return


class MilpColumns:
    """The MILP's variables, to which cuts add their own."""

    def __init__(self, lower: Floats, upper: Floats, is_integer: Mask, cost: Floats) -> None:
        self.lower, self.upper, self.is_integer, self.cost = lower, upper, is_integer, cost

    def __len__(self) -> int:
        return len(self.cost)

    def add(self, cost: Floats, lower: float, upper: float, is_integer: bool = False) -> Ints:
        places = len(self) + np.arange(len(cost))
        self.lower = np.append(self.lower, np.full(len(cost), lower))
        self.upper = np.append(self.upper, np.full(len(cost), upper))
        self.is_integer = np.append(self.is_integer, np.full(len(cost), is_integer))
        self.cost = np.append(self.cost, cost)
        return places


def exclusions(
    points: Floats, places: Ints, columns: MilpColumns, box: tuple[Floats, Floats]
) -> Rows:
    """Rows that rule out each of the points, which hold values of the integer columns `places`.

    A value inside its range needs two binaries, for above it and below it. Points share them.
    """
    lower, upper = box[0][places], box[1][places]
    signs = (points <= lower).astype(float) - (points >= upper)
    cuts, inner = np.nonzero((points > lower) & (points < upper))
    pairs, which = np.unique(np.array([inner, points[cuts, inner]]), axis=1, return_inverse=True)
    integers, values = places[pairs[0].astype(int)], pairs[1]
    above, below = (columns.add(np.zeros(len(values)), 0, 1, is_integer=True) for _ in range(2))
    rows, at = np.nonzero(signs)
    which = which.ravel()
    differs = sparse(
        np.concatenate([rows, cuts, cuts]),
        np.concatenate([places[at], above[which], below[which]]),
        np.concatenate([-signs[rows, at], -np.ones(2 * len(cuts))]),
        (len(points), len(columns)),
    )
    own = sparse(range(len(values)), integers, np.ones(len(values)), (len(values), len(columns)))
    parts = [
        Rows.of(differs, -1 - (signs * points).sum(axis=1)),
        Rows.of(-own, -values - 1, above),
        Rows.of(own, values - 1, below),
    ]
    return Rows.stacked(parts, len(columns))
