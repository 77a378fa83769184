"""A flowsheet is solved subsystem by subsystem, and gives what it would as a whole."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.gdp import Disjunction
from scipy.sparse import csr_array

from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.problem.interface import Job
from pyomo_dsdavb.problem.routes.gdp import ModelOptions
from pyomo_dsdavb.problem.routes.native import ModelProblem, _warm_values
from pyomo_dsdavb.problem.simulation import partition
from pyomo_dsdavb.problem.simulation.feasible_path import evaluated
from pyomo_dsdavb.problem.simulation.path import FeasiblePath
from pyomo_dsdavb.problem.simulation.states import States
from pyomo_dsdavb.search.points import Outcome, Task

UNITS, CELLS = 3, 25


def plant():
    """Back-mixed reactors in series. A disjunction gives each a reaction of order 1 or 2."""
    m = pyo.ConcreteModel()
    units, cells = range(UNITS), range(CELLS)
    m.rate = pyo.Var(units, bounds=(0.01, 1))
    m.left = pyo.Var(units, cells, initialize=0.5)

    def balances(unit, order):
        left = [m.left[unit, cell] for cell in cells]
        above = [m.left[unit - 1, CELLS - 1] if unit else 1, *left]
        below = [*left[1:], left[-1]]
        return [
            above[i] + 0.3 * below[i] - 1.3 * left[i] == m.rate[unit] * left[i] ** order
            for i in cells
        ]

    m.order = Disjunction(units, rule=lambda _, u: [balances(u, 1), balances(u, 2)])
    m.conversion = pyo.Constraint(expr=m.left[UNITS - 1, CELLS - 1] <= 0.05)
    m.cost = pyo.Objective(expr=sum(m.rate[u] ** 2 + m.left[u, 3] for u in units))
    return m


@pytest.fixture
def problem(monkeypatch):
    monkeypatch.setattr(partition, "_LEAST_ENTRIES", 40)
    m = plant()
    return ModelProblem(m, ModelOptions(design_vars=[m.rate]))


def flowsheet_of(problem, y):
    return problem._simulator.flowsheet(problem._rows(y))


def simulated(problem, y, x):
    return problem.evaluate(Task(y, np.array(x)), Deadline())


def test_a_neighbour_shares_the_units_that_stay(problem):
    first, second = (flowsheet_of(problem, y).subsystems for y in [(1, 1, 1), (1, 2, 1)])
    assert [len(each.columns) for each in first] == [CELLS] * UNITS
    assert [a is b for a, b in zip(first, second, strict=True)] == [True, False, True]


def test_a_linear_plant_gives_what_one_dense_solve_does(problem):
    rates, left = [0.05, 0.02, 0.1], 1.0
    expected = sum(rate**2 for rate in rates)
    for rate in rates:
        matrix = np.eye(CELLS, k=-1) + 0.3 * np.eye(CELLS, k=1) - (1.3 + rate) * np.eye(CELLS)
        matrix[-1, -1] += 0.3
        profile = np.linalg.solve(matrix, -left * np.eye(CELLS)[0])
        expected, left = expected + profile[3], profile[-1]
    simulated(problem, (1, 2, 1), [0.5, 0.5, 0.5])
    assert simulated(problem, (1, 1, 1), rates).objective == pytest.approx(expected, rel=1e-10)


def test_derivatives_through_shared_subsystems_are_those_of_differences(problem):
    for y, x in [((2, 1, 2), [0.1, 0.05, 0.2]), ((2, 2, 2), [0.1, 0.06, 0.2])]:
        linear = flowsheet_of(problem, y).linearize(simulated(problem, y, x).state["values"])
        steps = 1e-5 * np.eye(UNITS)
        ends = [[simulated(problem, y, x + s * step).objective for s in (1, -1)] for step in steps]
        assert linear.gradient == pytest.approx([(a - b) / 2e-5 for a, b in ends], rel=1e-5)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.integers(2, 12), st.integers(0, 2**16))
def test_subsystems_are_square_and_read_nothing_downstream_whatever_the_blocks(size, seed):
    rng = np.random.default_rng(seed)
    dense = np.tril(rng.random((size, size)) < 0.3) | (rng.random((size, size)) < 0.05)
    dense |= np.eye(size, dtype=bool)
    known = np.flatnonzero(rng.random(size) < 0.8)
    blocks = [(block, block) for block in np.array_split(known, 4) if block.size]
    everything = np.ones(size, dtype=bool)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(partition, "_LEAST_ENTRIES", 1)
        numbered = partition.Partition(csr_array(dense.astype(float)), everything, blocks)
    rows_left, columns_left = everything.copy(), everything.copy()
    for rows, columns in numbered.split(everything, everything):
        assert rows.sum() == columns.sum() > 0
        assert rows_left[rows].all() and columns_left[columns].all()
        rows_left, columns_left = rows_left & ~rows, columns_left & ~columns
        assert not dense[rows][:, columns_left].any()
    assert not (rows_left.any() or columns_left.any())


def test_a_start_is_the_nearest_of_the_latest_states():
    states = States()
    assert states.nearest(np.zeros(1)) is None
    for number in range(200):
        states.add(np.array([number]), np.array([10.0 * number]))
    assert states.nearest(np.array([150.2])) == [1500]
    assert states.nearest(np.zeros(1)) == [720]  # the oldest of the 128 that are kept


def test_only_a_subsystem_that_has_not_moved_keeps_its_derivatives(problem):
    y, flowsheet = (2, 2, 2), flowsheet_of(problem, (2, 2, 2))
    old = flowsheet.linearize(simulated(problem, y, [0.1, 0.1, 0.1]).state["values"]).sensitivities
    new = flowsheet.linearize(
        simulated(problem, y, [0.1, 0.1 + 1e-6, 0.1]).state["values"]
    ).sensitivities
    assert [a is b for a, b in zip(old, new, strict=True)] == [True, False, False]


def worst_residual(problem, design):
    for variable, value in problem.assignment(design):
        variable.set_value(value, skip_validation=True)
    m = variable.model()
    chosen = [m.order[unit].disjuncts[order - 1] for unit, order in enumerate(design.y)]
    rows = [row for d in chosen for row in d.component_data_objects(pyo.Constraint)]
    return max(abs(row.slack()) for row in rows)


@pytest.mark.parametrize(("rate", "is_feasible"), [(0.05, False), (0.5, True)])
def test_an_iterate_meets_its_equations_whether_it_is_feasible_or_not(problem, rate, is_feasible):
    y, x = (2, 2, 2), np.full(UNITS, rate)
    flowsheet = flowsheet_of(problem, y)
    start = flowsheet.sample(simulated(problem, y, x).state["values"])
    path = FeasiblePath(flowsheet, problem._design_columns, Job(Deadline()), is_near=True)
    path.differentiate(start)
    design = evaluated(y, path.evaluate(1.1 * x), Outcome.PRUNED)
    assert design.is_feasible == is_feasible
    assert worst_residual(problem, design) < 1e-9
    assert design.objective == pytest.approx(simulated(problem, y, 1.1 * x).objective, rel=1e-9)


def test_a_merged_move_starts_each_unit_from_the_design_that_moved_it(problem):
    def solved(y):
        return simulated(problem, y, [0.1] * UNITS)

    origin, base, end, both = map(solved, [(1, 1, 1), (2, 1, 1), (1, 1, 2), (2, 1, 2)])
    values = _warm_values(Task(both.y, both.x, warm=base, merged_move=(origin, end)))
    subsystems = flowsheet_of(problem, both.y).subsystems
    first, last = subsystems[0].columns, subsystems[-1].columns
    assert values[first] == pytest.approx(both.state["values"][first])
    assert (values[last] != origin.state["values"][last]).all()
    assert (values[problem._parameters] == both.state["values"][problem._parameters]).all()
