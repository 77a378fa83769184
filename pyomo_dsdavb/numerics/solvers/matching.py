"""Structural analysis of equations: maximum matchings and the block triangular form."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from pyomo_dsdavb._arrays import Ints

_LARGE_BLOCK = 20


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


def spare_columns(incidence: csr_array) -> tuple[int, Ints]:
    """How many columns stay unmatched, and all that do so in some maximum matching.

    On the transpose it gives the rows that are too many.
    """
    row_of, size = matched_rows(incidence), incidence.shape[1]
    unmatched, matched = np.flatnonzero(row_of < 0), np.flatnonzero(row_of >= 0)
    # Follow alternating paths: an unmatched column can take the row of a matched one.
    shared = incidence[row_of[matched]].tocoo()
    tails = np.concatenate([shared.col, np.full(len(unmatched), size)])
    heads = np.concatenate([matched[shared.row], unmatched])
    graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(size + 1, size + 1))
    return len(unmatched), np.sort(breadth_first_order(graph, size, return_predecessors=False)[1:])


def ordered_blocks(incidence: csr_array, ties: csr_array | None = None) -> list[tuple[Ints, Ints]]:
    """Split a structurally regular square system into (rows, columns) to solve in turn.

    Each large strongly connected component is a block; the small ones between them are merged.
    `ties` adds entries to the pattern, and a component with such a column is never merged.
    """
    row_of = matched_rows(incidence)
    if ties is not None:
        incidence = incidence + ties
    count, labels = connected_components(incidence[row_of], connection="strong")
    needs = incidence[row_of].tocoo()
    later, earlier = labels[needs.row], labels[needs.col]
    later, earlier = later[later != earlier], earlier[later != earlier]
    is_large = np.bincount(labels, minlength=count) >= _LARGE_BLOCK
    if ties is not None:
        is_large[labels[ties.tocoo().col]] = True
    # A component's turn is the number of large ones on the longest path that leads to it.
    turn = is_large.astype(int)
    while True:
        previous = turn.copy()
        np.maximum.at(turn, later, turn[earlier] + is_large[later])
        if (turn == previous).all():
            break
    keys = (turn * (count + 1) + np.where(is_large, np.arange(count), count))[labels]
    members = [np.flatnonzero(keys == key) for key in np.unique(keys)]
    return [(row_of[columns], columns) for columns in members]
