"""Moves of several decisions that a quadratic model picks, against enumeration."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_dsdavb.search.points import Evaluation, Outcome
from pyomo_dsdavb.search.remedies.quadratic import guided_moves
from tests.search.test_search import lattice, search
from tests.search.test_side_by_side import simulated

CENTRE = (0, 0, 0, 0)
AROUND = [y for y in product((1, -1, 0), repeat=4) if any(y)]


def tried(cost):
    def solve(y):
        return Evaluation(y, np.zeros(0), Outcome.STATIONARY, cost(np.array(y)), 0.0)

    solved = {y: solve(y) for y in AROUND if sum(map(abs, y)) == 1}
    for y in guided_moves(lattice(*[(-9, 9)] * 4), solve(CENTRE), solved, AROUND):
        solved[y] = solve(y)
    return set(solved)


@settings(max_examples=40, derandomize=True, deadline=None)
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


@pytest.mark.parametrize("make_space", [lattice, simulated])
@pytest.mark.parametrize("seed", range(6))
def test_a_descent_follows_a_valley_in_which_many_decisions_move_together(seed, make_space):
    rng = np.random.default_rng(seed)
    size = 5 + seed % 3
    along = rng.choice([-1, 1], size)

    def cost(*y):
        offset = np.subtract(y, 20)
        distance = offset @ along / size
        return 100 + 30 * np.square(offset - distance * along).sum() + (distance - 8) ** 2

    space = make_space(*[(0, 40)] * size)
    assert search(space, cost, start=(20,) * size, strategy="dsda_vb")[0].y == (20,) * size
    best = search(space, cost, start=(20,) * size, strategy="descent")[0]
    assert best.y == tuple(20 + 8 * along)
