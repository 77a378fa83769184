"""When `hybrid` stops: once the gap has closed, or once further effort has brought nothing.

Effort is counted in solver iterations, from the end of the descent that found the best design.
"""

from dataclasses import dataclass
from itertools import pairwise

from pyomo_dsdavb.search.detl.explorer import Explorer
from pyomo_dsdavb.search.detl.population import Detl
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DETL, DSDA, Evaluation, Space, by_rank
from pyomo_dsdavb.search.settings import Remedy, Settings

# The search has stalled after so many generations on the whole box, or so much effort.
_STALL_GENERATIONS, _STALL_EFFORT = 3, 3000
_GAP_GENERATIONS = 2  # on the whole box, before a closed gap counts
# Patience multiplies all three.
_PATIENCE_WITH_NO_DESIGN, _MOST_PATIENCE = 3, 8
LEAST_EFFORT_SHARE = 0.2  # even the largest model explores with this share of a small one's effort
WORKERS_PER_DESCENT = 2


@dataclass(frozen=True)
class Incumbent:
    """The best design at which a descent has ended, and what the run had spent by then."""

    design: Evaluation | None = None
    trials: int = 0  # on the whole box
    effort: int = 0


class StoppingRule:
    """`whole` is DETL's population on the whole box."""

    def __init__(
        self, space: Space, ledger: Ledger, settings: Settings, explorer: Explorer
    ) -> None:
        self._space, self._ledger, self._settings = space, ledger, settings
        self._explorer = explorer

    def is_gap_closed(self, incumbent: Incumbent, whole: Detl) -> bool:
        """The published test, once the whole box has had its chance."""
        if self._ledger.gap > self._settings.epsilon:
            return False
        patience = self._patience(incumbent)
        return (
            Remedy.WHOLE_BOX not in self._settings.remedies
            or whole.trials_done - incumbent.trials > _GAP_GENERATIONS * patience * whole.size
            # A steered trial is worth many plain ones.
            or (self._explorer.is_steered and self._is_spent(incumbent, whole, patience / 2))
        )

    def has_stalled(self, incumbent: Incumbent, whole: Detl) -> bool:
        return self._is_spent(incumbent, whole, self._patience(incumbent))

    def count_optima(self) -> int:
        """At how many costs, more than delta apart, descents have ended."""
        ends = sorted((self._ledger.descent_ends[y] for y in self._ledger.arrivals), key=by_rank)
        return 1 + sum(a.beats(b, self._settings.delta) for a, b in pairwise(ends))

    def _patience(self, incumbent: Incumbent) -> float:
        """Where descents have found several local optima, there are likely to be more."""
        is_feasible = incumbent.design is not None and incumbent.design.is_feasible
        has_detl_failed = self._explorer.is_steered and self._ledger.feasible.best is None
        if has_detl_failed or not is_feasible:
            return _PATIENCE_WITH_NO_DESIGN
        return min(self.count_optima(), _MOST_PATIENCE)

    def _is_spent(self, incumbent: Incumbent, whole: Detl, patience: float) -> bool:
        """Whether the run has both explored enough, and spent as much again as its descents."""
        if Remedy.STALL_STOP not in self._settings.remedies:
            return False
        ledger, share = self._ledger, self._effort_share()
        spent = (ledger.effort.total() - incumbent.effort) / patience
        generations = (whole.trials_done - incumbent.trials) / whole.size
        is_explored = generations > patience * _STALL_GENERATIONS or spent > share * _STALL_EFFORT
        if ledger.workers > 1 and self._explorer.is_steered:  # DETL has worked beside the descents
            spent = max(spent, ledger.effort[DETL] / patience)
        descents = min(incumbent.effort, ledger.effort[DSDA])
        return is_explored and spent > min(max(share, LEAST_EFFORT_SHARE), 1) * descents

    def _effort_share(self) -> float:
        """A factor on the effort that the run may spend without a gain.

        Once DETL has a design of its own, a large model gets fewer iterations, so that it takes
        about as long as a small one. Many workers get more, so that their descents can finish.
        """
        share = 1 if self._ledger.feasible.best is None else 1 / self._space.iteration_cost
        return float(share * max(self._ledger.workers / WORKERS_PER_DESCENT, 1) ** 1.5)
