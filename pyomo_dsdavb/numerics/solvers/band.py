"""Cholesky factors of H + J' D J, with the unknowns ordered so that it is a narrow band."""

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pyomo_dsdavb._arrays import Floats, Ints

_UNORDERED = 60  # with up to this many unknowns, ordering them costs more than it saves
# Beyond either, a general sparse solver is faster.
_MOST_PRODUCTS, _MOST_OPERATIONS = 50_000, 20_000_000

Pattern = tuple[Ints, Ints]  # rows and columns


class TooWide(Exception):
    """The matrix is too dense or its band too wide for this method."""


def sums(groups: Ints, terms: Floats, count: int) -> Floats:
    return np.asarray(np.bincount(groups, terms, count), dtype=float)


def _pairs(rows: Ints) -> tuple[Ints, Ints]:
    """The products in J' J: each entry with itself, and with those before it in its row."""
    order = rows.argsort(kind="stable")
    in_order = rows.take(order)
    starts = in_order.searchsorted(in_order)
    counts = np.arange(1, len(rows) + 1) - starts
    total = int(counts.sum())
    if total > _MOST_PRODUCTS:
        raise TooWide
    partners = np.arange(total) - (counts.cumsum() - counts - starts).repeat(counts)
    return order.repeat(counts), order.take(partners)


def _narrow_order(first: Ints, second: Ints, size: int) -> Ints:
    if size <= _UNORDERED:
        return np.arange(size)
    links = np.sort(np.concatenate([first * size + second, second * size + first]))
    links = links[np.diff(links, prepend=-1) > 0]  # `unique` takes four times as long
    pointers = links.searchsorted(np.arange(size + 1) * size)
    graph = csr_array((np.ones(len(links)), links % size, pointers), (size, size))
    return reverse_cuthill_mckee(graph, symmetric_mode=True).astype(int)


class Band:
    """The matrix in LAPACK's band storage. `hessian` is the pattern of one triangle."""

    def __init__(self, jacobian: Pattern, hessian: Pattern, size: int) -> None:
        self._left, self._right = _pairs(jacobian[0])
        first = np.concatenate([jacobian[1].take(self._left), hessian[0]])
        second = np.concatenate([jacobian[1].take(self._right), hessian[1]])
        self._order = _narrow_order(first, second, size)
        self._rank = self._order.argsort()
        first, second = self._rank.take(first), self._rank.take(second)
        below = np.abs(first - second)
        self._shape = size, int(below.max(initial=0)) + 1
        if size * self._shape[1] ** 2 > _MOST_OPERATIONS:
            raise TooWide
        self._places = np.minimum(first, second) * self._shape[1] + below

    def assemble(self, weighted: Floats, hessian: Floats) -> None:
        """`weighted` holds the entries of J, each times the root of its row's D."""
        terms = np.concatenate([weighted.take(self._left) * weighted.take(self._right), hessian])
        entries = sums(self._places, terms, self._shape[0] * self._shape[1])
        self._matrix = entries.reshape(self._shape).T
        self._diagonal = self._matrix[0].copy()

    def factorize(self, diagonal: Floats) -> bool:
        """Factorize with `diagonal` added. False if that is not positive definite."""
        self._matrix[0] = self._diagonal + diagonal.take(self._order)
        self._factor, failure = dpbtrf(self._matrix, lower=1)
        return not failure

    def solve(self, right: Floats) -> Floats:
        solution: Floats = dpbtrs(self._factor, right.take(self._order), lower=1)[0]
        return solution.take(self._rank)
