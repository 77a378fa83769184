"""Bound propagation over the logic's rows, with a MILP for what propagation cannot decide."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.problem.clauses import ONE, TRUE, Clauses, Linear, combined

_SLACK = 1e-7
_MILP_SECONDS = 2.0


@dataclass
class Domain:
    """The values that each discrete variable may still take."""

    lower: Floats
    upper: Floats

    def copy(self) -> "Domain":
        return Domain(self.lower.copy(), self.upper.copy())

    def open(self) -> Ints:
        return np.flatnonzero(self.lower < self.upper)


class Logic:
    """Rows `matrix @ z <= limits`. `root` is None if they are proved to have no solution."""

    def __init__(self, clauses: Clauses) -> None:
        domain = Domain(np.array(clauses.lower, float), np.array(clauses.upper, float))
        if not np.isfinite(domain.upper - domain.lower).all():
            self._bound_integers(clauses, domain)
        lower, upper = domain.lower.tolist(), domain.upper.tolist()
        forms = []
        for row in clauses.rows:
            most = sum(
                a if i == ONE else a * (upper[i] if a > 0 else lower[i])
                for i, a in row.form.items()
            )
            if most > _SLACK:
                relaxed = combined((1, row.form), (most, row.guard), (-most, TRUE))
                forms.append(row.form if row.guard == TRUE else relaxed)
        self._set_rows(forms, len(lower))
        self.root = domain if self.propagate(domain) else None

    def _set_rows(self, forms: list[Linear], size: int) -> None:
        entries = [(r, i, a) for r, form in enumerate(forms) for i, a in form.items() if i != ONE]
        table = np.array(entries, dtype=float).reshape(-1, 3)
        self._rows, self._columns = table[:, 0].astype(int), table[:, 1].astype(int)
        self._weights = table[:, 2]
        self._rising, self._sizes = self._weights > 0, np.abs(self._weights)
        self.limits = np.array([-form.get(ONE, 0.0) for form in forms])
        self.matrix = csr_array((self._weights, (self._rows, self._columns)), (len(forms), size))
        self._positive, self._negative = self.matrix.maximum(0), self.matrix.minimum(0)

    def _bound_integers(self, clauses: Clauses, domain: Domain) -> None:
        """Take missing bounds from the constraints that always hold."""
        huge = 1e9
        domain.lower, domain.upper = np.maximum(domain.lower, -huge), np.minimum(domain.upper, huge)
        self._set_rows([row.form for row in clauses.rows if row.guard == TRUE], len(domain.lower))
        if self.propagate(domain, rounds=50):
            for index in np.flatnonzero(domain.upper - domain.lower > huge / 1e3):
                if not np.isfinite(clauses.upper[index] - clauses.lower[index]):
                    name = clauses.variables[index].name
                    raise InputError(f"The integer '{name}' is unbounded. Give it both bounds.")

    def propagate(self, domain: Domain, rounds: int = 100_000) -> bool:
        """Tighten in place. False proves that the domain holds no solution."""
        lower, upper = domain.lower, domain.upper
        for _ in range(rounds):
            width = upper - lower
            slack = self.limits - self._positive @ lower - self._negative @ upper + _SLACK
            if (slack < 0).any() or (width < 0).any():
                return False
            tight = np.flatnonzero(self._sizes * width[self._columns] > slack[self._rows])
            if not tight.size:
                break
            columns, rising = self._columns[tight], self._rising[tight]
            reach = np.floor(slack[self._rows[tight]] / self._sizes[tight])
            tops, bottoms = lower[columns] + reach, upper[columns] - reach
            np.minimum.at(upper, columns[rising], tops[rising])
            np.maximum.at(lower, columns[~rising], bottoms[~rising])
        return True

    def narrowed(self, domain: Domain, indices: Ints, values: Floats) -> Domain | None:
        """A copy with some variables set; None if the logic forbids that."""
        if (values < domain.lower[indices]).any() or (values > domain.upper[indices]).any():
            return None
        result = domain.copy()
        result.lower[indices] = result.upper[indices] = values
        return result if self.propagate(result) else None

    def nearest(
        self, domain: Domain, target: Floats, weights: Floats
    ) -> tuple[Floats | None, bool]:
        """A solution near `target`, and whether the lack of one is proved."""
        from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, seldom needed

        middle = (domain.lower + domain.upper) / 2
        pull = weights * np.sign(middle - target) / np.maximum(domain.upper - domain.lower, 1)
        result = milp(
            pull,
            integrality=np.ones(len(pull), dtype=int),
            bounds=Bounds(domain.lower, domain.upper),
            constraints=LinearConstraint(self.matrix, ub=self.limits),
            options={"time_limit": _MILP_SECONDS, "mip_rel_gap": 0.1},
        )
        return (None if result.x is None else np.rint(result.x)), result.status == 2
