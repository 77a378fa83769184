"""Reaching a solution from afar: block by block, and through pseudo-time."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_flow

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.newton import Effort, Inertia, SquareSystem, newton

_LARGE_BLOCK = 20
_STEADY_TIME_STEP = 1e4
_STEPS_PER_RATE = 5
QUICK = Effort(6, 0.3)  # where pseudo-time can take over
_FIRST_STEP, _STEP = Effort(30, 1e-3, 5e-2), Effort(6, 0.1, 5e-2)
_GROWTH = {1: 5, 2: 2}  # of the time step, by the factorizations that the last one took


def matched_rows(incidence: csr_array) -> Ints:
    """For each column its row in a maximum matching, or -1.

    SciPy's `maximum_bipartite_matching` runs for minutes on the equations of a column.
    """
    (rows, columns), entries = incidence.shape, incidence.tocoo()
    source, sink = rows + columns, rows + columns + 1
    tails = np.concatenate([np.full(rows, source), entries.row, rows + np.arange(columns)])
    heads = np.concatenate([np.arange(rows), rows + entries.col, np.full(columns, sink)])
    edges = np.ones(len(tails), np.intc), (tails.astype(np.intc), heads.astype(np.intc))
    flow = maximum_flow(csr_array(edges, shape=(sink + 1, sink + 1)), source, sink).flow.tocoo()
    used = (flow.data > 0) & (flow.row < rows)
    row_of = np.full(columns, -1)
    row_of[flow.col[used] - rows] = flow.row[used]
    return row_of


def ordered_blocks(incidence: csr_array) -> list[tuple[Ints, Ints]]:
    """Split a structurally regular square system into (rows, columns) to solve in turn.

    Each large strongly connected part is a block; the small ones between them are merged.
    """
    row_of = matched_rows(incidence)
    count, labels = connected_components(incidence[row_of], connection="strong")
    needs = incidence[row_of].tocoo()
    later, earlier = labels[needs.row], labels[needs.col]
    later, earlier = later[later != earlier], earlier[later != earlier]
    is_large = np.bincount(labels, minlength=count) >= _LARGE_BLOCK
    # A part's turn is the number of large parts on the longest chain that leads to it.
    turn = is_large.astype(int)
    while True:
        previous = turn.copy()
        np.maximum.at(turn, later, turn[earlier] + is_large[later])
        if (turn == previous).all():
            break
    keys = (turn * (count + 1) + np.where(is_large, np.arange(count), count))[labels]
    members = [np.flatnonzero(keys == key) for key in np.unique(keys)]
    return [(row_of[columns], columns) for columns in members]


def pseudo_transient(
    system: SquareSystem,
    values: Floats,
    holdup_of: Ints,
    deadline: Deadline,
    *,
    time_step: float = 1.0,
    steps: int = 150,
) -> bool:
    """Integrate to the steady state with implicit Euler steps (Kelley and Keyes, 1998).

    `holdup_of` gives each row the column that accumulates in it, or -1. Time is measured in
    each row's own time constant, so the model needs to state no real holdups.
    """
    selection, pattern = system.selection, system.selection.jacobian_pattern
    entries = np.flatnonzero(
        holdup_of[selection.rows][pattern.rows] == system.columns[pattern.columns]
    )
    if not entries.size:
        return False
    accumulating = system.columns[pattern.columns[entries]]
    for number in range(steps):
        before = values[system.columns]
        if number % _STEPS_PER_RATE == 0:
            rates = np.zeros(pattern.shape[0])
            np.maximum.at(rates, pattern.rows, np.abs(selection.derivatives(values)))
        inertia = Inertia(entries, -rates[pattern.rows[entries]] / time_step, values[accumulating])
        # The first step also has to make the algebraic rows consistent.
        used = newton(system, values, deadline, _STEP if number else _FIRST_STEP, inertia=inertia)
        if used is None:
            values[system.columns] = before
            time_step /= 5
            if time_step < 1e-3:
                return False
            continue
        moved = np.abs((values[system.columns] - before) / system.size(values)).max()
        if time_step >= _STEADY_TIME_STEP and moved < 0.05:
            settled = values[system.columns]
            if newton(system, values, deadline, QUICK) is not None:
                return True
            values[system.columns] = settled
        time_step = min(time_step * _GROWTH.get(used, 1), 1e14)
    return newton(system, values, deadline) is not None
