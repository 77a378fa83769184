"""Quick tasks wait in a worker's pipe. Each still gets its own answer, and its own timeout."""

import os
import time
from contextlib import closing

import numpy as np
import pytest

from pyomo_dsdavb import BlackBox
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.evaluations import Evaluations
from pyomo_dsdavb.execution.workers.deferred import start_workers
from pyomo_dsdavb.numerics.deadline import checkpoint
from pyomo_dsdavb.problem.callables.black_box import BlackBoxProblem
from pyomo_dsdavb.search.points import Task


def objectives(evaluate, count, budget, pause=0.0):
    problem, replies = BlackBoxProblem(BlackBox(evaluate, {"n": (0, 99)})), []
    with closing(start_workers(Evaluations(problem, list), budget, 1)) as pool:
        for n in range(count):
            pool.send(0, Task((n,), np.zeros(0)))
        time.sleep(pause)
        while len(replies) < count and budget.elapsed() < 30:
            replies += pool.receive(0.1)
    return [reply.result[0].objective if reply.result else np.inf for reply in replies]


@pytest.mark.parametrize("pause", [0, 0.3])
def test_a_crash_costs_its_own_task_and_none_before_or_behind_it(pause):
    def evaluate(point):
        return (point["n"], []) if point["n"] != 3 else os._exit(1)

    found = objectives(evaluate, 20, Budget(), pause)
    assert found == [np.inf if n == 3 else n for n in range(20)]


def test_the_time_spent_waiting_does_not_count_toward_a_timeout():
    def evaluate(point):
        time.sleep(0.2)
        return point["n"], []

    assert objectives(evaluate, 8, Budget(evaluation_timeout=0.8)) == list(range(8))


def test_a_limit_that_passes_while_forks_are_prepared_still_lets_tasks_be_answered(monkeypatch):
    def endless(_):
        while True:
            checkpoint()

    monkeypatch.setattr(Evaluations, "prepare_forks", endless)
    assert objectives(lambda point: (point["n"], []), 2, Budget(0.05)) == [np.inf] * 2
