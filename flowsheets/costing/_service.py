"""Which utility serves a duty, at what price, and across what temperature difference.

The price is a step function of the temperature, and each step can hold a local optimum of a
searched pressure. In that case the utility is an ordered decision. Otherwise it follows from the
temperature.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from pyomo.core import Constraint, Integers, Suffix, Var
from pyomo.gdp import Disjunct, Disjunction

from flowsheets.costing._curves import at_least, positive, step
from flowsheets.costing._utilities import Utility
from flowsheets.properties._methods.algebra import log_mean
from flowsheets.units._equipment import Duty
from pyomo_dsdavb import declare

# A step ends where its utility stops serving, so that it never undercharges.
_STEP_AHEAD, _STEP_WIDTH = 0.75, 0.1  # K
_MARGIN = 20.0  # K by which an azeotrope may boil outside its components' range
_SURCHARGE = {"heating": 0.03, "cooling": 0.3}  # USD/GJ for each K, as between the last defaults
_MIN_DIFFERENCE = 1.0  # K; reached only by a design whose chosen utility does not serve


class Service:
    """Heating or cooling for one duty. `levels` run from the mildest utility to the most extreme.

    `passed_over[i]` is 1 where level i is passed over for a later one, and else 0.
    """

    def __init__(self, duty: Duty, kind: str, utilities: Sequence[Utility]) -> None:
        self.kind, self.sign = kind, 1 if kind == "heating" else -1
        self.inlet, self.temperature = duty.inlet_temperature, duty.outlet_temperature
        self._is_isothermal = duty.kind in ("condenser", "reboiler")
        ranked = sorted(
            (utility for utility in utilities if utility.kind == kind),
            key=lambda utility: (self.sign * self.limit(utility), -utility.price),
        )
        # A fired utility's price leaves out its furnace, so that says nothing against steam.
        self.levels = [
            utility
            for place, utility in enumerate(ranked, 1)
            if not any(
                u.price <= utility.price and u.fired <= utility.fired for u in ranked[place:]
            )
        ]
        self.is_decided = False
        self.passed_over = [
            step(self.excess(u) + _STEP_AHEAD, _STEP_WIDTH) for u in self.levels[:-1]
        ]

    def limit(self, utility: Utility) -> float:
        """The most extreme process temperature that this utility serves."""
        return float(utility._ends[self._is_isothermal] - self.sign * utility.approach)

    def excess(self, utility: Utility) -> Any:
        """By how many K the process lies beyond this utility's limit; negative if it serves."""
        return self.sign * (self.temperature - self.limit(utility))

    def decide(self, block: Any, label: str, temperatures: tuple[float, float]) -> None:
        """Make the utility a decision, if the range of temperatures spans more than one."""
        mildest, hardest = sorted(self.sign * kelvin for kelvin in temperatures)
        limits, count = [self.sign * self.limit(u) for u in self.levels], len(self.levels)
        first, last = (
            min(1 + sum(limit < end for limit in limits), count)
            for end in (mildest - _MARGIN, hardest + _MARGIN)
        )
        if first == last:
            return
        numbers = range(first, last + 1)
        block.level = Var(domain=Integers, bounds=(first, last), initialize=last)
        block.BigM = Suffix(direction=Suffix.LOCAL)  # only other solvers read it
        block.BigM[None] = 2000
        block.uses = Disjunct(numbers)
        for number, uses in block.uses.items():
            uses.tie = Constraint(expr=block.level == number)
            uses.indicator_var.set_value(number == last)
            if number < count:
                utility = self.levels[number - 1]
                limit = self.limit(utility)
                lower, upper = (None, limit) if self.kind == "heating" else (limit, None)
                uses.serves = Constraint(expr=(lower, self.temperature, upper))
                text = f"{label} temperature for {utility.name}"
                declare.label(uses.serves, text, unit="K", step=1)
        block.choice = Disjunction(expr=list(block.uses.values()))
        names = {number: self.levels[number - 1].name for number in numbers}
        declare.decision(block.level, f"{label}_utility", choices=names)
        self.is_decided = True
        self.passed_over = [
            sum(block.uses[n].binary_indicator_var for n in numbers if n > number)
            for number in range(1, count)
        ]

    def chosen(self, figure: Callable[[Utility], Any]) -> Any:
        """An expression for `figure(utility)` of whichever utility is in use."""
        total = figure(self.levels[0])
        for past, (this, following) in zip(self.passed_over, pairwise(self.levels), strict=True):
            total = total + past * (figure(following) - figure(this))
        return total

    def beyond(self) -> Any:
        """By how many K the process lies beyond the most extreme utility; 0 within its limit."""
        return (self.passed_over[-1] if self.passed_over else 1) * positive(
            self.excess(self.levels[-1]), 0.01
        )

    def price(self, prices: Any) -> Any:
        """In USD/GJ. Beyond the last utility it rises ever faster, as a cycle's work does."""
        beyond = self.beyond()
        surcharge = _SURCHARGE[self.kind] * beyond * (1 + beyond / 100)
        return self.chosen(lambda utility: prices[utility.name]) + surcharge

    def difference(self) -> Any:
        """The log mean temperature difference, in counterflow.

        If the process enters too close to the utility's return temperature, more of the utility is
        taken to flow, which keeps the approach.
        """
        beyond = self.beyond()
        leaving = self.sign * (self.chosen(lambda u: u._ends[0]) - self.temperature) + beyond
        entering = self.sign * (self.chosen(lambda u: u._ends[1]) - self.inlet) + beyond
        floor = _MIN_DIFFERENCE if self._is_isothermal else self.chosen(lambda u: u.approach)
        return log_mean(at_least(leaving, _MIN_DIFFERENCE, 0.1), at_least(entering, floor, 0.1))
