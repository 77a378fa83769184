"""The latest converged states, from which other designs start."""

import mmap

import numpy as np

from pyomo_dsdavb._arrays import Floats

_KEPT = 128


class States:
    """A ring of states, each with its *place*: its design, scaled to the unit box.

    Forks may share it without a lock. A state that is read while it is written is a worse start,
    and no more.
    """

    def __init__(self) -> None:
        self._stored: Floats = np.zeros(1)  # how many ever were
        self._places: Floats = np.zeros((0, 0))
        self._values: Floats = np.zeros((0, 0))

    def add(self, place: Floats, values: Floats) -> None:
        if not len(self._values):
            self._places, self._values = (np.zeros((_KEPT, len(a))) for a in (place, values))
        stored = int(self._stored[0])
        self._values[stored % _KEPT], self._places[stored % _KEPT] = values, place
        self._stored[0] = stored + 1

    def all(self) -> Floats:
        """A view, with a state in each row."""
        return self._values[: int(self._stored[0])]

    def nearest(self, place: Floats) -> Floats | None:
        places = self._places[: int(self._stored[0])]
        if not len(places):
            return None
        state: Floats = self._values[np.abs(places - place).sum(axis=1).argmin()].copy()
        return state

    def share(self, place: int, values: int) -> None:
        """With the forks made from now on. The arguments are lengths."""
        count = len(self.all())
        stored, places, states = _shared(1), _shared(_KEPT, place), _shared(_KEPT, values)
        if count:
            places[:count], states[:count] = self._places[:count], self._values[:count]
        stored[0] = self._stored[0]
        self._stored, self._places, self._values = stored, places, states


def _shared(*shape: int) -> Floats:
    count = int(np.prod(shape))
    return np.frombuffer(mmap.mmap(-1, 8 * max(count, 1)), count=count).reshape(shape)
