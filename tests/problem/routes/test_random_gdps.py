"""Small random GDPs against an enumeration that uses neither Pyomo nor the solver.

Each alternative confines x and w to intervals and has a price, and the objective is separable, so
a structure's optimum is a clipped point.
"""

import math
import random
from itertools import product

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import pyomo_dsdavb  # noqa: F401


class RandomGdp:
    def __init__(self, seed):
        rng = random.Random(seed)

        def alternatives(count):
            starts = [rng.uniform(0, 5) for _ in range(count)]
            return [(a, a + rng.uniform(1, 4), rng.uniform(0, 3)) for a in starts]

        self.outer, self.inner = (
            alternatives(rng.choice([2, 3, 6])),
            alternatives(rng.choice([2, 3])),
        )
        self.host = rng.randrange(len(self.outer))  # the alternative that holds `inner`
        self.unit_prices = [rng.uniform(0.1, 1) for _ in range(rng.randint(2, 3))]
        self.largest, self.budget = rng.randint(2, 3), rng.randint(2, 5)
        self.needs_unit = rng.randrange(len(self.outer))
        self.targets = [rng.uniform(0, 7) for _ in range(3)]
        self.sign = rng.choice([1, -1])

    def cost(self, outer, inner, units, n):
        """Infinite where the structure is invalid or infeasible."""
        if units + n > self.budget or (outer == self.needs_unit and not units):
            return math.inf
        low, high, price = self.outer[outer]
        if inner is not None:
            other = self.inner[inner]
            low, high, price = max(low, other[0]), min(high, other[1]), price + other[2] - 2
        high = min(high, 3 + 2 * n)
        if low > high:
            return math.inf
        x, w = min(max(self.targets[0], low), high), min(self.targets[1], 1 + 1.5 * units)
        distance = math.dist((x, w, n), (*self.targets[:2], self.targets[2] / 2))
        return price + sum(self.unit_prices[:units]) + distance**2

    def optimum(self):
        choices = [(outer, None) for outer in range(len(self.outer)) if outer != self.host]
        choices += [(self.host, inner) for inner in range(len(self.inner))]
        counts = product(range(len(self.unit_prices) + 1), range(self.largest + 1))
        return min(self.cost(*choice, *count) for choice, count in product(choices, counts))

    def model(self):
        m = pyo.ConcreteModel()
        m.x, m.w = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
        m.n = pyo.Var(domain=pyo.Integers, bounds=(0, self.largest))
        m.unit = pyo.Var(range(len(self.unit_prices)), domain=pyo.Binary)
        prices = sum(p * m.unit[i] for i, p in enumerate(self.unit_prices))

        def choose(block, alternatives, discount):
            block.option = Disjunct(range(len(alternatives)))
            block.choice = Disjunction(expr=list(block.option.values()))
            for option, (low, high, price) in zip(block.option.values(), alternatives, strict=True):
                option.floor = pyo.Constraint(expr=pyo.exp(m.x / 4) >= math.exp(low / 4))
                option.ceiling = pyo.Constraint(expr=m.x <= high)
                yield (price - discount) * option.binary_indicator_var

        prices += sum(choose(m, self.outer, 0)) + sum(choose(m.option[self.host], self.inner, 2))
        m.rules, host = pyo.ConstraintList(), m.option[self.host]
        for inner in host.option.values():  # else its discount could be had without its parent
            m.rules.add(inner.binary_indicator_var <= host.binary_indicator_var)
        for i in range(1, len(m.unit)):
            m.rules.add(m.unit[i] <= m.unit[i - 1])
        m.rules.add(sum(m.unit.values()) + m.n <= self.budget)
        m.rules.add(m.x <= 3 + 2 * m.n)
        m.rules.add(m.w <= 1 + 1.5 * sum(m.unit.values()))
        m.option[self.needs_unit].needs = pyo.Constraint(expr=m.unit[0] == 1)
        a, b, c = self.targets
        total = prices + (m.x - a) ** 2 + (m.w - b) ** 2 + (m.n - c / 2) ** 2
        m.cost = pyo.Objective(expr=self.sign * total, sense=self.sign)
        return m

    def loaded_cost(self, m):
        def chosen(block):
            return next((i for i, d in block.option.items() if d.indicator_var.value), None)

        units = sum(unit.value for unit in m.unit.values())
        return self.cost(chosen(m), chosen(m.option[self.host]), units, m.n.value)


@pytest.mark.parametrize(
    ("seed", "strategy"),
    [*product(range(12), ["hybrid"]), *product(range(12, 17), ["enumerate"])],
)
def test_the_answer_matches_enumeration(seed, strategy):
    gdp = RandomGdp(seed)
    m = gdp.model()
    run = pyo.SolverFactory("hybrid_dsda").solve(m, seed=seed, strategy=strategy).run
    assert run.status == "locallyOptimal"
    assert gdp.sign * run.objective == pytest.approx(gdp.optimum(), abs=1e-5)
    assert gdp.loaded_cost(m) == pytest.approx(gdp.optimum())
    assert pyo.value(m.cost) == pytest.approx(run.objective)
