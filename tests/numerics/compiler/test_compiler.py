"""Compiled values and derivatives against Pyomo's own, and against finite differences."""

import math
import sys
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from scipy.sparse import csc_array

from pyomo_dsdavb import InputError
from pyomo_dsdavb.numerics.compiler import shapes, system
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.numerics.compiler.shapes import BRANCH_VARIABLE_LIMIT
from pyomo_dsdavb.numerics.compiler.system import CompiledSystem, RowSource
from pyomo_dsdavb.numerics.compiler.tape import FUNCTIONS, Columns

SIZE = 4
QUICK = settings(max_examples=80, derandomize=True, deadline=None, database=None)


def squashed(a):
    return a / (2 + a**2)


# Each is defined, and of modest size, for every argument.
UNARY = {
    "negation": lambda a: -a,
    "square": lambda a: squashed(a) ** 2,
    "root": lambda a: (1 + a**2) ** 0.3,
    "exp": lambda a: pyo.exp(squashed(a)),
    "log": lambda a: pyo.log(1 + a**2),
    "log10": lambda a: pyo.log10(1 + a**2),
    "sqrt": lambda a: pyo.sqrt(1 + a**2),
    "sin": pyo.sin,
    "cos": pyo.cos,
    "tan": lambda a: pyo.tan(squashed(a)),
    "asin": lambda a: pyo.asin(squashed(a)),
    "acos": lambda a: pyo.acos(squashed(a)),
    "atan": pyo.atan,
}
BINARY = {
    "sum": lambda a, b: a + b,
    "difference": lambda a, b: a - 2 * b,
    "product": lambda a, b: a * b,
    "division": lambda a, b: a / (1 + b**2),
    "power": lambda a, b: (1 + a**2) ** squashed(b),
}
LEAVES = st.tuples(
    st.sampled_from(["x", "x", "x", "param", "fixed", "n", "number"]), st.integers(0, 3)
)
TREES = st.recursive(
    LEAVES,
    lambda trees: (
        st.tuples(st.sampled_from([*UNARY, "named"]), trees)
        | st.tuples(st.sampled_from(list(BINARY)), trees, trees)
    ),
    max_leaves=8,
)
POINTS = st.lists(st.integers(-150, 150).map(lambda n: n / 100), min_size=SIZE, max_size=SIZE)


def model_at(point):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(point)), initialize=dict(enumerate(point)))
    m.n = pyo.Var(range(SIZE), domain=pyo.Integers, initialize=lambda m, i: i - 1)
    m.param = pyo.Param(range(SIZE), mutable=True, initialize=lambda m, i: 0.7 * i - 1)
    m.fixed = pyo.Var(range(SIZE), initialize=lambda m, i: 0.4 * i)
    m.fixed.fix()
    m.named = pyo.Expression(pyo.Any)
    return m


def built(m, tree, shift=0):
    """`shift` gives another instance of the same shape."""
    kind, *parts = tree
    if isinstance(parts[0], int):
        index = (parts[0] + shift) % SIZE
        return 0.5 + index if kind == "number" else m.component(kind)[index]
    arguments = [built(m, part, shift) for part in parts]
    if kind == "named":
        named = m.named.add(len(m.named), arguments[0])
        return named + pyo.sin(named)
    return (UNARY | BINARY)[kind](*arguments)


def dense(pattern, data):
    return csc_array((data, pattern.rows, pattern.pointers), shape=pattern.shape).toarray()


class Compiled:
    def __init__(self, m, rows, groups=None, kept=None):
        columns = Columns()
        for variable in m.x.values():
            columns.add(variable)
        groups = groups or range(len(rows))
        sources = [RowSource(row, m, group) for row, group in zip(rows, groups, strict=True)]
        self.system = CompiledSystem(sources, columns)
        self.point = np.array([variable.value for variable in columns.variables], dtype=float)
        kept = np.ones(len(rows), bool) if kept is None else np.array(kept)
        self.selection = Selection(self.system, kept, np.arange(len(self.point)) < len(m.x))

    def values(self, point=None):
        return self.selection.residual(self.point if point is None else point)

    def jacobian(self, point=None):
        data = self.selection.jacobian(self.point if point is None else point)[1]
        return dense(self.selection.jacobian_pattern, data)

    def hessian(self, weights):
        data = self.selection.hessian(self.point, weights)
        lower = dense(self.selection.hessian_pattern, data)
        return lower + np.tril(lower, -1).T

    def differences(self, function):
        steps = 1e-5 * np.eye(len(self.point))[self.selection.columns]
        return (
            np.array([function(self.point + h) - function(self.point - h) for h in steps]).T / 2e-5
        )

    def assert_derivatives_match_differences(self):
        weights = np.linspace(-1, 2, len(self.selection.rows))
        curvature = self.differences(lambda point: weights @ self.jacobian(point))
        assert self.jacobian() == pytest.approx(self.differences(self.values), rel=1e-5, abs=1e-6)
        assert self.hessian(weights) == pytest.approx(curvature, rel=1e-5, abs=1e-6)


def pyomo_gradient(m, row):
    if not hasattr(row, "is_expression_type"):
        return [0] * len(m.x)
    return differentiate(row, wrt_list=list(m.x.values()), mode=Modes.reverse_numeric)


@QUICK
@given(st.lists(TREES, min_size=1, max_size=3), POINTS, st.data())
def test_random_rows_agree_with_pyomo_and_with_differences(trees, point, data):
    m = model_at(point)
    rows = [built(m, tree, shift) for tree in trees for shift in range(3)]
    groups = [data.draw(st.integers(0, 5)) for _ in rows]
    kept = [data.draw(st.booleans()) or place == 0 for place in range(len(rows))]
    compiled = Compiled(m, rows, groups, kept)
    chosen = [row for row, keep in zip(rows, kept, strict=True) if keep]
    assert compiled.values() == pytest.approx([pyo.value(row) for row in chosen], abs=1e-11)
    # Pyomo counts a named expression's derivative once for each use, so it gets them inlined.
    inlined = [pyo.expr.replace_expressions(row, {}) for row in chosen]
    expected = np.array([pyomo_gradient(m, row) for row in inlined], dtype=float)
    assert compiled.jacobian() == pytest.approx(expected, abs=1e-9)
    compiled.assert_derivatives_match_differences()


@QUICK
@given(TREES, POINTS)
def test_a_row_called_linear_has_a_constant_gradient(tree, point):
    m = model_at(point)
    compiled = Compiled(m, [built(m, tree)])
    assume(compiled.system.is_linear[0])
    moved = compiled.point + 0.37 * (np.arange(len(compiled.point)) < SIZE)
    assert compiled.jacobian(moved) == pytest.approx(compiled.jacobian())


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_every_intrinsic_function(name):
    m = model_at([1.6 if name == "acosh" else 0.6, 0.9])
    row = (abs if name == "abs" else getattr(pyo, name))(m.x[0] * m.x[1])
    compiled = Compiled(m, [row])
    assert compiled.values() == pytest.approx([pyo.value(row)])
    compiled.assert_derivatives_match_differences()


@pytest.mark.parametrize("point", [[0.3, 0.8], [0.9, -0.2], [-1.1, 1.4]])
def test_piecewise_expressions(point):
    m = model_at(point)
    a, b = m.x.values()
    conditions = [a <= b, a > b, m.n[1] == 0, pyo.inequality(0, a, 0.5), pyo.land(a <= b, a >= 0)]
    rows = [pyo.Expr_if(condition, a**2 * b, pyo.exp(b)) for condition in conditions]
    rows += [MaxExpression((a**2, b, 0.85)), MinExpression((a * b, b))]
    compiled = Compiled(m, rows)
    assert compiled.values() == pytest.approx([pyo.value(row) for row in rows])
    assert not compiled.system.is_linear.any()
    compiled.assert_derivatives_match_differences()


def test_an_undefined_branch_that_is_not_taken_leaves_no_nan():
    m = model_at([-1.0, 2.0])
    a, b = m.x.values()
    compiled = Compiled(m, [pyo.Expr_if(a >= 0, b * pyo.sqrt(a), a * b**2)])
    assert compiled.values() == pytest.approx([-4])
    compiled.assert_derivatives_match_differences()


def test_an_undefined_row_that_is_not_selected_leaves_no_nan():
    m = model_at([0.0, 2.0])
    a, b = m.x.values()
    compiled = Compiled(m, [b * pyo.log(a), a * pyo.log(b)], kept=[False, True])
    assert compiled.values() == pytest.approx([0])
    compiled.assert_derivatives_match_differences()


def assert_simd_agrees_with_pyomo(m, rows, kept=None, references=None):
    with (
        patch.multiple(shapes, _SIMD_INSTANCES=2, _SIMD_OPERATIONS=0),
        patch.object(system, "_REPEATED_OPERATIONS", 0),
    ):
        compiled = Compiled(m, rows, kept=kept)
        expected = [pyo.value((references or rows)[row]) for row in compiled.selection.rows]
        assert compiled.values() == pytest.approx(expected, abs=1e-11)
        compiled.assert_derivatives_match_differences()
    assert any(vars(shape.jacobian).get("_program") for shape in compiled.system.shapes)


@QUICK
@given(TREES, POINTS, st.integers(2, 7))
def test_simd_handles_any_number_of_instances(tree, point, count):
    m = model_at(point)
    rows = [built(m, tree, shift) for shift in range(7)]
    assert_simd_agrees_with_pyomo(m, rows, np.arange(7) >= 7 - count)


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_simd_handles_every_intrinsic_function(name):
    m = model_at([x + (name == "acosh") for x in (0.2, 0.4, 0.6, 0.8)])
    function = abs if name == "abs" else getattr(pyo, name)
    assert_simd_agrees_with_pyomo(m, [function(x) for x in m.x.values()])


def test_each_lane_takes_its_own_branch_and_leaves_no_nan():
    m = model_at([-1.0, 2.0, -0.5, 0.7])
    rows = [MaxExpression((x**2, 0.6)) for x in m.x.values()]
    rows += [(m.n[i] * m.n[i] * (2 + m.x[i])) ** 0.6 for i in range(SIZE)]
    branches = [pyo.Expr_if(x >= 0, pyo.sqrt(x), x**3) for x in m.x.values()]
    taken = [-1, math.sqrt(2), -0.125, math.sqrt(0.7)]  # Pyomo would evaluate both branches
    assert_simd_agrees_with_pyomo(m, rows + branches, references=rows + taken)


def test_a_sum_split_over_many_tapes():
    m = model_at(np.linspace(0.1, 1, 30).tolist())
    row = -(sum((i + 1) * m.x[i % 30] * m.x[i * 7 % 30] for i in range(150)) - 3 * m.x[2]) / 4
    compiled = Compiled(m, [row])
    assert compiled.values() == pytest.approx([pyo.value(row)])
    compiled.assert_derivatives_match_differences()


def long_sum(size):
    m = model_at([0.5] * size)
    return m, sum((1 + i % 7) * m.x[i] ** 2 for i in range(size))


def deep_nest(depth):
    m = model_at([0.5])
    row = m.x[0]
    for _ in range(depth):
        row = pyo.sin(row) + 0.1
    return m, row


def shared_nest(depth):
    m = model_at([0.5])
    row = m.x[0]
    for level in range(depth):
        named = m.named.add(level, row)
        row = 0.5 * named + 0.5 * named
    return m, row


def compile_work(m, row):
    """The Python calls that compiling makes, and the instructions that CasADi is left with."""
    calls = 0

    def count(*_):
        nonlocal calls
        calls += 1

    before = sys.getprofile()
    sys.setprofile(count)
    try:
        system = Compiled(m, [row]).system
    finally:
        sys.setprofile(before)
    return calls + sum(shape.jacobian.operations for shape in system.shapes)


@pytest.mark.parametrize(("make", "size"), [(long_sum, 1000), (deep_nest, 300), (shared_nest, 400)])
def test_compile_work_grows_linearly(make, size):
    assert compile_work(*make(4 * size)) <= 4.2 * compile_work(*make(size))


def test_a_sum_of_100_000_terms():
    m, row = long_sum(100_000)
    compiled = Compiled(m, [row])
    weights = 1 + np.arange(100_000) % 7
    assert len(compiled.system.shapes) == 1
    assert compiled.values() == pytest.approx([weights.sum() / 4])
    assert np.allclose(compiled.jacobian()[0], weights)


def test_an_expression_nested_5000_deep_is_solved():
    m, row = deep_nest(5000)
    m.x[0].bounds = 0, 2
    m.n[0].bounds = 1, 2
    m.cost = pyo.Objective(expr=(m.x[0] - row) ** 2 + m.n[0])
    assert pyo.SolverFactory("hybrid_dsda").solve(m).run.objective == pytest.approx(1)
    assert m.x[0].value == pytest.approx(math.sin(m.x[0].value) + 0.1, abs=1e-5)


def test_expr_if_around_a_huge_sum_is_refused():
    m, row = long_sum(BRANCH_VARIABLE_LIMIT + 1)
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.x[0] >= 0, row, 0))
    with pytest.raises(InputError, match=r"'cost' has an Expr_if .* more than 1500"):
        pyo.SolverFactory("hybrid_dsda").solve(m)


@QUICK
@given(TREES, POINTS, st.lists(st.booleans(), min_size=7, max_size=7))
def test_selections_that_take_turns_keep_their_own_constants(tree, point, kept):
    m = model_at(point)
    rows = [(1.5 + shift) * built(m, tree, shift) + shift for shift in range(7)]
    first = Compiled(m, rows, kept=kept)
    second = Selection(first.system, ~np.array(kept), np.ones(len(first.point), bool))
    expected = np.array([pyo.value(row) for row in rows])
    for selection in (first.selection, second) * 2:
        for values in selection.residual(first.point), selection.jacobian(first.point)[0]:
            assert values == pytest.approx(expected[selection.rows], abs=1e-10)
