"""What is remembered of each group of decisions agrees with checking the whole."""

from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_dsdavb.problem.structures.validity import Validity


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(0, 2**16))
def test_every_answer_is_that_of_the_check_and_few_need_it(seed):
    rng, asked = np.random.default_rng(seed), []
    first, second = rng.random((3, 3)) < 0.8, rng.random(3) < 0.8
    first[0, 0] = second[0] = True

    def allows(y):
        return bool(first[y[0], y[2]] and second[y[1]])

    is_valid = Validity([[0, 2], [1], [3]], lambda y: asked.append(y) or allows(y))
    points = list(product(range(3), repeat=4))
    assert list(map(is_valid, points)) == list(map(allows, points))
    assert len(asked) <= 9 + 3 + 3
    shuffled = [points[i] for i in rng.permutation(len(points))]
    assert list(map(Validity([[0, 2], [1], [3]], allows), shuffled)) == list(map(allows, shuffled))
