"""The places of a design where the mixture is at equilibrium, as arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from flowsheets._arrays import Floats, Mask
from flowsheets.properties._equilibrium.splitting import Split
from flowsheets.properties._equilibrium.two_liquids import allows_two
from flowsheets.properties.mixture import Mixture

MATTERS = 0.01  # the mole fraction below which a component is a trace


@dataclass
class Spot:
    """One stage, decanter or stream. `split` is ln K and the share, if it has two liquids."""

    temperature: float
    pressure: float
    x: Mapping[str, float]
    y: Mapping[str, float]
    split: tuple[Sequence[float], float] | None = None
    has_liquid: bool = True  # else x is only that of the first drop


class Zone:
    """The stages of a column from the top, or one other place. Columns follow `mixture.names`."""

    def __init__(self, mixture: Mixture, name: str, kind: str, spots: Sequence[Spot]) -> None:
        self.name, self.kind, self.spots = name, kind, spots
        self.temperature = np.array([spot.temperature for spot in spots])
        self.pressure = np.array([spot.pressure for spot in spots])
        self.x = _table(mixture, (spot.x if spot.has_liquid else spot.y for spot in spots))
        self.y = _table(mixture, (spot.y for spot in spots))
        self.has_liquid: Mask = np.array([spot.has_liquid for spot in spots])
        self.has_two: Mask = np.array([spot.split is not None for spot in spots]) & self.has_liquid

    def modelled(self, mixture: Mixture, names: Sequence[str]) -> Split:
        """The liquids as the model's own equations have them."""
        x = self.x[:, [mixture.names.index(name) for name in names]] + 1e-100
        split = Split(x / x.sum(axis=1, keepdims=True), np.zeros_like(x), np.zeros(len(x)))
        for row in np.flatnonzero(self.has_two & allows_two(mixture)).tolist():
            split.log_ratio[row], split.share[row] = self.spots[row].split or (0, 0)
        return split

    def place(self, rows: Mask | None = None) -> str:
        """Such as "stages 2 to 5, 9 of 'c1'"."""
        if self.kind != "column" or rows is None:
            return f"{self.kind} '{self.name}'"
        numbers = (np.flatnonzero(rows) + 1).tolist()
        runs = [
            [n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])
        ]
        spans = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
        noun = "stages" if len(numbers) > 1 else "stage"
        return f"{noun} {', '.join(spans)} of '{self.name}'"


def _table(mixture: Mixture, rows: Iterable[Mapping[str, float]]) -> Floats:
    return np.maximum([[row[name] for name in mixture.names] for row in rows], 0.0)
