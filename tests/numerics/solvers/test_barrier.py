"""The barrier method beside published optima and Ipopt, and its factors beside NumPy's."""

from unittest.mock import Mock

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.public_problems import REACTOR_OPTIMA, reactor_series
from pyomo_dsdavb.numerics.compiler.tape import Columns
from pyomo_dsdavb.numerics.deadline import Deadline, Expired
from pyomo_dsdavb.numerics.solvers import band
from pyomo_dsdavb.numerics.solvers.barrier import solve_barrier
from pyomo_dsdavb.numerics.solvers.ipopt import Verdict, solve_ipopt
from pyomo_dsdavb.problem.model import full_space
from pyomo_dsdavb.problem.model.compiled import CompiledModel
from pyomo_dsdavb.problem.reading.scan import Scan
from tests.scripts.jobs import solve

FREE = (None, None)


def compiled(start, bounds, objective, rows=lambda *_: [], sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(start)), initialize=dict(enumerate(start)), bounds=bounds)
    m.objective = pyo.Objective(expr=objective(*m.x.values()), sense=sense)
    m.rows = pyo.ConstraintList()
    for row in rows(*m.x.values()):
        m.rows.add(row)
    scan = Scan(m)
    model = CompiledModel(scan, scan.objective(), scan.constraints, Columns(lambda _: False))
    return model, model.nlp(model.is_constraint.copy()), model.initial.copy()


def hs71(sense=pyo.minimize):
    return compiled(
        [1, 5, 5, 1],
        (1, 5),
        lambda a, b, c, d: int(sense) * (a * d * (a + b + c) + c),
        lambda a, b, c, d: [a * b * c * d >= 25, a**2 + b**2 + c**2 + d**2 == 40],
        sense,
    )


def hs35():
    return compiled(
        [0.5] * 3,
        (0, None),
        lambda a, b, c: 9 - 8 * a - 6 * b - 4 * c + 2 * (a**2 + b**2 + a * b + a * c) + c**2,
        lambda a, b, c: [a + b + 2 * c <= 3],
    )


def hs40():
    return compiled(
        [0.8] * 4,
        FREE,
        lambda a, b, c, d: -a * b * c * d,
        lambda a, b, c, d: [a**3 + b**2 == 1, a**2 * d == c, d**2 == b],
    )


@pytest.mark.parametrize(("problem", "least"), [(hs71, 17.0140173), (hs35, 1 / 9), (hs40, -0.25)])
def test_the_optima_of_hock_and_schittkowski(problem, least):
    model, nlp, values = problem()
    assert solve_barrier(nlp, values, Deadline()) is not None
    assert full_space.measure(model, nlp, values) == (pytest.approx(least, rel=1e-7), 0)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_multipliers_are_ipopts(sense):
    model, nlp, values = hs71(sense)
    theirs = solve_ipopt(nlp, model.initial.copy(), Deadline(), {}).duals
    assert np.abs(theirs).max() > 0.5
    assert solve_barrier(nlp, values, Deadline()) == pytest.approx(theirs, abs=1e-6)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 7), st.integers(-2, 4))
def test_a_convex_problem_ends_where_ipopt_does(seed, size, exponent):
    rng = np.random.default_rng(seed)
    centre, inside = rng.uniform(-4, 4, size), rng.uniform(-1, 1, size)
    weights, (plane, wall) = rng.uniform(0.1, 3, size), rng.normal(size=(2, size))

    def rows(*x):
        away = np.array(x) - inside
        return [plane @ away == 0, (-0.2, wall @ away, 0.3), away @ away <= 2]

    def objective(*x):
        return 10.0**exponent * (weights @ (np.array(x) - centre) ** 2)

    model, nlp, ours = compiled(rng.uniform(-2, 2, size), (-2, 2), objective, rows)
    theirs = ours.copy()
    assert solve_ipopt(nlp, theirs, Deadline(), {}).verdict is Verdict.SOLVED
    assert solve_barrier(nlp, ours, Deadline()) is not None
    least = full_space.measure(model, nlp, theirs)[0]
    assert full_space.measure(model, nlp, ours) == (pytest.approx(least, rel=1e-6, abs=1e-7), 0)


@pytest.mark.parametrize(
    ("start", "bounds", "objective", "least"),
    [
        (20, (-50, 50), lambda x, z: pyo.exp(x) + pyo.exp(-x) + (z - 1) ** 2, 2),
        (50, FREE, lambda x, z: 1e8 * (x - 1) ** 2 + (z - 3) ** 4, 0),
        (0, (0, 1e8), lambda x, z: (z - 1) ** 2 - pyo.log(1 + x / 1e6), -np.log(101)),
        (0, FREE, lambda x, z: (x / 1e8 - 5) ** 2 + (z - 1) ** 2, 0),
        (0, (0, None), lambda x, z: (x / 2e8 - 5) ** 2 + (z - 1) ** 2, 0),
    ],
    ids=["steep start", "one steep variable", "wide range", "large unit", "large unit at a bound"],
)
def test_poor_scaling_does_not_end_it_early(start, bounds, objective, least):
    model, nlp, values = compiled([start] * 2, bounds, objective)
    assert solve_barrier(nlp, values, Deadline()) is not None
    assert full_space.measure(model, nlp, values)[0] == pytest.approx(least, abs=1e-6)


def test_it_leaves_a_saddle_for_a_minimum():
    model, nlp, values = compiled([0.5, 0.01], (-2, 2), lambda a, b: a**2 + (b**2 - 1) ** 2)
    assert solve_barrier(nlp, values, Deadline()) is not None
    assert full_space.measure(model, nlp, values)[0] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize(
    ("objective", "rows"),
    [
        (lambda a, b: a + b, lambda a, b: [a**2 + b**2 <= 1, a + b >= 3]),
        (lambda a, b: a + b, lambda a, b: [a + b**2 == 1, a + b**2 == 1.00001]),
        (lambda a, b: a + b**2, lambda a, b: []),
        (lambda a, b: pyo.log(-a) + b**2, lambda a, b: []),
    ],
    ids=["infeasible", "barely infeasible", "unbounded", "not a number"],
)
def test_with_no_solution_it_leaves_the_start_to_ipopt(objective, rows):
    model, nlp, values = compiled([0.5, 0.2], FREE, objective, rows)
    assert solve_barrier(nlp, values, Deadline()) is None
    assert values.tolist() == model.initial.tolist()


def test_a_dense_row_is_left_to_ipopt_and_a_deadline_ends_it():
    _, nlp, values = compiled(
        [1] * 400, FREE, lambda *x: sum(v**2 for v in x), lambda *x: [sum(x) == 1]
    )
    assert solve_barrier(nlp, values, Deadline()) is None
    with pytest.raises(Expired):
        solve_barrier(*hs71()[1:], Deadline(0))


@pytest.mark.parametrize("wish", ["none", "options", "scaling"])
def test_a_users_options_and_scaling_factors_go_straight_to_ipopt(wish, monkeypatch):
    monkeypatch.setattr(full_space, "solve_barrier", barrier := Mock(wraps=solve_barrier))
    m = reactor_series(5)
    if wish == "scaling":
        m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        m.scaling_factor[m.total_volume] = 0.5
    run = solve(m, nlp_options={"tol": 1e-9} if wish == "options" else None)
    assert run.objective == pytest.approx(REACTOR_OPTIMA[5], abs=1e-4)
    assert barrier.called == (wish == "none")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([1, 5, 40, 90]))
def test_the_band_solves_what_a_dense_matrix_does(seed, size):
    rng = np.random.default_rng(seed)
    slopes, curved = rng.normal(size=(2, size, size)) * (rng.random((2, size, size)) < 3 / size)
    curved, right = np.tril(curved), rng.normal(size=size)
    shuffled = tuple(rng.permutation(np.argwhere(slopes)).T)
    matrix = band.Band(shuffled, curved.nonzero(), size)
    matrix.assemble(slopes[shuffled], curved[curved.nonzero()])
    dense = slopes.T @ slopes + curved + np.tril(curved, -1).T
    least = np.linalg.eigvalsh(dense)[0]
    assert not matrix.factorize(np.full(size, -least - 0.01))
    diagonal = rng.uniform(0.1, 1, size) - least
    assert matrix.factorize(diagonal)
    assert matrix.solve(right) == pytest.approx(np.linalg.solve(dense + np.diag(diagonal), right))
