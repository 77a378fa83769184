"""Tangent planes of compiled rows, and what they show of the rows' curvature."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_dsdavb._arrays import Floats, Mask
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.numerics.deadline import checkpoint
from pyomo_dsdavb.numerics.linear.milp import row_of
from pyomo_dsdavb.problem.master.rows import sparse
from pyomo_dsdavb.problem.model.compiled import CompiledModel

_SAMPLES, _FIRST_SAMPLES = 12, 2  # two points mostly suffice to show that a row is not convex
_NOISE = 1e-9


@dataclass
class Tangent:
    """A row whose value or slope is no number has the value NaN, and no slopes."""

    point: Floats
    values: Floats
    slopes: csr_array

    @property
    def intercepts(self) -> Floats:
        intercepts: Floats = self.values - self.slopes @ self.point
        return intercepts


def tangent_at(selections: Sequence[Selection], point: Floats) -> Tangent:
    """Of the selections' rows, one after another."""
    checkpoint()
    values, blocks = [], []
    for selection in selections:
        (body, data), pattern = selection.jacobian(point), selection.jacobian_pattern
        values.append(body)
        shape = len(body), len(point)
        blocks.append(sparse(pattern.rows, selection.columns[pattern.columns], data, shape))
    body, slopes = np.concatenate(values), csr_array(vstack(blocks, format="csr"))
    rows = row_of(slopes)
    is_bad = ~np.isfinite(body) | (np.bincount(rows, ~np.isfinite(slopes.data), len(body)) > 0)
    slopes.data[is_bad[rows]] = 0
    slopes.eliminate_zeros()
    return Tangent(point, np.where(is_bad, np.nan, body), slopes)


def sample_points(model: CompiledModel) -> list[Floats]:
    """Random points, the same in every process."""
    rng = np.random.default_rng(0)
    return [model.random_point(rng) for _ in range(_SAMPLES)]


def tangent_crossings(tangents: Sequence[Tangent], others: Sequence[Tangent]) -> Mask:
    """For each row: whether it lies below one of these tangents somewhere, and whether above.

    One that is never below seems convex. That is evidence from samples, and proves nothing.
    """
    points = np.array([other.point for other in others]).T
    values = np.array([other.values for other in others]).T
    crossings = np.zeros((2, len(values)), dtype=bool)
    for tangent in tangents:
        checkpoint()
        steps = points - tangent.point[:, None]
        with np.errstate(all="ignore"):
            above = values - tangent.values[:, None] - tangent.slopes @ steps
            sizes = np.abs(values) + np.abs(tangent.values)[:, None]
            noise = _NOISE * (sizes + abs(tangent.slopes) @ np.abs(steps) + 1e-3)
            crossings |= np.array([(above < -noise).any(axis=1), (above > noise).any(axis=1)])
    return crossings


def seems_convex(model: CompiledModel, rows: Mask, values: Floats) -> bool:
    """Whether the NLP over these rows does, with the discrete variables at their `values`."""
    selection = model.nlp(rows).selection
    own = selection.rows
    if model.system.is_linear[own].all():
        return True
    points = (np.where(model.is_continuous, sample, values) for sample in sample_points(model))
    is_capped = np.isfinite([model.row_upper[own], model.row_lower[own]])
    is_capped[:, 0] = model.sign > 0, model.sign < 0
    tangents: list[Tangent] = []
    for count in (_FIRST_SAMPLES, _SAMPLES):
        tangents += [tangent_at([selection], p) for p in islice(points, count - len(tangents))]
        if (tangent_crossings(tangents, tangents) & is_capped).any():
            return False
    return True
