"""Line searches that move on predicted objectives.

An NLP that is sure to beat its cutoff may stop at once, and report the objective that its quadratic
model predicts. The line search treats that as a design, and only its last point is solved in full.
If that point is no better after all, the descent goes back and stops predicting.
"""

import math

from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import Evaluation, Structure


class PredictedSteps:
    """One is shared by all the parallel line searches of a descent."""

    def __init__(self, ledger: Ledger, is_trusted: bool) -> None:
        self._ledger, self.is_trusted = ledger, is_trusted

    def applies(self, current: Evaluation) -> bool:
        return self.is_trusted and current.is_feasible

    def expected(self, y: Structure, current: Evaluation) -> Evaluation:
        """The result of y; or, if its NLP has only been pruned, the design that it predicts."""
        result = self._ledger.solved[y]
        if (
            self.applies(current)
            and result.predicted_objective < math.inf
            and not self._ledger.attempts[y]
        ):
            return result.as_predicted()
        return result
