"""The published method, step for step."""

import math

from pyomo_dsdavb.search.dsda.bounding import opened, tightened
from pyomo_dsdavb.search.strategies.base import GAP, Strategy, WholeRun


class Paper(Strategy):
    def run(self) -> WholeRun:
        """Steps S1 to S5 and D1 to D7 of the paper's Fig. 2."""
        ledger, feasible = self._ledger, self._ledger.feasible
        self._explore()  # S1, S2.1
        yield from self._until(lambda: feasible.has_two)  # D1
        held = math.inf
        while feasible.best is not None and feasible.envelope is not None:
            start = feasible.best  # D2
            descent = self._descent(start, opened(feasible.envelope, self._space.continuous))  # D3
            yield from descent.run()  # D4
            if self._improves(descent.current.objective, held):  # D5
                held = descent.current.objective
                box = tightened(descent.current.x, self._space.continuous)
                self.explorer.populations = [self._restarted(descent.current, box)]  # S4
            elif ledger.gap <= self._settings.epsilon:  # D6
                return GAP  # D7, S5
            elif self.is_exhausted:
                break
            else:
                yield from self._until(lambda seen=start: feasible.best is not seen)  # type: ignore[misc]
        return self._detl_stop_reason()
