"""Cutting a flowsheet into parts that can be solved in turn, once for all its structures."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from pyomo_dsdavb._arrays import Ints, Mask

_LEAST_ENTRIES = 3000  # in a zone's Jacobian; below this, Python's own time outweighs the saving
_SMALL_BLOCK = 0.25  # of that


def _highest(matrix: csr_array, numbers: Ints) -> Ints:
    """For each row, the highest number of its columns; -1 if it has none."""
    found = np.full(matrix.shape[0], -1)
    filled = np.flatnonzero(np.diff(matrix.indptr))
    found[filled] = np.maximum.reduceat(numbers[matrix.indices], matrix.indptr[filled])
    return found


def _regrouped(needs: csr_array, zones: Ints, switches: Ints, is_tied: Mask) -> Ints:
    """Move each unknown that one row gives to the zone of the rows that are switched with it.

    Otherwise a change of one unit would make new parts of others. `needs` has the rows in the
    order of their unknowns.
    """
    _, labels = connected_components(needs, connection="strong")
    is_free = (np.bincount(labels)[labels] == 1) & ~is_tied
    homes = np.zeros(switches.max(initial=0) + 2, dtype=int)
    np.maximum.at(homes, switches[~is_free], zones[~is_free])
    homes[-1] = 0  # of the rows that always hold

    def pushed(matrix: csr_array, least: Ints, held: Ints) -> Ints:
        found, before = np.where(is_free, least, held), None
        while before is None or (found != before).any():
            found, before = np.maximum(found, _highest(matrix, found)), found
        return found

    last = int(zones.max(initial=0))
    latest = last - pushed(needs.T.tocsr(), 0 * zones, last - zones)
    return pushed(needs, np.minimum(homes[switches], latest), zones)


class Zones:
    """Numbers the unknowns by `blocks`, the (rows, columns) of one structure in their order.

    A row belongs to the last zone that it reads. So in any structure, no row needs a later zone.
    Rows with the same number in `switches` are on or off together; those with -1 always hold.
    A block with an unknown that `is_tied` stays whole.
    """

    def __init__(
        self,
        incidence: csr_array,
        is_unknown: Mask,
        blocks: list[tuple[Ints, Ints]],
        switches: Ints,
        is_tied: Mask,
    ) -> None:
        zones, widths = np.full(len(is_unknown), -1), np.diff(incidence.indptr)
        last, held, left = 0, 0, sum(int(widths[rows].sum()) for rows, _ in blocks)
        for rows, columns in blocks:
            entries = int(widths[rows].sum())
            if min(held, left) >= _LEAST_ENTRIES and entries >= _SMALL_BLOCK * _LEAST_ENTRIES:
                last, held = last + 1, 0
            zones[columns], held, left = last, held + entries, left - entries
        self.count = last + 1
        if last:
            rows, columns = map(np.concatenate, zip(*blocks, strict=True))
            is_held = np.concatenate([np.full(len(own), is_tied[own].any()) for _, own in blocks])
            needs = incidence[rows][:, columns]
            zones[columns] = _regrouped(needs, zones[columns], switches[rows], is_held)
        # An unknown that only other structures have joins the first zone that reads it.
        readers = _highest(incidence, zones)
        first = last - _highest(incidence.T.tocsr(), np.where(readers < 0, -1, last - readers))
        self._of_columns = np.where(is_unknown & (zones < 0), np.minimum(first, last), zones)
        self._of_rows = np.maximum(_highest(incidence, self._of_columns), 0)

    @staticmethod
    def may_pay(incidence: csr_array) -> bool:
        return bool(incidence.nnz >= 2 * _LEAST_ENTRIES)

    def parts(self, rows: Mask, columns: Mask) -> Iterator[tuple[Mask, Mask]]:
        """Those of a square system. Zones that are not square by themselves stay together."""
        heights = np.bincount(self._of_rows[rows], minlength=self.count).cumsum()
        widths = np.bincount(self._of_columns[columns], minlength=self.count).cumsum()
        is_end = (heights == widths) & (np.diff(heights, prepend=0) > 0) & (heights < heights[-1])
        for end in np.flatnonzero(is_end):
            own_rows, own_columns = (
                rows & (self._of_rows <= end),
                columns & (self._of_columns <= end),
            )
            yield own_rows, own_columns
            rows, columns = rows & ~own_rows, columns & ~own_columns
        yield rows, columns
