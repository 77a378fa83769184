"""abs, max and min: exact on the side that allows it, and left alone on the other."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunction

import pyomo_dsdavb


def solve(m, **options):
    return pyo.SolverFactory("hybrid_dsda").solve(m, **options).run


def largest(*terms):
    return np.maximum(*terms) if isinstance(terms[0], np.ndarray) else MaxExpression(terms)


def least(*terms):
    return np.minimum(*terms) if isinstance(terms[0], np.ndarray) else MinExpression(terms)


def base():
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(bounds=(-4, 6)), pyo.Var(domain=pyo.Integers, bounds=(1, 4))
    return m


def test_least_absolute_deviations():
    m = pyo.ConcreteModel()
    m.slope, m.offset = pyo.Var(domain=pyo.Integers, bounds=(0, 6)), pyo.Var(bounds=(-5, 5))
    points = enumerate((1.0, 3.1, 4.9, 7.2, 15.0))
    m.misfit = pyo.Objective(expr=sum(abs(m.slope * x + m.offset - y) for x, y in points))
    components, text = list(m.component_map()), str(m.misfit.expr)
    run = solve(m)
    assert (run.status, run.objective, m.misfit()) == ("optimal", *[pytest.approx(6.3)] * 2)
    assert (list(m.component_map()), str(m.misfit.expr)) == (components, text)
    assert pyomo_dsdavb.simulate(m, {"slope": 3}).objective == pytest.approx(6.9)


# Each: the objective to minimise, a constraint that is met at or below zero, and the status.
CASES = {
    "minimax": (lambda x, n: largest(x - n, 3 - 2 * x) + n, None, "optimal"),
    "maximin": (lambda x, n: n - 2 * least(x + 1, 2 * n - x), None, "optimal"),
    "nested": (lambda x, n: largest(abs(x - n), -least(x - 3, n - x)) / 2, None, "optimal"),
    "limit": (lambda x, n: -x - n, lambda x, n: abs(x - 1) + abs(n - 2) - 2.5, "optimal"),
    "floor": (lambda x, n: x + n, lambda x, n: 1.5 - least(x + 2, n - x), "optimal"),
    "curved": (lambda x, n: 3 * abs(x**3 - n - 1) + (x - 2) ** 2, None, "locallyOptimal"),
    "weighted": (lambda x, n: n * abs(x - 2) + (x - n) ** 2 / 9 + n, None, "locallyOptimal"),
    "power": (lambda x, n: (1 + abs(x - 1) + abs(x - n)) ** 1.5 - 3 * n, None, "locallyOptimal"),
    "divisor": (lambda x, n: 9 / least(x + 5, 8 + n - x) + n / 9, None, "locallyOptimal"),
    "wrong side": (lambda x, n: n - abs(x + 4.5), None, "locallyOptimal"),
    "wrong limit": (lambda x, n: x + n, lambda x, n: 3 - abs(x + 5), "locallyOptimal"),
    "either sign": (lambda x, n: (n - 3) * abs(x + 4.5), None, "locallyOptimal"),
    "not monotone": (lambda x, n: (abs(x + 5) - 12 - n) ** 2, None, "locallyOptimal"),
}


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("name", CASES)
def test_the_optimum_is_that_of_a_fine_grid(name, sense):
    cost, excess, status = CASES[name]
    m = base()
    m.cost = pyo.Objective(expr=sense * cost(m.x, m.n), sense=sense)
    x, n = np.meshgrid(np.linspace(-4, 6, 120_001), np.arange(1, 5))
    costs = cost(x, n)
    if excess is not None:
        m.limit = pyo.Constraint(expr=sense * excess(m.x, m.n) <= 0)
        if sense < 0:
            m.limit.set_value(-excess(m.x, m.n) >= 0)
        costs = costs[excess(x, n) <= 1e-9]
    run = solve(m)
    assert run.status == status
    assert sense * run.objective == pytest.approx(costs.min(), abs=1e-3)


def test_a_kink_in_a_disjunct_binds_only_there_and_keeps_its_shadow_price():
    m = base()
    m.distance = pyo.Expression(expr=abs(m.x - 1))
    m.place = Disjunction(expr=[[m.distance <= 0.5], [abs(m.x + 3) <= 0.25]])
    m.cost = pyo.Objective(expr=2 * m.x + m.distance + m.n)
    run = solve(m)
    assert (run.status, run.objective) == ("optimal", pytest.approx(-6.5 + 4.25 + 1))
    (row,) = run.to_dict()["constraints"]
    assert (row["value"], row["shadow_price"]) == pytest.approx((0.25, -1), abs=1e-5)


def test_a_swept_weight_may_change_the_side_of_a_kink():
    m = base()
    m.weight = pyo.Param(initialize=1, mutable=True)
    m.cost = pyo.Objective(expr=m.weight * abs(m.x + 5) + m.n)
    study = pyomo_dsdavb.sweep(m, {"weight": [2, -1]})
    assert list(study.table()["cost"]) == pytest.approx([3, -10], abs=1e-5)
