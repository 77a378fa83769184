"""Which decisions a large-neighbourhood search frees together."""

import numpy as np
from scipy.sparse import csc_array, csr_array

from pyomo_dsdavb._arrays import Ints
from pyomo_dsdavb.numerics.linear.milp import row_of
from pyomo_dsdavb.problem.master.rows import ALWAYS, sparse
from pyomo_dsdavb.problem.structures.decisions import Decision


class Neighborhoods:
    """`incidence` has each row's columns, and `indicators` the column that switches it on.

    The decisions' members are the columns from `first` on.
    """

    def __init__(
        self, incidence: csr_array, indicators: Ints, decisions: list[Decision], first: int
    ) -> None:
        guarded = np.flatnonzero(indicators != ALWAYS)
        rows = np.append(row_of(incidence), guarded)
        columns = np.append(incidence.indices, indicators[guarded])
        self._rows = csc_array(sparse(rows, columns, np.ones(len(rows)), incidence.shape))
        sizes = [len(decision.members) for decision in decisions]
        members = first + np.concatenate([decision.members for decision in decisions])
        shape = incidence.shape[1], len(decisions)
        owners = sparse(members, np.arange(len(sizes)).repeat(sizes), np.ones(len(members)), shape)
        self._decisions = csr_array(self._rows @ owners)  # by row

    def fixed(self, free: int, rng: np.random.Generator) -> Ints:
        """All but `free` decisions. Those that meet in one variable's rows go free together."""
        count = self._decisions.shape[1]
        chosen: dict[int, None] = {}
        for column in rng.permutation(self._rows.shape[1])[: 4 * free].tolist():
            rows = self._rows.indices[self._rows.indptr[column] : self._rows.indptr[column + 1]]
            near = np.unique(self._decisions[rows].indices)
            chosen |= dict.fromkeys(rng.permutation(near).tolist())
            if len(chosen) >= free:
                break
        chosen |= dict.fromkeys(rng.permutation(count).tolist())
        return np.array(list(chosen)[free:], dtype=int)
