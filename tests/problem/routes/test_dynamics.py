"""Pyomo.DAE does not reach into disjuncts. What it leaves short is refused, and nothing else."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunct, Disjunction

from benchmarks.public_problems import four_stage
from pyomo_dsdavb import InputError
from pyomo_dsdavb.problem.reading.scan import Scan


def solve(m):
    return pyo.SolverFactory("hybrid_dsda").solve(m).run


def batch():
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=(0, 1))
    m.x = pyo.Var(m.t, bounds=(0, 1))
    m.rate = DerivativeVar(m.x)
    m.x[0].fix(1)
    m.speed = Disjunct([1, 2])
    m.pick = Disjunction(expr=list(m.speed.values()))
    m.left = pyo.Objective(expr=m.x[1])
    return m


def add_decay(m):
    for k in (1, 2):
        m.speed[k].decay = pyo.Constraint(m.t, rule=lambda _, t, k=k: m.rate[t] == -k * m.x[t])


def discretise(m):
    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=10, ncp=3)


def test_rows_left_short_are_refused_by_name():
    m = batch()
    add_decay(m)
    discretise(m)
    message = (
        r"'speed\[1\].decay', 'speed\[2\].decay': .* 2 of its 31 .* Discretise the model first"
    )
    with pytest.raises(InputError, match=message):
        solve(m)
    assert len(m.speed[1].decay) == 2


def test_the_remedy_gives_the_exact_solution():
    m = batch()
    discretise(m)
    add_decay(m)
    run = solve(m)
    assert (run.status, run.objective) == ("locallyOptimal", pytest.approx(math.exp(-2)))


SHORT = {
    "block": lambda m: pyo.Block(m.t),
    "two indices": lambda m: pyo.Constraint([1, 2], m.t, rule=lambda _, i, t: m.x[t] <= i),
    "all but the first": lambda m: pyo.Constraint(
        m.t, rule=lambda _, t: m.x[t] <= 1 if t else pyo.Constraint.Skip
    ),
    "disjunction": lambda m: Disjunction(m.t, rule=lambda _, t: [[m.x[t] <= 1], [m.x[t] >= 0]]),
}


@pytest.mark.parametrize("kind", SHORT)
def test_any_component_left_short_is_refused(kind):
    m = batch()
    m.speed[1].short = SHORT[kind](m)
    discretise(m)
    add_decay(m)
    with pytest.raises(InputError, match=r"did not reach .*'speed\[1\].short'"):
        solve(m)


def test_a_row_outside_the_block_that_was_discretised_is_refused():
    m = pyo.ConcreteModel()
    m.tank = pyo.Block()
    m.tank.transfer_attributes_from(batch())
    m.level = pyo.Constraint(m.tank.t, rule=lambda m, t: m.tank.x[t] >= 0.2)
    discretise(m.tank)
    with pytest.raises(InputError, match="did not reach 'level'"):
        solve(m)


def test_a_derivative_in_a_disjunct_is_refused_with_a_remedy_that_fits():
    m = batch()
    m.speed[1].y = pyo.Var(m.t)
    m.speed[1].slope = DerivativeVar(m.speed[1].y)
    discretise(m)
    with pytest.raises(InputError, match=r"slope' is not discretised.* outside 'speed\[1\]'"):
        solve(m)


def test_rows_that_are_meant_for_some_points_only_are_accepted():
    m = batch()
    fast = m.speed[2]
    fast.end = pyo.Constraint(m.t, rule=lambda _, t: m.x[t] <= 1 if t == 1 else pyo.Constraint.Skip)
    fast.by_hand = pyo.Constraint(m.t)
    fast.by_hand[1] = m.x[1] >= 0
    fast.unused = pyo.Constraint(m.t, rule=lambda _, t: m.x[t] >= 2)
    fast.unused.deactivate()
    m.cap = pyo.Constraint(m.t, rule=lambda _, t: m.x[t] <= 0.99)
    discretise(m)
    del m.cap[0]
    add_decay(m)
    assert solve(m).objective == pytest.approx(math.exp(-2), rel=1e-6)


def list_decay(m, block, k, first=0):
    block.decay = pyo.ConstraintList()
    for t in list(m.t)[first:]:
        block.decay.add(m.rate[t] == -k * m.x[t])


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("where", ["model", "both disjuncts", "one disjunct"])
def test_a_list_of_rows_made_before_discretising_is_refused(where, first):
    m = batch()
    m.gentle = pyo.Constraint(m.t, rule=lambda m, t: m.rate[t] >= -50)
    list_decay(m, m if where == "model" else m.speed[1], 1, first)
    if where == "both disjuncts":
        list_decay(m, m.speed[2], 2, first)
    discretise(m)
    if where == "one disjunct":
        list_decay(m, m.speed[2], 2, first)
    with pytest.raises(InputError, match=r"did not reach .*decay'.*'rate' is read only at"):
        solve(m.clone())


@pytest.mark.parametrize("is_early", [True, False])
def test_lists_in_a_disjunction_must_be_made_after_discretising(is_early):
    m = batch()
    if not is_early:
        discretise(m)
    m.law = Disjunction(expr=[[m.rate[t] == -k * m.x[t] for t in m.t] for k in (1, 2)])
    if is_early:
        discretise(m)
        with pytest.raises(InputError, match="'rate' is read only at"):
            solve(m)
    else:
        assert solve(m).objective == pytest.approx(math.exp(-2), rel=1e-6)


def test_boundary_conditions_on_a_derivative_are_accepted():
    m = pyo.ConcreteModel()
    m.z = ContinuousSet(bounds=(0, 1))
    m.c, m.twice = pyo.Var(m.z), pyo.Var(m.z)
    m.slope, m.bend = DerivativeVar(m.c), DerivativeVar(m.c, wrt=(m.z, m.z))
    m.twice_slope = DerivativeVar(m.twice)
    m.diffusion = pyo.Constraint(m.z, rule=lambda m, z: m.bend[z] == 2)
    m.output = pyo.Constraint(m.z, rule=lambda m, z: m.twice[z] == 2 * m.c[z])
    m.film = pyo.Constraint(expr=m.slope[1] == 3 - m.c[1])
    m.end = pyo.Constraint(expr=m.twice_slope[1] <= 10)
    m.c[0].fix(0)
    m.cost = pyo.Objective(expr=m.c[1])
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=100)
    assert solve(m).objective == pytest.approx(1, abs=0.01)  # c is z squared


def test_the_four_stage_model_is_accepted():
    assert len(Scan(four_stage()).constraints) > 12 * 30
