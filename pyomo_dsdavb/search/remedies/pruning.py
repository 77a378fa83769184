"""When a pruned NLP is answer enough.

An NLP that is given a cutoff stops as soon as it is clear on which side of it the optimum lies.
That is all that a first-improvement search asks. A certificate never rests on such a result.
"""

from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import Evaluation, Outcome, Structure


class Pruning:
    """Remembers the design from which each NLP with a cutoff was started."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._origins: dict[Structure, Evaluation] = {}

    def note_start(self, y: Structure, origin: Evaluation) -> None:
        self._origins[y] = origin

    def is_conclusive(self, y: Structure, current: Evaluation) -> bool:
        """Whether y was pruned, and that still counts. From a poor start it says little."""
        result, origin = self._ledger.solved.get(y), self._origins.get(y)
        if result is None or result.outcome is not Outcome.PRUNED or origin is None:
            return False
        was_optimal = origin.outcome is Outcome.STATIONARY or origin.is_predicted
        return (was_optimal and not result.failed_simulations) or origin is current

    def is_open(self, y: Structure, current: Evaluation) -> bool:
        """Whether it takes an NLP to tell if y beats the current design."""
        return not (self._ledger.has_finished(y) or self.is_conclusive(y, current))
