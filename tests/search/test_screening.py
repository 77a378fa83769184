"""Moves of several decisions that a bowl rules out, against enumeration."""

from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_dsdavb.search.dsda.screening import Screening
from pyomo_dsdavb.search.points import Evaluation, Outcome

CENTRE = (0, 0, 0, 0)
AROUND = [y for y in product((1, -1, 0), repeat=4) if any(y)]


def tried(cost):
    def solve(y):
        return Evaluation(y, np.zeros(0), Outcome.STATIONARY, cost(np.array(y)), 0.0)

    solved = {y: solve(y) for y in AROUND if sum(map(abs, y)) == 1}
    for y in Screening(solve(CENTRE), solved).promising(AROUND):
        solved[y] = solve(y)
    return set(solved)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_no_better_point_of_a_convex_quadratic_is_ruled_out(seed):
    rng = np.random.default_rng(seed)
    axes, least = rng.normal(size=(4, 4)) * 10 ** rng.uniform(-2, 1, (4, 1)), rng.normal(size=4)

    def cost(y):
        return float(np.square(axes @ (y - least)).sum())

    assert {y for y in AROUND if cost(np.array(y)) < cost(np.zeros(4))} <= tried(cost)


def test_decisions_that_do_not_interact_take_one_move_for_each_couple():
    assert len(tried(lambda y: float(np.square(y).sum()))) == 8 + 6


def test_a_move_whose_cost_is_not_known_rules_out_nothing():
    points = tried(lambda y: np.inf if y[0] == 1 else float(np.square(y).sum()))
    assert {y for y in AROUND if y[0] == 1} <= points
