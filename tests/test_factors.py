"""Sparse factors against NumPy's dense solver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csc_array

from pyomo_dsdavb.numerics.factors import Factorizer


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 25), st.integers(0, 1000))
def test_later_matrices_of_a_pattern_solve_as_the_first_does(size, seed):
    rng = np.random.default_rng(seed)
    strong = np.eye(size)[rng.permutation(size)]
    pattern = csc_array(strong + (rng.random((size, size)) < 0.2))
    factorizer, ones = Factorizer(pattern.indices, pattern.indptr), np.ones(size)
    columns = np.repeat(np.arange(size), np.diff(pattern.indptr))
    for _ in range(3):
        weak = rng.uniform(-1, 1, (size, size)) * (rng.random((size, size)) < 0.7)  # some are off
        dense = (size + 1) * strong + weak * (pattern.toarray() > 0)
        dense *= 10.0 ** rng.integers(-6, 6, (size, 1))
        right = dense @ rng.normal(size=(size, 2))
        factors = factorizer.factors(dense[pattern.indices, columns], ones, ones)
        assert factors.solve(right) == pytest.approx(np.linalg.solve(dense, right), abs=1e-6)


@pytest.mark.parametrize("data", [[1, 2, 1, 2], [1, 0, 1, 0], [1, 2, np.nan, 3], [np.inf, 1, 1, 2]])
def test_a_singular_or_undefined_matrix_has_no_factors(data):
    pattern = csc_array(np.ones((2, 2)))
    factorizer = Factorizer(pattern.indices, pattern.indptr)
    assert factorizer.factors(np.array(data, float), np.ones(2), np.ones(2)) is None
