"""Rough K-values and bubble points from the pure components' boiling points alone.

They start the rigorous calculations. By Trouton's rule, every liquid has about the same entropy of
vaporization, which fixes the slope of ln P against 1/T.
"""

import numpy as np

from flowsheets._arrays import Floats
from flowsheets._constants import TROUTON

_ITERATIONS = 4


def rough_log_k(boiling: Floats, temperature: Floats | float, entropy: float = TROUTON) -> Floats:
    """Of ideal liquids. `entropy` is that of vaporization, over R."""
    return entropy * (1 - boiling / temperature)


def rough_bubble_points(
    activities: Floats, boiling: Floats, start: Floats, entropy: float = TROUTON
) -> tuple[Floats, Floats]:
    """The temperatures, and ln K before the last step. Each liquid has a row of activities."""
    temperature = start
    for _ in range(_ITERATIONS):
        log_k = rough_log_k(boiling, temperature[:, None], entropy)
        excess = np.log((activities * np.exp(log_k)).sum(axis=1))
        temperature = temperature / (1 + excess / entropy)
    return temperature, log_k
