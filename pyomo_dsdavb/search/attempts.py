"""The attempts at one structure's NLP, in order. Every kind of problem reads them."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np


class Start(Enum):
    WARM = auto()  # the solution of a neighbouring structure
    COLD = auto()  # the model's own values, its units' guesses, or its initialisation routine
    RANDOM = auto()  # a random point; a simulation has none, and starts warm


@dataclass(frozen=True)
class Attempt:
    name: str
    start: Start
    # It keeps the neighbour's Hessian, and gives Ipopt options that favour speed.
    is_quick: bool = False
    is_scaled: bool = True  # by the model's scaling factors
    # Where the feasible path fails, Ipopt takes over in all variables.
    falls_back_to_ipopt: bool = False
    # It repeats an NLP that is already solved, from a distant start, to look for another minimum.
    is_second_opinion: bool = False
    difference_step: float = 1e-3  # of a variable's size, where derivatives are differences
    number: int = 0  # how many came before it, which is all that a journal stores

    def start_given(self, has_neighbor: bool) -> Start:
        """With no neighbour, the first attempt starts cold, so the second need not."""
        if has_neighbor:
            return self.start
        return Start.COLD if self.start is Start.WARM else Start.RANDOM

    @property
    def is_basin_hop(self) -> bool:
        """Every second repeat starts from the best solution, with some variables redrawn."""
        return self.number >= len(_IN_ORDER) and self.number % 2 == 1

    def random(self, y: tuple[int, ...]) -> np.random.Generator:
        """The same draws in every process, and others for each attempt and structure."""
        return np.random.default_rng([self.number, *map(abs, y)])


_IN_ORDER = (
    Attempt("quick", Start.WARM, is_quick=True),
    Attempt("cold", Start.COLD, is_scaled=False, difference_step=1e-2),
    Attempt("last resort", Start.RANDOM, falls_back_to_ipopt=True, difference_step=1e-5),
    Attempt("second opinion", Start.RANDOM, is_second_opinion=True),
)


def attempt_after(made: int) -> Attempt:
    """The next attempt. The last kind repeats, from other random points."""
    return replace(_IN_ORDER[min(made, len(_IN_ORDER) - 1)], number=made)


QUICK, COLD, LAST_RESORT, SECOND_OPINION = map(attempt_after, range(len(_IN_ORDER)))
USUAL = (QUICK, COLD, LAST_RESORT)  # a structure counts as failed once all three have failed
