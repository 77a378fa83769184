"""The nonlinear rows as linear ones: outer approximation, term by term (Duran and Grossmann, 1986).

A convex term is bounded by its tangents at all points. Any other is only estimated, by one
tangent near good designs, and its row may be missed at a price (Viswanathan and Grossmann, 1990).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core.expr.numvalue import polynomial_degree
from scipy.sparse import csr_array, diags_array

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.numerics.compiler.system import CompiledSystem, RowSource
from pyomo_dsdavb.numerics.compiler.tape import additive_terms
from pyomo_dsdavb.numerics.deadline import checkpoint
from pyomo_dsdavb.numerics.linear.milp import row_of
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW
from pyomo_dsdavb.problem.master.rows import MilpColumns, Rows, sparse, widened
from pyomo_dsdavb.problem.master.tangents import (
    Tangent,
    sample_points,
    tangent_at,
    tangent_crossings,
)
from pyomo_dsdavb.problem.model.compiled import CompiledModel

_MOST_TERMS = 5000  # of a row that is taken apart
_PENALTY = 10.0  # for missing a row by its own size, in sizes of the objective
_STEEPEST = 1e8
_NEARLY_ACTIVE = 0.05  # of a row's size


def _is_linear(expression: Any) -> bool:
    try:
        return polynomial_degree(expression) in (0, 1)
    except (RecursionError, AttributeError, ArithmeticError, TypeError, ValueError):
        return False


def _terms(expression: Any) -> list[Any]:
    """Each nonlinear term, and the sum of the linear ones."""
    linear, others = list[Any](), list[Any]()
    for factor, term in additive_terms(expression):
        checkpoint()
        (linear if _is_linear(term) else others).append(factor * term)
    return [*others, sum(linear)] if len(others) <= _MOST_TERMS else [expression]


@dataclass
class _Sides:
    """The inequalities `signs * row <= limits`. Each is a sum of parts that get a column each."""

    rows: Ints  # among the nonlinear ones
    signs: Floats
    limits: Floats
    side_of: Ints  # for each part
    pieces: Ints  # for each part: a whole row, or a term
    is_convex: Mask  # for each part
    is_concave: Mask

    @property
    def is_estimate(self) -> Mask:
        is_estimate: Mask = np.bincount(self.side_of, ~self.is_convex, len(self.rows)) > 0
        return is_estimate


class Cuts:
    """Its tangents are of *pieces*: the nonlinear rows, and then their terms.

    `places` gives the MILP's column for each of the model's, and `indicators` that of each row.
    """

    def __init__(self, model: CompiledModel, rows: Mask, places: Ints, indicators: Ints) -> None:
        self._model, self._places = model, places
        self._rows = np.flatnonzero(rows)
        self._indicators = indicators[self._rows]
        terms = [
            (place, RowSource(term, model.sources[row].owner, (row, index)))
            for place, row in enumerate(self._rows.tolist())
            for index, term in enumerate(_terms(model.sources[row].expression))
        ]
        self._owners = np.array([place for place, _ in terms])
        system = CompiledSystem([source for _, source in terms], model.columns)
        every = np.ones(len(places), dtype=bool)
        self._selections = [
            Selection(model.system, rows, every),
            Selection(system, np.ones(len(terms), dtype=bool), every),
        ]
        self._is_linear = np.append(np.zeros(len(self._rows), dtype=bool), system.is_linear)
        self._samples = [self.at(point) for point in sample_points(model)]
        self._crossings = tangent_crossings(self._samples, self._samples)
        self.is_relaxation = True  # the latest rows held no estimate, so they seem a relaxation

    def at(self, point: Floats) -> Tangent:
        return tangent_at(self._selections, point)

    def learn(self, tangents: Sequence[Tangent]) -> None:
        self._crossings |= tangent_crossings(tangents, [*self._samples, *tangents])

    def rows(
        self,
        tangents: Sequence[Tangent],
        base_point: Floats,
        multiplier_signs: Floats,
        columns: MilpColumns,
        box: tuple[Floats, Floats],
    ) -> tuple[Rows, Floats]:
        """Adds a column for each part. Returns the rows, and the most that those columns need be.

        `base_point` is where terms that are not convex are linearised. `multiplier_signs` is
        positive for an equation whose upper side binds.
        """
        sides, near = self._sides(multiplier_signs[self._rows]), self.at(base_point)
        is_objective = self._rows[sides.rows] == OBJECTIVE_ROW
        parts = columns.add(is_objective[sides.side_of].astype(float), -math.inf, math.inf)
        slopes, limits, owners = self._planes(sides, tangents, near, box[0][self._places])
        is_undefined = np.bincount(owners, minlength=len(parts)) == 0  # it is nowhere defined
        columns.lower[parts[is_undefined]] = columns.upper[parts[is_undefined]] = 0
        most = np.where(is_undefined, 0, -math.inf)
        np.maximum.at(most, owners, Rows.of(slopes, limits).excess(*box))

        is_kept = ~is_objective & (np.bincount(sides.side_of, is_undefined, len(sides.rows)) == 0)
        soft = np.flatnonzero(is_kept & sides.is_estimate)
        sizes = np.bincount(sides.side_of, np.nan_to_num(np.abs(near.values[sides.pieces])))
        slacks = columns.add(
            _PENALTY * self._objective_size(base_point) / np.maximum(sizes[soft], 1), 0, math.inf
        )
        width = len(columns)
        sums = sparse(
            np.append(sides.side_of, soft),
            np.append(parts, slacks),
            np.append(np.ones(len(parts)), -np.ones(len(soft))),
            (len(sides.rows), width),
        )
        own = sparse(range(len(owners)), parts[owners], np.ones(len(owners)), (len(owners), width))
        blocks = [
            Rows.of(csr_array(widened(slopes, width) - own), limits),
            Rows.of(
                csr_array(sums[is_kept]),
                sides.limits[is_kept],
                self._indicators[sides.rows][is_kept],
            ),
        ]
        self.is_relaxation = not sides.is_estimate.any() and not is_undefined.any()
        return Rows.stacked(blocks, width), np.append(most, np.zeros(len(soft)))

    def _objective_size(self, point: Floats) -> float:
        rows = np.arange(self._model.system.row_count) == OBJECTIVE_ROW
        value = Selection(self._model.system, rows, self._model.is_continuous).residual(point)[0]
        return max(abs(float(value)), 1.0) if math.isfinite(value) else 1.0

    def _sides(self, multiplier_signs: Floats) -> _Sides:
        model, count = self._model, len(self._rows)
        ends = np.array([model.row_upper[self._rows], -model.row_lower[self._rows]])
        is_wanted, is_crossed = np.isfinite(ends), self._crossings[:, :count]
        if self._rows[0] == OBJECTIVE_ROW:
            is_wanted[:, 0] = model.sign > 0, model.sign < 0
        # Of an equation only the side that binds (Kocis and Grossmann, 1987), or else a convex one.
        binding_side = np.where(
            multiplier_signs != 0, multiplier_signs, is_crossed[1].astype(float) - is_crossed[0]
        )
        is_wanted &= ~(
            model.is_equality[self._rows] & np.array([binding_side < 0, binding_side > 0])
        )
        kinds, rows = np.nonzero(is_wanted)
        side_at = np.full(ends.shape, -1)
        side_at[kinds, rows] = np.arange(len(rows))
        # A row is kept whole only where it is convex and one of its terms is not.
        has_crossed_term = [
            np.bincount(self._owners, b[count:], count) > 0 for b in self._crossings
        ]
        is_whole = ~is_crossed & has_crossed_term
        row_of_piece = np.append(np.arange(count), self._owners)
        is_part = np.hstack([is_whole, ~is_whole[:, self._owners]]) & is_wanted[:, row_of_piece]
        kind_of, pieces = np.nonzero(is_part)
        is_two_sided = (is_wanted.all(axis=0) & model.is_equality[self._rows])[row_of_piece[pieces]]
        is_straight = ~self._crossings[:, pieces].any(axis=0)
        return _Sides(
            rows,
            1.0 - 2 * kinds,
            ends[kinds, rows],
            side_at[kind_of, row_of_piece[pieces]],
            pieces,
            is_straight | (~self._crossings[kind_of, pieces] & ~is_two_sided),
            ~is_straight & ~self._crossings[1 - kind_of, pieces] & ~is_two_sided,
        )

    def _planes(
        self, sides: _Sides, tangents: Sequence[Tangent], near: Tangent, corner: Floats
    ) -> tuple[csr_array, Floats, Ints]:
        """`slopes @ v - limits` bounds from below the part that is each plane's owner."""
        every = np.arange(len(sides.pieces))
        blocks = [self._plane(sides, every, self._chords(sides, near, corner))]
        is_curved = sides.is_convex & ~self._is_linear[sides.pieces]
        for tangent in tangents:
            checkpoint()
            values = sides.signs * tangent.values[sides.rows]
            is_slack = values < sides.limits - _NEARLY_ACTIVE * np.maximum(np.abs(values), 1e-3)
            is_slack &= self._rows[sides.rows] != OBJECTIVE_ROW
            blocks.append(self._plane(sides, every[is_curved & ~is_slack[sides.side_of]], tangent))
        for sample in self._samples:
            has_no_cut = (
                np.bincount(np.concatenate([o for _, o in blocks]), minlength=len(every)) == 0
            )
            if has_no_cut.any():
                blocks.append(self._plane(sides, every[has_no_cut], sample))
        planes = Rows.stacked([rows for rows, _ in blocks], int(self._places.max()) + 1)
        return planes.matrix, planes.limits, np.concatenate([owners for _, owners in blocks])

    def _chords(self, sides: _Sides, near: Tangent, corner: Floats) -> Tangent:
        """A concave term's plane is tilted to meet it at the lower bounds too.

        Else a unit whose cost has economies of scale would keep a cost when it is left out.
        """
        values = np.concatenate([selection.residual(corner) for selection in self._selections])
        with np.errstate(all="ignore"):
            tilt = (near.values - values) / (near.slopes @ (near.point - corner))
        is_tilted = np.zeros(len(tilt), dtype=bool)
        is_tilted[sides.pieces[sides.is_concave]] = True
        factors = np.where(is_tilted & (tilt > 0.1) & (tilt < 10), tilt, 1)
        return Tangent(near.point, near.values, csr_array(diags_array(factors) @ near.slopes))

    def _plane(self, sides: _Sides, parts: Ints, tangent: Tangent) -> tuple[Rows, Ints]:
        slopes = tangent.slopes
        is_steep = np.bincount(row_of(slopes), np.abs(slopes.data) > _STEEPEST, slopes.shape[0]) > 0
        is_usable = ~is_steep & (np.abs(tangent.intercepts) < _STEEPEST**1.5)
        parts = parts[is_usable[sides.pieces[parts]]]
        pieces, signs = sides.pieces[parts], sides.signs[sides.side_of[parts]]
        own = csr_array(slopes[pieces])
        rows, shape = row_of(own), (len(parts), int(self._places.max()) + 1)
        matrix = sparse(rows, self._places[own.indices], own.data * signs[rows], shape)
        return Rows.of(matrix, -signs * tangent.intercepts[pieces]), parts
