"""A limit reaches every phase. The clock here counts its readings, so no test is timed."""

import signal
from itertools import count
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.sparse import csr_array

from pyomo_dsdavb.execution import budget
from pyomo_dsdavb.numerics import deadline
from pyomo_dsdavb.numerics.linear.milp import Milp, MilpOptions, solve_milp
from pyomo_dsdavb.problem.routes.choice import model_problem
from pyomo_dsdavb.problem.routes.gdp import ModelOptions
from pyomo_dsdavb.search import moves
from tests.problem.master.models import knapsack, running_totals


@pytest.fixture
def counting_clock(monkeypatch):
    readings, start = count(), budget.time.monotonic()
    clock = SimpleNamespace(monotonic=lambda: start + 1e-3 * next(readings))
    for module in (budget, deadline):
        monkeypatch.setattr(module, "time", clock)


@pytest.mark.usefixtures("counting_clock")
def test_a_limit_that_passes_while_reading_gives_no_design_and_changes_nothing():
    m, _ = running_totals(20, 20)
    results = pyo.SolverFactory("hybrid_dsda").solve(m, time_limit=0.1)
    assert (results.run.status, results.run.stop_reason) == ("noSolution", "time_limit")
    assert "while the model was being read" in results.run.summary()
    assert {variable.value for variable in m.total.values()} == {None}


@pytest.mark.usefixtures("counting_clock")
def test_a_neighbourhood_too_large_to_list_ends_at_the_limit():
    options = {"direction_norm": "Linf", "strategy": "dsda_vb", "time_limit": 8}  # 3^30 neighbours
    m, _ = knapsack(30, seed=1)
    m.burden.setub(1e4)
    run = pyo.SolverFactory("hybrid_dsda").solve(m, **options).run
    assert (run.status, run.stop_reason) == ("feasible", "time_limit")
    assert "No time was left" in run.message


def test_ctrl_c_ends_the_listing_of_a_neighbourhood(monkeypatch):
    shifted, calls = moves.shifted, count()

    def interrupting(*arguments):
        if next(calls) == 100:
            signal.raise_signal(signal.SIGINT)
        return shifted(*arguments)

    monkeypatch.setattr(moves, "shifted", interrupting)
    m, _ = knapsack(30, seed=1, curved=True)
    run = pyo.SolverFactory("hybrid_dsda").solve(m, direction_norm="Linf").run
    assert (run.status, run.stop_reason) == ("feasible", "interrupted")


def test_a_milp_that_would_take_days_is_cancelled():
    """A market split problem (Cornuéjols and Dawande, 1999)."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60)) * 1.0
    halves, ones = weights.sum(axis=1) // 2, np.ones(60)
    rows = csr_array(np.vstack([weights, -weights])), np.append(halves, -halves)
    polls = count()
    answer = solve_milp(
        Milp(ones, 0, *rows, 0 * ones, ones, ones > 0),
        MilpOptions(),
        deadline.Deadline(None, lambda: next(polls) > 5),
    )
    assert not answer.is_finished
    assert answer.bound < np.inf


def test_the_work_of_finding_decisions_grows_with_the_model():
    def checks(lines):
        asked = count()
        with deadline.Deadline(None, lambda: next(asked) < 0).watching():
            model_problem(running_totals(lines, 6)[0], ModelOptions())
        return next(asked)

    assert checks(200) < 4.5 * checks(50)


def test_a_journal_keeps_the_decisions_that_sampling_gave_it():
    """Two inequalities tie each pair together, which only samples can tell."""
    m = pyo.ConcreteModel()
    m.a, m.b = (pyo.Var(range(101), domain=pyo.Integers, bounds=(0, 3)) for _ in range(2))
    m.low = pyo.Constraint(range(101), rule=lambda m, i: 2 * m.b[i] <= m.a[i])
    m.high = pyo.Constraint(range(101), rule=lambda m, i: m.a[i] <= 2 * m.b[i] + 1)
    m.cost = pyo.Objective(expr=sum(m.a.values()))
    names = model_problem(m, ModelOptions(list(m.a.values()))).space.discrete_names
    assert len(names) == 202
    options = ModelOptions(list(m.a.values()), earlier_decisions=names[:101])
    assert model_problem(m, options).space.discrete_names == names[:101]
