"""Turn linear rows in one variable into bounds, so that switched-off units vanish."""

from dataclasses import replace

import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics.ipopt import OBJECTIVE_ROW, Nlp
from pyomo_dsdavb.numerics.system import Selection

_TOLERANCE = 1e-8
_ROW_TOLERANCE = 5e-7  # what counts as feasible must never be proved infeasible
_ROUNDS = 50


def presolve(nlp: Nlp, values: Floats) -> Nlp | None:
    """Return a smaller NLP and set what it fixed in `values`; None proves it infeasible."""
    system = nlp.system
    rows, columns = nlp.rows.copy(), nlp.columns.copy()
    rows[OBJECTIVE_ROW] = False
    lower, upper = nlp.lower.copy(), nlp.upper.copy()

    linear = Selection(system, rows & system.is_linear, columns)
    residual, data = linear.jacobian(values)
    matrix = linear.jacobian_pattern.matrix(data).tocsr()
    matrix.eliminate_zeros()
    offset = residual - matrix @ values[linear.columns]
    row_of = np.repeat(np.arange(len(offset)), np.diff(matrix.indptr))
    column_of = linear.columns[matrix.indices]
    is_open = np.isfinite(offset)
    settled = np.zeros(len(rows), dtype=bool)

    for _ in range(_ROUNDS):
        gap = upper - lower
        if (gap[columns] < -_TOLERANCE * np.maximum(np.abs(lower[columns]), 1)).any():
            return None
        pinned = columns & (gap <= 1e-12)
        values[pinned] = upper[pinned] = lower[pinned]
        columns &= ~pinned
        is_free = columns[column_of]
        count = np.bincount(row_of, is_free, len(offset))
        settled[linear.rows[is_open & (count == 0)]] = True
        single = np.flatnonzero(is_free & (is_open & (count == 1))[row_of])
        if not single.size:
            break
        rest = offset + np.bincount(row_of, matrix.data * values[column_of] * ~is_free, len(offset))
        row, slope = row_of[single], matrix.data[single]
        ends = [
            (side[linear.rows[row]] - rest[row]) / slope for side in (nlp.row_lower, nlp.row_upper)
        ]
        np.maximum.at(lower, column_of[single], np.minimum(*ends))
        np.minimum.at(upper, column_of[single], np.maximum(*ends))
        is_open[row] = False
        rows[linear.rows[row]] = False

    settled |= rows & (system.incidence @ columns.astype(float) == 0)
    constant = Selection(system, settled, columns)
    body = constant.residual(values)
    slack = _ROW_TOLERANCE * np.maximum(np.abs(body), 1)
    holds = (body >= nlp.row_lower[settled] - slack) & (body <= nlp.row_upper[settled] + slack)
    if not (holds & np.isfinite(body)).all():
        return None
    upper = np.maximum(upper, lower)
    values[columns] = np.clip(values, lower, upper)[columns]
    return replace(nlp, rows=rows & ~settled, columns=columns, lower=lower, upper=upper)
