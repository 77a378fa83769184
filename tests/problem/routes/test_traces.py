"""A specification of some ppb is met, though the variable's bounds are 0 and 1."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import pyomo_dsdavb  # noqa: F401

LIMITS = [1e-7, 1e-10, 1e-12]


def solve(m, **options):
    return pyo.SolverFactory("hybrid_dsda").solve(m, **options).run


def plant(power=1):
    m = pyo.ConcreteModel()
    m.c, m.k = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 10))
    m.cost = pyo.Objective(expr=m.k**power)
    return m


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("unit", [1, 1e9])
@pytest.mark.parametrize(("power", "status"), [(1, "optimal"), (2, "locallyOptimal")])
def test_the_cheap_unit_that_misses_a_trace_is_not_chosen(limit, unit, power, status):
    m = plant(power)
    m.unit = Disjunction(expr=[[m.c == 5 * limit, m.k == 1], [m.c == limit / 2, m.k == 3]])
    m.spec = pyo.Constraint(expr=unit * m.c <= unit * limit)
    assert (solve(m).status, m.k.value, m.c.value / limit) == (status, 3, pytest.approx(0.5))


@pytest.mark.parametrize("limit", LIMITS)
def test_a_trace_that_is_specified_only_in_a_disjunct(limit):
    m = plant()
    m.unit = Disjunction(expr=[[m.c == 5 * limit, m.k >= 1], [m.c == limit / 2, m.k >= 3]])
    m.market = Disjunction(expr=[[m.c <= limit], [m.k >= 5]])
    assert (solve(m).objective, m.c.value / limit) == pytest.approx((3, 0.5))


@pytest.mark.parametrize("limit", LIMITS)
def test_a_trace_that_follows_from_another_variable(limit):
    m = plant()
    m.removal = pyo.Constraint(expr=m.c == limit * (8 - m.k))
    m.spec = pyo.Constraint(expr=m.c <= limit)
    assert solve(m).objective == pytest.approx(7)


@pytest.mark.parametrize("limit", LIMITS)
def test_a_trace_that_a_binary_allows_is_worth_its_price(limit):
    m = plant()
    m.built = pyo.Var(domain=pyo.Binary)
    m.recovery = pyo.Constraint(expr=m.c <= limit * m.built)
    m.cost.expr = m.built - 3 * m.c / limit
    run = solve(m)
    assert (run.status, run.objective) == ("optimal", pytest.approx(-2))


@pytest.mark.parametrize("limit", LIMITS)
def test_a_demand_for_a_trace_is_met(limit):
    m = plant()
    m.cost.expr += m.c
    m.dose = pyo.Constraint(expr=m.c + m.k >= limit)
    assert solve(m).objective >= limit * (1 - 1e-6)


@pytest.mark.parametrize("limit", LIMITS)
def test_a_simulated_design_that_misses_a_trace_is_not_returned(limit):
    m = plant()
    m.removal = pyo.Constraint(expr=m.c == limit * (15 - m.k))
    m.spec = pyo.Constraint(expr=m.c <= limit)
    assert solve(m, design_vars=[m.k], max_evaluations=30).status == "noSolution"
