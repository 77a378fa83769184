"""A full-space NLP from a neighbour's solution or the model's own values, whichever serves."""

import math
from collections.abc import Callable

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.problem.interface import Job
from pyomo_dsdavb.search.points import Evaluation, Outcome

_LEAST_PATIENCE, _PATIENCE = 30, 3  # in iterations, and in multiples of their usual number

# From these values, which receive the last iterate, in at most this many iterations.
Solve = Callable[[Floats, float], Evaluation]


class TwoStarts:
    """Learns which start to try first, and how long to stay with it."""

    def __init__(self) -> None:
        self._cold_lead = 0  # how much more often the model's own values were the better start
        self._solved = self._iterations = 0

    def solve(
        self, solve: Solve, neighbor: Evaluation, warm: Floats, cold: Floats, job: Job
    ) -> Evaluation:
        order = -1 if self._cold_lead > 0 else 1
        starts = [warm, cold][::order]
        patience, before = self._patience(), job.deadline.ticks
        first = solve(starts[0], patience)
        used = job.deadline.ticks - before
        if first.outcome is Outcome.STATIONARY:
            self._solved, self._iterations = self._solved + 1, self._iterations + used
        # A tie suggests that the warm start kept what this structure adds switched off.
        is_suspect = order > 0 and first.ties(neighbor)
        if first.outcome is Outcome.IMPOSSIBLE or (
            first.outcome is Outcome.STATIONARY and not is_suspect
        ):
            return first
        job.offer(first)
        second = solve(starts[1], math.inf)
        is_outdone = second.outcome is Outcome.STATIONARY and second.objective <= first.objective
        if used >= patience and not (first.is_settled or is_outdone):  # it was left too soon
            job.offer(second)
            resumed = solve(starts[0].copy(), math.inf)
            if resumed.is_feasible or not first.is_feasible:
                first = resumed
        if second.outcome is Outcome.STATIONARY and (second.beats(first) or not first.is_settled):
            self._cold_lead += order
            return second
        if first.outcome is Outcome.STATIONARY and first.beats(second):
            self._cold_lead -= order
        return (
            second if second.is_settled and not (first.is_settled or first.is_feasible) else first
        )

    def _patience(self) -> float:
        if not self._solved:
            return math.inf
        return max(_LEAST_PATIENCE, _PATIENCE * self._iterations // self._solved)
