"""How long a full-space NLP stays with its first start."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.problem.interface import Job
from pyomo_dsdavb.problem.two_starts import TwoStarts
from pyomo_dsdavb.search.points import Evaluation, Outcome

NEIGHBOR = Evaluation((0,), np.zeros(0), Outcome.STATIONARY, 5.0, 0.0)


def solved(starts, warm, cold):
    """A start is the number of iterations that it needs. Returns the outcome and those spent."""
    job = Job(Deadline())

    def solve(values, limit):
        used = int(min(values[0], limit, 200))
        job.deadline.ticks += used
        values -= used
        if values[0]:
            return Evaluation((1,), np.zeros(0), Outcome.FAILED, 9.0, 1.0)
        return Evaluation((1,), np.zeros(0), Outcome.STATIONARY, 1.0, 0.0)

    result = starts.solve(solve, NEIGHBOR, np.array([warm], float), np.array([cold], float), job)
    return result.outcome, job.deadline.ticks


def after_one_of(iterations):
    starts = TwoStarts()
    assert solved(starts, iterations, 1) == (Outcome.STATIONARY, iterations)
    return starts


def test_an_unusually_slow_start_yields_to_the_other():
    assert solved(after_one_of(8), 150, 12) == (Outcome.STATIONARY, 30 + 12)


def test_a_model_whose_nlps_all_take_long_is_given_the_time():
    assert solved(after_one_of(60), 150, 12) == (Outcome.STATIONARY, 150)


def test_the_slow_start_goes_on_if_the_other_fails():
    assert solved(after_one_of(8), 150, math.inf) == (Outcome.STATIONARY, 150 + 200)


def test_a_feasible_iterate_outlives_verdicts_of_infeasibility():
    answers = iter([(Outcome.FAILED, 0.0), (Outcome.INFEASIBLE, 1.0), (Outcome.INFEASIBLE, 1.0)])
    job = Job(Deadline())

    def solve(values, limit):
        job.deadline.ticks += 30
        outcome, violation = next(answers)
        return Evaluation((1,), np.zeros(0), outcome, 1.0, violation)

    assert after_one_of(8).solve(solve, NEIGHBOR, np.zeros(1), np.zeros(1), job).is_feasible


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
