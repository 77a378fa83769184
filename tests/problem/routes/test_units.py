"""The units of rows and costs, constants and large big-Ms change no answer."""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_dsdavb import BlackBox, Builder
from tests.problem.master.linear_gdps import LinearGdp
from tests.problem.master.models import knapsack

FIVE_TANKS = 5 * 100**0.2  # the least of n (1 + v) with (1 + v) ** n >= 100


def solve(m, **options):
    return pyo.SolverFactory("hybrid_dsda").solve(m, **options).run


def tanks(cost_unit, row_unit, count=None):
    m = pyo.ConcreteModel()
    m.n, m.v = pyo.Var(domain=pyo.Integers, bounds=(1, 40)), pyo.Var(bounds=(0, 50))
    m.enough = pyo.Constraint(expr=row_unit * m.n * pyo.log(1 + m.v) >= row_unit * np.log(100))
    m.cost = pyo.Objective(expr=cost_unit * m.n * (1 + m.v))
    if count is not None:
        m.n.fix(count)
    return m


@pytest.mark.parametrize(("cost_unit", "row_unit"), [(1e-10, 1), (1, 1e-10), (1e9, 1e-7)])
def test_a_nonlinear_model_keeps_its_design_and_its_shadow_price(cost_unit, row_unit):
    run = solve(tanks(cost_unit, row_unit))
    assert (run.status, run.objective / cost_unit) == ("locallyOptimal", pytest.approx(FIVE_TANKS))
    (row,) = run.to_dict()["constraints"]
    assert row["shadow_price"] * row_unit / cost_unit == pytest.approx(100**0.2, rel=1e-4)


@pytest.mark.parametrize("route", ["design_vars", "Builder", "BlackBox"])
def test_a_tiny_objective_is_minimised_by_every_route(route):
    def evaluate(point):
        n, v = point["n"], point["v"]
        return 1e-10 * n * (1 + v), [np.log(100) - n * np.log(1 + v)]

    if route == "design_vars":
        run = solve(tanks(1e-10, 1), design_vars=["v"])
    elif route == "Builder":
        run = solve(Builder(lambda n: tanks(1e-10, 1, n), {"n": (1, 40)}))
    else:
        run = solve(BlackBox(evaluate, {"n": (1, 40)}, {"v": (0, 50)}))
    assert run.objective / 1e-10 == pytest.approx(FIVE_TANKS, rel=1e-5)


@pytest.mark.parametrize("seed", [22, 23, 49, 50])
def test_a_curved_gdp_with_rows_over_twenty_four_orders_of_magnitude(seed):
    gdp = LinearGdp(seed)
    gdp.cost_units, gdp.constant = dict.fromkeys(gdp.costs, 1), 0
    m = gdp.model()
    m.z = pyo.Var(bounds=(-1, 1))
    m.cost.expr += int(gdp.sense) * m.z**2
    assert [solve(m).objective] == pytest.approx([gdp.optimum()], abs=1e-4)


@pytest.mark.parametrize(("unit", "constant"), [(1e-12, 0), (1e12, 0), (1, 1e9), (1, None)])
def test_a_knapsack_is_proved_whatever_is_added_to_its_worth(unit, constant):
    m, best = knapsack(20, seed=1)
    objective = next(m.component_objects(pyo.Objective))
    worth, constant = objective.expr, -best if constant is None else constant
    objective.expr = unit * worth + constant
    run = solve(m)
    assert (run.status, worth(), run.bound) == ("optimal", best, pytest.approx(run.objective))


@pytest.mark.parametrize("demand", [1e-3, 1])
@pytest.mark.parametrize("big_m", [1e3, 1e6, 1e7, 1e10])
def test_a_big_m_lets_nothing_through_a_site_that_is_not_built(big_m, demand):
    rng, sites, towns = np.random.default_rng(1), range(5), range(4)
    fixed, freight = rng.uniform(5, 20, 5), rng.uniform(1, 30, (5, 4))
    m = pyo.ConcreteModel()
    m.built, m.sent = pyo.Var(sites, domain=pyo.Binary), pyo.Var(sites, towns, bounds=(0, None))
    m.open = pyo.Constraint(sites, rule=lambda m, i: sum(m.sent[i, :]) <= big_m * m.built[i])
    m.served = pyo.Constraint(towns, rule=lambda m, j: sum(m.sent[:, j]) >= demand)
    m.cost = pyo.Objective(
        expr=sum(fixed[i] * m.built[i] for i in sites)
        + sum(freight[route] / demand * m.sent[route] for route in m.sent)
    )
    plans = (list(plan) for size in range(1, 6) for plan in combinations(sites, size))
    best = min(fixed[plan].sum() + freight[plan].min(axis=0).sum() for plan in plans)
    run = solve(m)
    assert run.objective == pytest.approx(best)
    assert run.bound is None or run.bound <= best * (1 + 1e-9)
    assert run.status == "optimal" or big_m / demand > 1e6


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize(("need", "status"), [(0.3, "optimal"), (0.31, "infeasible")])
def test_a_row_of_fixed_variables_or_of_integers_is_judged_in_its_own_units(unit, need, status):
    for is_fixed in (True, False):
        m = pyo.ConcreteModel()
        m.a, m.b, m.c = (pyo.Var(domain=pyo.Binary, initialize=1) for _ in range(3))
        m.row = pyo.Constraint(expr=0.7 * unit * m.a - 0.4 * unit * m.b >= need * unit)
        m.b.fix()
        m.a.fixed = is_fixed
        m.cost = pyo.Objective(expr=m.c + 1)
        assert solve(m).status == status


@pytest.mark.parametrize("cost", [1e-9, 1])
def test_an_unbounded_model_is_not_called_optimal_however_slowly_it_falls(cost):
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(), pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=cost * m.x + m.n)
    run = solve(m)
    assert (run.status, run.bound) == ("feasible", None)
    assert "unbounded" in run.message
