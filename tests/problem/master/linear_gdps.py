"""Random linear GDPs, and their exact optima by an enumeration that uses neither Pyomo nor an LP.

A GDP is plain data with small whole numbers. `model` writes it in Pyomo, with each row and each
cost in a unit of its own. There are two continuous variables, so an LP's optimum is found among
the crossings of its rows.
"""

import random
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

# name: (Pyomo's operator, the truth function)
LOGIC = {
    "implies": (pyo.implies, lambda a, b: b or not a),
    "equivalent": (pyo.equivalent, lambda a, b: a == b),
    "or": (pyo.lor, lambda a, b: a or b),
    "not both": (lambda a, b: pyo.lnot(pyo.land(a, b)), lambda a, b: not (a and b)),
    "exactly one": (lambda a, b: pyo.exactly(1, a, b), lambda a, b: a + b == 1),
}
MOST_UNITS = 2


@dataclass
class Inequality:
    """`weights` times the variables is at most `limit`, or equal to it.

    The variables are "x", "w", the integer "n", and each disjunct's indicator by its number.
    """

    weights: dict
    limit: int
    is_equation: bool
    unit: float


@dataclass
class Part:
    """A disjunct, or the model itself."""

    parent: int | None = None  # the disjunct that holds its Disjunction
    home: int | None = None  # the disjunct on which it is stored
    state: str = "free"
    has_block: bool = False  # its components are on a block inside it
    rows: list = field(default_factory=list)
    logic: list = field(default_factory=list)


class LinearGdp:
    def __init__(self, seed):
        self._rng = rng = random.Random(seed)
        self.parts, self.choices = {None: Part()}, []
        for _ in range(rng.randint(2, 3)):
            self._add_choice()
        self.disjuncts = [key for key in self.parts if key is not None]
        self._row_orders = rng.choice([0, 0, 4, 12])
        for key, part in self.parts.items():
            part.rows = [self._row() for _ in range(rng.randint(key is not None, 2))]
            for _ in range(rng.choice([0, 1, 1, 2] if key is None else [0, 0, 0, 1])):
                part.logic.append((rng.choice(list(LOGIC)), *rng.sample(self.disjuncts, 2)))
        self.ignored = self._row()
        self.reach = rng.choice([10, 10, 1000])
        self.sense = rng.choice([pyo.minimize, pyo.maximize])
        priced = ["x", "w", "n", *rng.sample(self.disjuncts, rng.randint(0, len(self.disjuncts)))]
        self.costs = {name: rng.choice([-1, 1, 1]) * rng.randint(1, 9) for name in priced}
        orders, middle = rng.choice([0, 6, 6]), rng.choice([0, 0, -9, 9])
        self.cost_units = {name: 10 ** (middle + rng.uniform(-orders, orders)) for name in priced}
        self.constant = rng.choice([0, 0, 0, 1e3, -1e6]) * 10.0**middle

    def _add_choice(self):
        rng = self._rng
        parent = rng.choice(list(self.parts))
        members = [len(self.parts) + place for place in range(rng.choice([2, 2, 3]))]
        for member in members:
            home = rng.choice([parent, parent, *self.parts])
            state = rng.choices(["free", "true", "false", "deactivated"], [17, 1, 1, 1])[0]
            self.parts[member] = Part(parent, home, state, rng.random() < 0.3)
        self.choices.append((parent, members, rng.random() < 0.8))

    def _row(self):
        rng = self._rng
        names = rng.choice([["x"], ["w"], ["x", "w"], ["x", "w"], ["x", "w", "n"], ["n"]])
        names = names + [rng.choice(self.disjuncts)] * (rng.random() < 0.2)
        weights = {name: rng.choice([-1, 1]) * rng.randint(1, 5) for name in names}
        at = {name: rng.randint(0, 9 if name in ("x", "w") else 1) for name in names}
        limit = sum(weights[name] * at[name] for name in names)
        is_equation = rng.random() < 0.12
        unit = 10 ** rng.uniform(-self._row_orders, self._row_orders)
        return Inequality(weights, limit + (not is_equation) * rng.randint(0, 3), is_equation, unit)

    def model(self, has_units=True, is_flat=False):
        """If it is flat, every disjunct is stored on the model itself."""
        m = pyo.ConcreteModel()
        m.x, m.w = pyo.Var(bounds=(0, self.reach)), pyo.Var(bounds=(0, self.reach))
        m.n = pyo.Var(domain=pyo.Integers, bounds=(0, MOST_UNITS))
        blocks = {None: m}
        for key in self.disjuncts:
            blocks[key] = Disjunct()
            blocks[None if is_flat else self.parts[key].home].add_component(f"d{key}", blocks[key])
        variables = {"x": m.x, "w": m.w, "n": m.n}
        variables |= {key: blocks[key].binary_indicator_var for key in self.disjuncts}

        def relation(row):
            unit = row.unit if has_units else 1
            body = sum(unit * weight * variables[name] for name, weight in row.weights.items())
            return body == unit * row.limit if row.is_equation else body <= unit * row.limit

        for key, part in self.parts.items():
            host = blocks[key]
            if part.has_block:
                host.inside = pyo.Block()
                host = host.inside
            host.rows, host.logic = pyo.ConstraintList(), pyo.LogicalConstraintList()
            for row in part.rows:
                host.rows.add(relation(row))
            for name, *pair in part.logic:
                host.logic.add(LOGIC[name][0](*(blocks[each].indicator_var for each in pair)))
            for number, (parent, members, xor) in enumerate(self.choices):
                if parent == key:
                    choice = Disjunction(expr=[blocks[member] for member in members], xor=xor)
                    host.add_component(f"choice{number}", choice)
        m.off = pyo.Block()
        m.off.row = pyo.Constraint(expr=relation(self.ignored))
        m.off.deactivate()
        for key in self.disjuncts:
            if self.parts[key].state == "deactivated":
                blocks[key].deactivate()
            elif self.parts[key].state != "free":
                blocks[key].indicator_var.fix(self.parts[key].state == "true")
        costs, constant = self._objective(has_units)
        total = constant + sum(cost * variables[name] for name, cost in costs.items())
        m.cost = pyo.Objective(expr=int(self.sense) * total, sense=self.sense)
        return m

    def _objective(self, has_units):
        if not has_units:
            return self.costs, 0
        return {k: cost * self.cost_units[k] for k, cost in self.costs.items()}, self.constant

    def optimum(self, has_units=True):
        """None if there is no solution."""
        costs, constant = self._objective(has_units)
        costs = {name: Fraction(cost) for name, cost in costs.items()}

        @cache
        def least(rows):
            corners = _corners(rows, self.reach)
            return min((costs["x"] * x + costs["w"] * w for x, w in corners), default=None)

        totals = []
        for values, holding in self._structures():
            for n in range(MOST_UNITS + 1):
                point = values | {"n": n}
                rows = (side for p in holding for row in p.rows for side in _sides(row, point))
                continuous = least(frozenset(rows))
                if continuous is not None:
                    totals.append(continuous + sum(costs.get(k, 0) for k in values if values[k]))
                    totals[-1] += n * costs["n"]
        return float(int(self.sense) * (min(totals) + Fraction(constant))) if totals else None

    def _structures(self):
        """The indicators' values that the logic allows, each with the parts that then hold."""
        options = {"free": (0, 1), "true": (1,), "false": (0,), "deactivated": (0,)}
        for setting in product(*(options[self.parts[key].state] for key in self.disjuncts)):
            values, holds = dict(zip(self.disjuncts, setting, strict=True)), {None: True}
            for key in self.disjuncts:
                holds[key] = values[key] and holds[self.parts[key].parent]
            counts = [
                (sum(values[member] for member in members), xor)
                for parent, members, xor in self.choices
                if holds[parent]
            ]
            if any(count == 0 or (xor and count > 1) for count, xor in counts):
                continue
            holding = [part for key, part in self.parts.items() if holds[key]]
            statements = (statement for part in holding for statement in part.logic)
            if all(LOGIC[name][1](values[a], values[b]) for name, a, b in statements):
                yield values, holding


def _sides(row, point):
    """The row as (a, b, c), for a x + b w <= c."""
    limit = row.limit - sum(weight * point.get(name, 0) for name, weight in row.weights.items())
    a, b = row.weights.get("x", 0), row.weights.get("w", 0)
    return [(a, b, limit), (-a, -b, -limit)] if row.is_equation else [(a, b, limit)]


def _corners(rows, reach):
    rows = [*rows, (-1, 0, 0), (0, -1, 0), (1, 0, reach), (0, 1, reach)]
    for (a, b, c), (d, e, f) in combinations(rows, 2):
        determinant = a * e - b * d
        if determinant:
            sign = 1 if determinant > 0 else -1
            x, w, divisor = sign * (c * e - b * f), sign * (a * f - c * d), abs(determinant)
            if all(p * x + q * w <= r * divisor for p, q, r in rows):
                yield Fraction(x, divisor), Fraction(w, divisor)
