"""The bubble points of three components, on a mesh over their triangle."""

import numpy as np

from flowsheets._arrays import Floats, Ints
from flowsheets.properties._equilibrium.boiling import Boiling, normalized


class BubbleSurface:
    """The mesh is even in the roots of the mole fractions, as K changes fastest near the edges."""

    def __init__(self, boiling: Boiling, pressure: float, divisions: int) -> None:
        self.boiling, self.pressure, self._divisions = boiling, pressure, divisions
        steps = np.arange(divisions + 1)
        i, j = np.nonzero(steps[:, None] + steps <= divisions)
        self._row = np.full((divisions + 1, divisions + 1), -1)
        self._row[i, j] = np.arange(len(i))
        roots = np.column_stack([i, j, divisions - i - j]).astype(float)
        self.bubbles = boiling.bubbles(normalized(roots**2), pressure)

    def cells(self) -> Ints:
        """For each small triangle, the rows of `bubbles` at its corners."""
        row = self._row
        shared = [row[1:, :-1], row[:-1, 1:]]
        cells = np.stack([[row[:-1, :-1], *shared], [row[1:, 1:], *shared]], axis=1)
        cells = cells.reshape(3, -1).T
        return cells[(cells >= 0).all(axis=1)]

    def log_k(self, x: Floats) -> Floats:
        """Interpolated, for each row of x."""
        place = normalized(np.sqrt(x))[:, :2] * (self._divisions * (1 - 1e-12))
        corner = place.astype(int)
        (i, j), (u, v) = corner.T, (place - corner).T
        beyond = (u + v > 1).astype(int)
        table, row = self.bubbles.log_k, self._row
        interpolated: Floats = (
            np.abs(1 - u - v)[:, None] * table[row[i + beyond, j + beyond]]
            + np.minimum(u, 1 - v)[:, None] * table[row[i + 1, j]]
            + np.minimum(v, 1 - u)[:, None] * table[row[i, j + 1]]
        )
        return interpolated
