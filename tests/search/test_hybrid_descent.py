"""The order of a first-improvement descent's moves, alone and with free workers beside it."""

import random
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_dsdavb.problem.routes.gdp import ModelOptions
from pyomo_dsdavb.problem.routes.native import ModelProblem
from pyomo_dsdavb.search.coordinator import Coordinator
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DETL, DSDA, Evaluation, Outcome, Space, Task
from pyomo_dsdavb.search.remedies.hybrid_descent import HybridDescent
from pyomo_dsdavb.search.settings import Remedy, Settings
from tests.search.test_search import EMPTY, answer, box, lattice, search


def descent_tasks(start, ranges, solve, remedies=frozenset(Remedy)):
    """The end of a descent with one design variable, and the tasks on its way."""
    space = Space([f"y{i}" for i in range(len(start))], box(*ranges), ["x"], box((0, 1)))
    ledger, asked = Ledger(float), []
    unsolved = Evaluation(start, space.continuous.middle, Outcome.FAILED)
    descent = HybridDescent(space, ledger, unsolved, space.continuous, "L2", remedies)
    for tasks in descent.run():
        asked += tasks
        assert len(asked) < 1000
        for task in tasks:
            ledger.record(task, Evaluation(task.y, task.x, *solve(task)))
    return descent.current, asked


def descend(start, ranges, function, remedies=frozenset(Remedy)):
    """`function` gives the objective and the violation of a structure."""

    def solve(task):
        objective, violation = function(*task.y)
        return Outcome.INFEASIBLE if violation else Outcome.STATIONARY, objective, violation

    end, asked = descent_tasks(start, ranges, solve, remedies)
    return end, [task.y for task in asked]


def test_an_infeasible_descent_sheds_cost_only_while_the_violation_hardly_grows():
    def solve(task):
        return Outcome.INFEASIBLE, 100.0 + task.y[0], 1 + 1e-4 * (400 - task.y[0])

    end, _ = descent_tasks((400,), [(0, 400)], solve)
    assert 1.003 < end.violation < 1.0051


def test_a_design_left_early_is_solved_in_full_before_its_neighbours_are():
    def solve(task):
        if task.cutoff is not None:
            return Outcome.PRUNED, 50.0, 0.0
        return Outcome.STATIONARY, abs(task.y[0] - 7), 0.0

    in_full = [task for task in descent_tasks((7,), [(0, 400)], solve)[1] if task.cutoff is None]
    assert [(task.y, task.warm.objective) for task in in_full] == [((7,), 50), ((8,), 0), ((6,), 0)]


def test_a_leap_leaves_a_local_minimum_of_the_violation():
    def solve(n):
        return n, 0.0 if n >= 40 else 0.5 + 0.01 * abs(n - 20)

    end, _ = descend((20,), [(0, 100)], solve)
    assert (end.y, end.is_feasible) == ((40,), True)
    stuck, _ = descend((20,), [(0, 100)], solve, frozenset(Remedy) - {Remedy.LEAPS})
    assert (stuck.y, stuck.is_feasible) == ((20,), False)


def test_the_direction_with_most_room_is_tried_first():
    _, asked = descend((12, 90), [(0, 20), (0, 100)], lambda a, b: (abs(a - 10) + b, 0.0))
    assert asked[:2] == [(12, 90), (12, 89)]


def test_costly_little_progress_is_the_last_resort():
    def solve(a, b):
        return a + b, max(0.005 * 0.99**a * (1 - b / 3), 0.0)

    end, asked = descend((0, 0), [(0, 100), (0, 5)], solve)
    assert end.y == (0, 3)
    assert max(a for a, _ in asked) == 1
    only_way, _ = descend((0,), [(0, 100)], lambda a: (a, 0.005 * 0.99**a * (a < 30)))
    assert (only_way.y, only_way.is_feasible) == ((30,), True)


def bowl(*y):
    return sum((value - 13 * (index + 1)) ** 2 for index, value in enumerate(y))


def rounds_to_the_bottom(workers, space, start):
    """Every worker takes one round for a task."""
    ledger = Ledger(float)
    coordinator = Coordinator(space, ledger, Settings(start=start), workers=workers)
    for rounds in range(1, 500):
        tasks = [task for _ in range(workers) if (task := coordinator.ask())]
        for task in tasks:
            coordinator.tell(task, answer(task, bowl(*task.y) if task.source == DSDA else None))
        if ledger.best is not None and ledger.best.objective == 0:
            return rounds
    pytest.fail("the descent did not arrive")


@pytest.mark.parametrize("families", [[], [[0, 1, 2]]])
def test_a_second_worker_shortens_descents_and_lengthens_none(families):
    space = replace(lattice(*[(0, 100)] * 3), families=families)
    starts = map(tuple, np.random.default_rng(0).integers(0, 101, (20, 3)).tolist())
    one, two = np.array([[rounds_to_the_bottom(n, space, y) for n in (1, 2)] for y in starts]).T
    assert (two <= one).all()
    assert two.sum() < 0.85 * one.sum()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(2, 6))
def test_a_lone_descent_certifies_the_best_that_any_spare_task_found(seed, workers):
    def rugged(*y):
        return bowl(*y) / 50 + random.Random(hash((seed, *y))).uniform(0, 20)

    space = replace(lattice((0, 60), (0, 60)), is_costly=True)  # so one descent is the whole run
    best, certificate, asked = search(space, rugged, workers, start=(55, 3), seed=seed)
    assert best.objective == min(rugged(*task.y) for task in asked)
    assert certificate.holds


def test_a_spare_task_that_is_out_is_awaited_and_not_sent_again():
    space, ledger = lattice((0, 100), (0, 100)), Ledger(float)
    ledger.workers = 2
    settings = Settings(start=(0, 0))
    coordinator = Coordinator(replace(space, is_costly=True), ledger, settings, workers=2)
    first = coordinator.ask()
    coordinator.tell(first, answer(first, 100))
    needed, spare = coordinator.ask(), coordinator.ask()
    assert (needed.y, needed.is_speculative, spare.y, spare.is_speculative) == (
        (1, 0),
        False,
        (0, 1),
        True,
    )
    coordinator.tell(needed, answer(needed, 101))
    assert coordinator.ask() is None
    coordinator.tell(spare, answer(spare, 99))
    assert coordinator.ask().y == (0, 3)


@pytest.mark.parametrize(
    ("violation", "effort", "trials"), [(1.0, 10, 5), (1.0, 150, 2), (0.0, 10, 1)]
)
def test_the_descent_waits_for_five_trials_unless_one_is_feasible_or_they_are_costly(
    violation, effort, trials
):
    ledger = Ledger(float)
    coordinator = Coordinator(Space(["n"], box((0, 99)), ["x"], box((0, 1))), ledger, Settings())
    while (task := coordinator.ask()).source != DSDA:
        result = Evaluation(task.y, task.x, Outcome.SIMULATED, 1.0, violation, effort=effort)
        coordinator.tell(task, result)
    assert ledger.evaluations == trials


def test_the_same_attempt_by_both_searches_leaves_the_retry():
    ledger, task = Ledger(float), Task((1,), np.zeros(0), EMPTY)
    for source in (DETL, DSDA):
        ledger.record(replace(task, source=source), answer(task, (1.0,)))
    assert ledger.attempts[task.y] == 1


def test_the_descent_awaits_an_nlp_that_detl_has_out():
    ledger = Ledger(float)
    coordinator = Coordinator(lattice((0, 2)), ledger, Settings())
    centre, *others = (coordinator.ask() for _ in range(3))
    coordinator.tell(centre, answer(centre, 1))
    assert (centre.y, coordinator.ask()) == ((1,), None)
    for task in others:
        coordinator.tell(task, answer(task, task.y[0]))
    assert (ledger.descent_objective, ledger.running) == (0, {})


def first_trials(space, **options):
    runs = (Coordinator(space, Ledger(float), Settings(seed=s, **options)) for s in range(12))
    return [coordinator.ask() for coordinator in runs]


def test_only_hybrids_first_trial_is_central_and_only_in_what_has_an_order():
    space = Space(["n", "kind"], box((10, 50), (1, 4)), ["x"], box((2, 8)), frozenset([1]))
    trials = first_trials(space)
    assert {(task.y[0], *task.x) for task in trials} == {(30, 5)}
    assert len({task.y[1] for task in trials}) > 2
    for options in {"strategy": "paper"}, {"remedies": frozenset(Remedy) - {Remedy.CENTRAL_TRIAL}}:
        assert len({task.y[0] for task in first_trials(space, **options)}) > 5


def test_the_centre_of_a_range_is_that_of_what_the_logic_leaves():
    m = pyo.ConcreteModel()
    m.stages = pyo.Var(domain=pyo.Integers, bounds=(10, 50))
    m.feed = pyo.Var(domain=pyo.Integers, bounds=(2, 48))
    m.inside = pyo.Constraint(expr=m.feed <= m.stages - 2)
    m.cost = pyo.Objective(expr=m.stages + m.feed)
    space = ModelProblem(m, ModelOptions([m.stages, m.feed])).space
    space.algebra = None  # else the MILP would solve it first
    assert {task.y for task in first_trials(space)} == {(30, 15)}


def test_a_spare_task_that_was_cut_short_is_dropped_unless_the_descent_has_come_to_need_it():
    def started():
        ledger = Ledger(float)
        ledger.workers = 2
        settings = Settings(start=(10,))
        coordinator = Coordinator(lattice((0, 20)), ledger, settings)
        out = []
        while len(out) < 2:
            task = coordinator.ask()
            if task.source == DSDA and task.y != (10,):
                out.append(task)
            else:
                coordinator.tell(task, replace(answer(task, 1), effort=1 + 99 * (task.y != (10,))))
        needed, spare = out
        assert (needed.is_speculative, spare.is_speculative) == (False, True)
        return ledger, coordinator, needed, spare

    ledger, coordinator, needed, spare = started()
    assert (coordinator.withdraw(needed), coordinator.withdraw(spare)) == (False, True)
    assert spare.y not in ledger.running
    ledger, coordinator, needed, spare = started()
    coordinator.tell(needed, answer(needed, 2))
    assert not coordinator.withdraw(spare)


@pytest.mark.parametrize(
    ("workers", "effort", "idles"), [(2, 500, True), (2, 1, False), (3, 500, False)]
)
def test_a_long_trial_leaves_the_descent_two_workers(workers, effort, idles):
    space = Space(["n"], box((0, 0)), ["x"], box((0, 1)))
    coordinator = Coordinator(space, Ledger(float), Settings(), workers=workers)
    trial = coordinator.ask()
    coordinator.tell(trial, Evaluation(trial.y, trial.x, Outcome.SIMULATED, 2, 0, effort=effort))
    pruned = coordinator.ask()
    coordinator.tell(pruned, Evaluation(pruned.y, pruned.x, Outcome.PRUNED, 1, 0))
    assert coordinator.ask().source == DSDA
    assert (coordinator.ask() is None) == idles
