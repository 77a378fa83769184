"""How long a full-space NLP stays with its first start."""

import math

import numpy as np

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
