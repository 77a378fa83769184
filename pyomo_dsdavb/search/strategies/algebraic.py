"""`hybrid` on a model whose NLPs are solved in all variables, and whose algebra can be read."""

import math
from collections.abc import Generator

from pyomo_dsdavb.search.certificate import is_proved_optimal
from pyomo_dsdavb.search.coroutines import Awaited, Steps
from pyomo_dsdavb.search.points import MANY_DECISIONS, MOST_DECISIONS, Algebra
from pyomo_dsdavb.search.proposer import QUICK, THOROUGH, Proposer
from pyomo_dsdavb.search.remedies.hybrid_descent import HybridDescent
from pyomo_dsdavb.search.remedies.restarts import Restarts
from pyomo_dsdavb.search.settings import Remedy
from pyomo_dsdavb.search.strategies.base import CONVERGED, PROVED, WholeRun
from pyomo_dsdavb.search.strategies.hybrid import Hybrid

_SEVERAL = 5  # from so many decisions, the MILP runs before the search stops
_LEADING = 10  # from so many, it also runs before the first descent
_MANY_CHOICES = 200  # combinations of the unordered decisions, from which it also runs first


class Algebraic(Hybrid):
    """Adds the remedies `proposals` and `restarts`."""

    @property
    def _algebra(self) -> Algebra:
        assert self._space.algebra is not None
        return self._space.algebra

    def run(self) -> WholeRun:
        self._proposer = Proposer(self._space, self._ledger, self._rng)
        self._proposer.is_spent = Remedy.PROPOSALS not in self._remedies
        if not self._proposer.is_spent and self._algebra.is_linear():
            if (yield from self._is_proved()):
                return PROVED
        elif self._is_large or (self._does_milp_lead and self._settings.start is None):
            yield from self._proposer.run(QUICK)
        if self._is_large or self._proposer.is_relaxation:
            yield from self._in_turns()
            if self._is_large or (self._proposer.is_spent and self._has_design):
                return CONVERGED
        return (yield from super().run())

    @property
    def _is_large(self) -> bool:
        """DETL would need thousands of NLPs for one generation."""
        return len(self._space.discrete_names) > MANY_DECISIONS

    @property
    def _does_milp_lead(self) -> bool:
        space = self._space
        choices = math.prod(space.discrete.width[index] + 1 for index in space.unordered)
        return len(space.discrete_names) >= _LEADING or choices >= _MANY_CHOICES

    @property
    def _has_design(self) -> bool:
        return self._ledger.best is not None and self._ledger.best.is_feasible

    def _is_proved(self) -> Generator[Awaited, None, bool]:
        ledger = self._ledger
        answer = yield from self._proposer.ask()
        self._proposer.is_spent |= answer.proposal is not None and not answer.proposal.is_finished
        is_optimal = ledger.best is not None and is_proved_optimal(ledger, ledger.best)
        if not (is_optimal or ledger.has_no_design):
            return False
        if not self._is_large:
            # Its neighbours show what the limits cost; with no design, which ones conflict.
            yield from self._plain_descent()
        return True

    def _in_turns(self) -> Steps:
        """A descent and the MILP, until neither gains."""
        ledger = self._ledger
        if self._is_large:
            yield from self._proposer.run(THOROUGH)
        while True:
            if len(self._space.discrete_names) <= MOST_DECISIONS:
                yield from self._plain_descent()
            held = ledger.best
            yield from self._look_further()
            if ledger.best is None or not ledger.best.beats(held):
                return

    def _plain_descent(self) -> Steps:
        """The MILP makes the wider moves, and first improvement would list too many neighbours."""
        space, remedies = self._space, self._remedies & {Remedy.DOUBLING}
        if (start := self._given_start() or self._middle()) is not None:
            box, norm = space.continuous, self._settings.norm
            yield from HybridDescent(space, self._ledger, start, box, norm, remedies).run()

    def _look_further(self) -> Steps:
        space, ledger = self._space, self._ledger
        is_wide = len(space.discrete_names) >= _SEVERAL or not self._has_design
        if is_wide and len(ledger.solved) < space.size:
            yield from self._proposer.run(THOROUGH)
        if Remedy.RESTARTS in self._remedies:
            yield from Restarts(space, ledger, self._algebra.is_convex).run()
