"""What the user, or an ablation study, chooses about the search."""

from dataclasses import dataclass
from enum import StrEnum

from pyomo_dsdavb.search.points import Evaluation, Structure


class Remedy(StrEnum):
    """The departures of `hybrid` from the published method."""

    EARLY_START = "early_start"
    CENTRAL_TRIAL = "central_trial"
    COUPLED_MOVES = "coupled_moves"
    DOUBLING = "doubling"
    LEAPS = "leaps"
    FIRST_IMPROVEMENT = "first_improvement"
    WHOLE_BOX = "whole_box"
    FAR_LOOK = "far_look"
    STEERING = "steering"
    STALL_STOP = "stall_stop"
    PROPOSALS = "proposals"
    RESTARTS = "restarts"


@dataclass(frozen=True)
class Settings:
    strategy: str = "hybrid"
    seed: int = 0
    epsilon: float = 0.05
    delta: float = 0.05
    norm: str = "L2"
    start: Structure | None = None
    is_rating: bool = False  # the first feasible design ends the run
    remedies: frozenset[Remedy] = frozenset(Remedy)
    neighbor: Evaluation | None = None  # the solution of a nearby problem, to start from
    is_small_change: bool = False  # from `neighbor`; a flowsheet then skips the pairs of moves
