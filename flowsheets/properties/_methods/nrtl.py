"""NRTL activity coefficients (Renon and Prausnitz, 1968), of one liquid or of many at once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.core import exp

from flowsheets._arrays import Floats, Ints
from flowsheets.properties._methods.method import Fractions, NrtlPair

# Takes rows of mole fractions and the index of each row's state. Returns ln gamma, or ln phi.
LiquidModel = Callable[[Floats, Ints], Floats]


class NrtlActivity:
    """`names` may leave out dissolved gases. The fractions need not sum to 1."""

    def __init__(self, names: Sequence[str], pairs: Sequence[NrtlPair]) -> None:
        self.names, self._pairs = list(names), pairs
        self._terms = {(p.i, p.j): (p.a_ij, p.b_ij, p.alpha) for p in pairs}
        self._terms |= {(p.j, p.i): (p.a_ji, p.b_ji, p.alpha) for p in pairs}
        table = [[self._terms.get((i, j), (0, 0, 0)) for j in names] for i in names]
        self._a, self._b, self._alpha = np.moveaxis(np.array(table, dtype=float), 2, 0)

    def log_coefficients(self, temperature: Any, x: Fractions) -> dict[str, Any]:
        """On numbers, or on Pyomo expressions."""
        tau, g = {}, {}
        for pair, (a, b, alpha) in self._terms.items():
            tau[pair] = a + b / temperature
            g[pair] = exp(-alpha * tau[pair])
        others = {i: [j for j in self.names if j != i] for i in self.names}
        mean_tau, weight = {}, {}
        for j in self.names:
            local = {k: x[k] * g[k, j] for k in others[j]}
            total = x[j] + sum(local.values())
            mean_tau[j] = sum(local[k] * tau[k, j] for k in local) / total
            weight[j] = x[j] / total
        return {
            i: mean_tau[i] * (1 - weight[i])
            + sum(weight[j] * g[i, j] * (tau[i, j] - mean_tau[j]) for j in others[i])
            for i in self.names
        }

    def at(self, temperatures: Floats) -> LiquidModel:
        """On arrays, whose columns follow `names`."""
        tau = self._a + self._b / temperatures[:, None, None]
        g = np.exp(-self._alpha * tau)
        both, size = np.concatenate([g, g * tau], axis=2), len(self.names)

        def log_coefficients(x: Floats, states: Ints) -> Floats:
            own = both[states]
            sums = np.einsum("sk,skj->sj", x, own)
            mean_tau, weight = sums[:, size:] / sums[:, :size], x / sums[:, :size]
            factors = np.concatenate([-weight * mean_tau, weight], axis=1)
            log_gamma: Floats = mean_tau + np.einsum("sij,sj->si", own, factors)
            return log_gamma

        return log_coefficients

    def among(self, names: Sequence[str]) -> "NrtlActivity":
        """Of these components alone."""
        return NrtlActivity(names, [p for p in self._pairs if p.i in names and p.j in names])
