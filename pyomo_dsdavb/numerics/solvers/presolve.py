"""Turn linear rows in one variable into bounds, so that switched-off units vanish."""

from dataclasses import replace

import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW, Nlp

_TOLERANCE = 1e-8
_ROW_TOLERANCE = 5e-7  # what counts as feasible must never be proved infeasible
_ROUNDING = 1e-12  # of the size of a row's terms, which may cancel
_ROUNDS = 50


def presolve(nlp: Nlp, values: Floats) -> Nlp | None:
    """Return a smaller NLP and set what it fixed in `values`; None proves it infeasible."""
    system, whole = nlp.system, nlp.selection
    rows, columns = nlp.rows.copy(), nlp.columns.copy()
    rows[OBJECTIVE_ROW] = False
    lower, upper = nlp.lower.copy(), nlp.upper.copy()

    is_linear = (rows & system.is_linear)[whole.rows]
    (residual, data), pattern = whole.jacobian(values), whole.jacobian_pattern
    kept = np.flatnonzero(is_linear[pattern.rows] & (data != 0))
    row_of, column_of = pattern.rows[kept].astype(int), whole.columns[pattern.columns[kept]]
    slopes = data[kept]
    with np.errstate(invalid="ignore", over="ignore"):
        offset = residual - np.bincount(row_of, slopes * values[column_of], len(residual))
    is_open = is_linear & np.isfinite(offset)
    settled = np.zeros(len(rows), dtype=bool)
    # The bounds with each row's tolerance added. For a trace, that is far less than _TOLERANCE.
    lowest, highest = np.minimum(lower, upper), np.maximum(lower, upper)

    for _ in range(_ROUNDS):
        gap = upper - lower
        if (gap[columns] < -_TOLERANCE * np.maximum(np.abs(lower[columns]), 1)).any():
            return None
        if (lowest > highest)[columns].any():
            return None
        pinned = columns & (gap <= 1e-12)
        values[pinned] = upper[pinned] = lower[pinned]
        columns &= ~pinned
        is_free = columns[column_of]
        count = np.bincount(row_of, is_free, len(offset))
        settled[whole.rows[is_open & (count == 0)]] = True
        single = np.flatnonzero(is_free & (is_open & (count == 1))[row_of])
        if not single.size:
            break
        rest = offset + np.bincount(row_of, slopes * values[column_of] * ~is_free, len(offset))
        row, slope = row_of[single], slopes[single]
        ends = [
            (side[whole.rows[row]] - rest[row]) / slope for side in (nlp.row_lower, nlp.row_upper)
        ]
        np.maximum.at(lower, column_of[single], np.minimum(*ends))
        np.minimum.at(upper, column_of[single], np.maximum(*ends))
        limits = np.abs([nlp.row_lower[whole.rows[row]], nlp.row_upper[whole.rows[row]]])
        allowed = _ROW_TOLERANCE * np.nan_to_num(limits, posinf=0).max(axis=0, initial=1)
        allowed += _ROUNDING * (np.abs(residual[row]) + np.abs(rest[row]))
        np.maximum.at(lowest, column_of[single], np.minimum(*ends) - allowed / np.abs(slope))
        np.minimum.at(highest, column_of[single], np.maximum(*ends) + allowed / np.abs(slope))
        is_open[row] = False
        rows[whole.rows[row]] = False

    settled |= rows & (system.incidence @ columns.astype(float) == 0)
    residual, data = whole.jacobian(values)  # cheaper than to set up `residual`
    with np.errstate(invalid="ignore", over="ignore"):
        terms = np.nan_to_num(np.abs(data * values[whole.columns[pattern.columns]]), posinf=0)
    body = residual[settled[whole.rows]]
    sizes = np.bincount(pattern.rows, terms, len(residual))[settled[whole.rows]]
    slack = _ROW_TOLERANCE * np.maximum(np.abs(body), 1) + _ROUNDING * sizes
    holds = (body >= nlp.row_lower[settled] - slack) & (body <= nlp.row_upper[settled] + slack)
    if not (holds & np.isfinite(body)).all():
        return None
    upper = np.maximum(upper, lower)
    values[columns] = np.clip(values, lower, upper)[columns]
    return replace(nlp, rows=rows & ~settled, columns=columns, lower=lower, upper=upper)
