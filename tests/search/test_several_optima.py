"""Descents from several regions, and the list of the optima that they reach."""

import numpy as np
import pytest

from benchmarks.optima.__main__ import local_optima
from benchmarks.optima.pipeline import build, enumerated
from pyomo_dsdavb import Run
from pyomo_dsdavb.search.coordinator import Coordinator
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DSDA, Evaluation, Outcome
from pyomo_dsdavb.search.remedies.starts import fresh_start
from pyomo_dsdavb.search.settings import Settings
from tests.scripts.jobs import solve
from tests.search.test_search import answer, lattice


def members(*places):
    return [
        Evaluation((place,), np.zeros(0), Outcome.STATIONARY, float(rank), 0.0)
        for rank, place in enumerate(places)
    ]


def test_a_fresh_start_is_the_best_of_a_region_that_no_descent_has_been_through():
    space, ranked = lattice((0, 100)), members(11, 14, 80, 83, 30)
    assert fresh_start(space, ranked, []).y == (11,)
    assert fresh_start(space, ranked, [(10,)]).y == (80,)
    assert fresh_start(space, ranked, [(10,), (81,)]).y == (30,)
    assert fresh_start(space, ranked[:1], [(10,)]) is None


def descents_at_once(workers):
    """The most that had a task out in one round, on a landscape of many local minima."""
    coordinator = Coordinator(lattice(*[(0, 200)] * 2), Ledger(float), Settings(), workers=workers)
    most = 0
    while not coordinator.stop_reason:
        tasks = [task for _ in range(workers) if (task := coordinator.ask())]
        most = max(most, len({task.ticket for task in tasks if task.source == DSDA}))
        for task in tasks:
            cost = sum((value % 50 - 20) ** 2 + value for value in task.y)
            coordinator.tell(task, answer(task, cost))
    return most


def test_only_spare_workers_start_further_descents():
    assert descents_at_once(2) == 1
    assert descents_at_once(16) > 1


def solved(**options):
    m = build()
    return solve(m, design_vars=[m.diameter], **options)


@pytest.fixture(scope="module")
def pipeline(tmp_path_factory):
    journal = tmp_path_factory.mktemp("pipeline") / "journal"
    return solved(journal=journal), journal, enumerated()


def test_the_search_finds_the_optimum_that_one_descent_misses(pipeline):
    run, _, costs = pipeline
    best = local_optima(costs)[0]
    assert run.objective == pytest.approx(best, rel=1e-6)
    assert solved(strategy="dsda_vb").objective > 1.1 * best


def test_each_listed_optimum_is_one_by_enumeration(pipeline):
    run, _, costs = pipeline
    listed = run.to_dict()["local_optima"]
    assert len(listed) > 1 and listed[0]["objective"] == run.objective
    for optimum in listed:
        y = np.array(list(optimum["discrete"].values()))
        around = [tuple(y + step) for step in np.vstack([np.eye(3), -np.eye(3)]).astype(int)]
        assert optimum["objective"] == pytest.approx(costs[tuple(y)], rel=1e-6)
        assert costs[tuple(y)] <= min(costs.get(other, np.inf) for other in around)
    descents = sum(optimum["reached"] for optimum in listed)
    assert f"{len(listed)}, from {descents} descents" in run.summary()


def test_a_finished_journal_keeps_its_optima(pipeline):
    run, journal, _ = pipeline
    for again in Run.read(journal), solved(journal=journal):
        assert again.to_dict()["local_optima"] == run.to_dict()["local_optima"]
