"""The latest converged states, from which other designs start."""

import numpy as np

from pyomo_dsdavb._arrays import Floats

_KEPT = 128


class States:
    """A ring buffer of states, each with its `place`: its design, scaled to the unit box."""

    def __init__(self) -> None:
        self._added = 0
        self._places: Floats = np.zeros((0, 0))
        self._values: Floats = np.zeros((0, 0))

    def add(self, place: Floats, values: Floats) -> None:
        if not self._added:
            self._places = np.zeros((_KEPT, len(place)))
            self._values = np.zeros((_KEPT, len(values)))
        row = self._added % _KEPT
        self._places[row], self._values[row] = place, values
        self._added += 1

    def all(self) -> Floats:
        """A view, with a state in each row."""
        return self._values[: self._added]

    def nearest(self, place: Floats) -> Floats | None:
        if not self._added:
            return None
        distances = np.abs(self._places[: self._added] - place).sum(axis=1)
        state: Floats = self._values[distances.argmin()].copy()
        return state
