"""What real models hold, and the traps that trip other solvers."""

import math
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import dae
from pyomo.environ import units
from pyomo.gdp import Disjunct, Disjunction

from pyomo_dsdavb import InputError


def solve(m, **options):
    return pyo.SolverFactory("hybrid_dsda").solve(m, **options).run


def assert_optimum(m, objective, **options):
    run = solve(m, **options)
    assert run.status == ("locallyOptimal" if run.bound is None else "optimal"), run.message
    assert run.objective == pytest.approx(objective, abs=1e-5)
    return run


def base():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 6))
    return m


def split(block, first, second):
    block.a, block.b = Disjunct(), Disjunct()
    block.a.rule, block.b.rule = pyo.Constraint(expr=first), pyo.Constraint(expr=second)
    block.either = Disjunction(expr=[block.a, block.b])


def nested():
    """x is 1 or 2 under `a`, and 5 under `b`."""
    m = base()
    split(m, m.x <= 3, m.x == 5)
    split(m.a, m.x == 1, m.x == 2)
    m.target = pyo.Param(mutable=True, initialize=0)
    m.cost = pyo.Objective(expr=(m.x - m.target) ** 2)
    return m


@pytest.mark.parametrize(("target", "x"), [(0, 1), (2.2, 2), (4, 5)])
def test_nested_disjuncts(target, x):
    m = nested()
    m.target = target
    assert_optimum(m, (x - target) ** 2)
    assert [d.indicator_var.value for d in (m.a.a, m.a.b, m.b)] == [x == 1, x == 2, x == 5]


@pytest.mark.parametrize(
    ("name", "truth", "target", "x"),
    [
        ("a", True, 9, 2),
        ("a", False, 0, 5),
        ("a.b", True, 0, 2),
        ("a.b", True, 9, 5),
        ("a.a", False, 0, 2),
    ],
)
def test_fixed_disjuncts(name, truth, target, x):
    m = nested()
    m.target = target
    indicator = m.find_component(name).indicator_var
    indicator.fix(truth)
    assert_optimum(m, (x - target) ** 2)
    assert (indicator.fixed, indicator.value) == (True, truth)


@pytest.mark.parametrize(
    "rule_out", [lambda d: d.deactivate(), lambda d: d.indicator_var.fix(False)]
)
@pytest.mark.parametrize("price", [100, -100])
def test_a_disjunct_inside_one_that_is_ruled_out_constrains_nothing(rule_out, price):
    """As under gdp.bigm and gdp.hull, its indicator is then a free binary."""
    m = nested()
    m.cost.expr += price * m.a.a.binary_indicator_var
    rule_out(m.a)
    assert_optimum(m, 25 + min(price, 0))
    assert [m.a.a.indicator_var.value, m.a.b.indicator_var.value] == [price < 0, False]


def test_deactivated_blocks_and_constraints_are_ignored():
    m = base()
    m.parts = pyo.Block([1, 2], rule=lambda part, i: split(part, m.x == i, m.x == 3 * i))
    m.floor = pyo.Constraint([4, 9], rule=lambda m, i: m.x >= i)
    m.parts[1].deactivate()
    m.floor[9].deactivate()
    m.cost = pyo.Objective(expr=m.x)
    assert_optimum(m, 6)
    assert m.parts[1].a.indicator_var.value is None


@pytest.mark.parametrize("fixed", [None, "Boolean", "binary"])
def test_associated_binaries(fixed):
    m = base()
    m.flag, m.other, m.y = pyo.BooleanVar(), pyo.BooleanVar(), pyo.Var(domain=pyo.Binary)
    m.flag.associate_binary_var(m.y)
    m.opposite = pyo.LogicalConstraint(expr=m.flag.xor(m.other))
    m.reach = pyo.Constraint(expr=m.x <= 2 + 5 * m.y)
    m.cost = pyo.Objective(expr=m.y - m.x)
    if fixed:
        (m.flag if fixed == "Boolean" else m.y).fix(False)
    assert_optimum(m, -2 if fixed else -6)
    assert (m.flag.value, m.y.value, m.other.value) == (not fixed, not fixed, bool(fixed))


def test_indicator_variables_in_algebraic_constraints():
    m = base()
    split(m, m.x >= 1, m.x >= 2)
    m.fee = pyo.Var()
    m.price = pyo.Constraint(expr=m.fee == pyo.exp(m.x * m.a.binary_indicator_var))
    m.cost = pyo.Objective(expr=m.x + m.fee)
    assert_optimum(m, 3)


def test_mutable_parameters_named_expressions_and_ranged_constraints():
    m = base()
    m.low = pyo.Param(mutable=True, initialize=7)
    m.area = pyo.Expression(expr=m.n * m.x)
    m.band = pyo.Constraint(expr=pyo.inequality(m.low, m.area, m.low + 1))
    m.cost = pyo.Objective(expr=m.n + m.x)
    assert_optimum(m, 3 + 7 / 3)
    m.low = 16
    assert_optimum(m, 8)
    m.cost.set_value(m.n - 3 * m.area)
    assert_optimum(m, 2 - 3 * 17)


def test_expr_if_whose_other_branch_is_undefined():
    m = base()
    m.saving = pyo.Expression(expr=pyo.Expr_if(m.n >= 3, pyo.log(m.n - 2) - 9, m.x))
    m.limit = pyo.Constraint(expr=m.saving <= 1.5)
    m.cost = pyo.Objective(expr=m.n + (m.x - 2) ** 2 - m.saving)
    assert_optimum(m, 1 + 0.25 - 1.5)


def test_units_of_measure():
    m = base()
    m.length = pyo.Var(bounds=(0, 10), units=units.m)
    needed = units.convert(750 * units.cm, units.m)
    m.span = pyo.Constraint(expr=m.n * m.length >= needed)
    m.cost = pyo.Objective(expr=m.length + m.n * units.m)
    assert assert_optimum(m, 5.5).to_dict()["units"] == {"cost": "m"}


@pytest.mark.parametrize(
    ("unit", "text"),
    [
        (units.kg / units.year, "kg/year"),
        (units.yr, "year"),
        (units.Pa * units.year**2, "Pa*year**2"),
        (units.atm / units.year / units.A, "atm/A/year"),
    ],
)
def test_a_year_is_spelled_out_in_any_unit(unit, text):
    m = base()
    m.cost = pyo.Objective(expr=m.n * unit)
    assert solve(m).to_dict()["units"] == {"cost": text}


def test_scaling_factors_let_a_tiny_objective_be_resolved():
    m = base()
    m.trace = pyo.Var(bounds=(0, 1e-5), initialize=1e-6)
    m.cost = pyo.Objective(expr=(m.trace - 3e-6) ** 2)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.trace, 1e6), (m.cost, 1e12)])
    assert solve(m).status == "locallyOptimal"
    assert m.trace.value == pytest.approx(3e-6, rel=1e-4)


def test_a_discretised_differential_equation():
    m = base()
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.c = pyo.Var(m.t)
    m.rate = dae.DerivativeVar(m.c)
    m.decay = pyo.Constraint(m.t, rule=lambda m, t: m.rate[t] == -m.n * m.c[t])
    m.c[0].fix(1)
    m.cost = pyo.Objective(expr=m.n + 50 * m.c[1])
    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=10, ncp=3)
    assert_optimum(m, 4 + 50 * math.exp(-4))


def test_variables_with_no_value_and_no_bounds():
    m = base()
    m.u, m.v = pyo.Var(), pyo.Var(domain=pyo.NonNegativeReals)
    m.cost = pyo.Objective(expr=m.u - m.n * pyo.log(m.u) + m.v + m.n**2 / m.v)
    assert_optimum(m, 3)


def test_duplicate_equations_and_unused_variables():
    m = base()
    m.w, m.only_in_a, m.unused = pyo.Var(), pyo.Var(), pyo.Var()
    m.product = pyo.Constraint(expr=m.x * m.w == 4)
    m.again = pyo.Constraint(expr=2 * m.w * m.x == 8)
    split(m, m.only_in_a**2 + 9 == m.x, m.x * m.w == 4)
    m.cost = pyo.Objective(expr=4 * m.x + m.w**2)
    assert_optimum(m, 12)
    assert m.unused.value is None


def test_no_free_variable_at_all():
    m = base()
    m.x.fix(2.4)
    m.curved = pyo.Constraint(expr=m.n**2 >= 3 * m.x)
    m.cost = pyo.Objective(expr=(m.n - m.x) ** 2)
    assert_optimum(m, 0.36)
    m.n.fix(4)
    assert_optimum(m, 1.6**2)


def test_fixed_values_that_meet_a_constraint_only_nearly():
    m = base()
    m.x.fix(1 + 3e-7)
    m.known = pyo.Constraint(expr=m.x == 1)
    m.cost = pyo.Objective(expr=m.n)
    assert_optimum(m, 1)


def test_a_power_law_cost_of_an_absent_unit():
    m = base()
    m.built = pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=9 * (m.built * (m.x + 1)) ** 0.6 + (m.x - 2) ** 2)
    assert_optimum(m, 0)


def test_a_model_after_the_big_m_transformation():
    m = nested()
    m.target = 2.2
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert_optimum(m, 0.04)


def test_a_disjunction_that_allows_several():
    m = base()
    split(m, m.x >= 4, m.x <= 6)
    m.either.xor = False
    m.cost = pyo.Objective(expr=m.x - 5 * m.a.binary_indicator_var - 3 * m.b.binary_indicator_var)
    assert_optimum(m, -4)


def test_an_equation_that_a_reference_shows_twice_counts_once():
    m = base()
    m.w = pyo.Var()
    m.link = pyo.Constraint(expr=m.w == m.n * m.x)
    m.alias = pyo.Reference(m.link)
    m.cost = pyo.Objective(expr=(m.w - 15) ** 2 + m.n)
    assert_optimum(m, 2, design_vars=[m.x])


@pytest.mark.parametrize("is_simulated", [False, True])
def test_maximising_f_and_minimising_minus_f_give_one_design(is_simulated):
    runs = []
    for sense in (pyo.maximize, pyo.minimize):
        m = base()
        m.f = pyo.Objective(expr=-sense * (pyo.log(1 + m.n * m.x) - m.x - 0.2 * m.n), sense=sense)
        runs.append((solve(m, design_vars=[m.x] * is_simulated), m.n.value, m.x.value))
    (most, *design), (least, *same) = runs
    assert design == pytest.approx(same)
    assert most.objective == pytest.approx(-least.objective)
    assert most.objective == pytest.approx(
        max(math.log(n) - 1 + 1 / n - 0.2 * n for n in range(1, 7))
    )


@pytest.mark.parametrize("is_fixed", [False, True])
def test_log_of_zero_in_an_inactive_disjunct_does_no_harm(is_fixed, caplog):
    m = base()
    split(m, m.x == 0, pyo.log(m.x) >= 1)
    m.cost = pyo.Objective(expr=m.x)
    if is_fixed:
        m.x.fix(0)
    assert_optimum(m, 0)
    assert m.a.indicator_var.value
    assert not caplog.records


@pytest.mark.parametrize("strategy", ["hybrid", "dsda_vb"])
def test_an_infeasible_start_with_infeasible_neighbours_finds_a_design(strategy):
    m = base()
    m.n.setub(60)
    m.duty = pyo.Constraint(expr=m.n * pyo.sqrt(m.x) >= 150)
    m.cost = pyo.Objective(expr=m.n)
    assert_optimum(m, 48, starting_point=[2], strategy=strategy)


@pytest.mark.parametrize("start", [[0], [7], [2.5], {"n": -1}])
def test_a_start_out_of_range_is_refused(start):
    m = base()
    m.cost = pyo.Objective(expr=m.n)
    with pytest.raises(InputError, match=r"starting_point: 'n' cannot be .* from 1 to 6"):
        solve(m, starting_point=start)


@pytest.mark.slow
def test_forty_two_way_disjunctions_respect_a_five_second_limit():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(40), bounds=(0, 10))
    m.parts = pyo.Block(range(40), rule=lambda b, i: split(b, m.x[i] <= 2, m.x[i] ** 2 >= 30 + i))
    m.cost = pyo.Objective(expr=sum((m.x[i] + m.x[i * 7 % 40] - 5 - i % 6) ** 2 for i in m.x))
    started = time.monotonic()
    run = solve(m, time_limit=5)
    assert time.monotonic() - started < 7
    assert run.objective == pytest.approx(pyo.value(m.cost))


def test_a_slow_start_is_followed_into_the_better_of_two_basins():
    """At y = 2 the neighbour's w lies in the deeper well, but its z is far along a bent valley."""
    m, size = pyo.ConcreteModel(), 40
    m.y = pyo.Var(domain=pyo.Integers, bounds=(0, 2), initialize=0)
    m.w = pyo.Var(bounds=(-3, 3), initialize=1)
    m.z = pyo.Var(range(size), bounds=(-5, 5), initialize=1)
    bowl = (m.w + 1) ** 2 + sum((z + 1.2) ** 2 for z in m.z.values()) + 10 - m.y
    valley = sum((m.z[i + 1] - m.z[i] ** 2) ** 2 + (1 - m.z[i]) ** 2 / 100 for i in range(size - 1))
    is_last = m.y * (m.y - 1) / 2
    wells = 20 * (m.w**2 - 1) ** 2 + 5 * m.w + 7
    m.cost = pyo.Objective(expr=(1 - is_last) * bowl + is_last * (valley + wells))
    pyo.SolverFactory("hybrid_dsda").solve(m, starting_point=[0])
    w = np.linspace(-2, 0, 200_001)
    lowest = (20 * (w**2 - 1) ** 2 + 5 * w + 7).min()
    assert (m.y.value, pyo.value(m.cost)) == (2, pytest.approx(lowest, abs=1e-4))
