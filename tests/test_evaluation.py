"""The evaluation that checks a design, against Pyomo's `value` and plain arithmetic."""

import math
import sys

import pyomo.environ as pyo
import pytest

from pyomo_dsdavb._evaluation import number


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y, m.unset = pyo.Var(initialize=0.7), pyo.Var(initialize=-2), pyo.Var()
    m.p = pyo.Param(initialize=3, mutable=True)
    m.shared = pyo.Expression(expr=m.x * m.p**2)
    return m


def test_a_defined_expression_has_pyomos_value(m):
    expression = 1.5 / m.shared - pyo.sin(pyo.exp(m.shared) * m.y + 2 * m.x) + abs(m.y) ** m.x
    assert number(expression) == pyo.value(expression)


def test_an_undefined_expression_is_nan(m):
    undefined = [pyo.log(m.y), m.y**m.x, 1 / (m.y + 2), m.unset + 1, m.unset ** (m.y + 2)]
    assert all(math.isnan(number(expression)) for expression in undefined)


def test_only_the_branch_that_is_taken_must_be_defined(m):
    assert number(pyo.Expr_if(m.y >= 0, pyo.log(m.y), m.x)) == 0.7
    assert math.isnan(number(pyo.Expr_if(m.y <= 0, pyo.log(m.y), m.x)))


def test_shared_nodes_deeper_than_the_recursion_limit_are_evaluated_once(m):
    limit, expression, expected = sys.getrecursionlimit(), m.x, 0.7
    for _ in range(limit):
        expression = pyo.cos(expression * expression)
        expected = math.cos(expected * expected)
    assert number(expression) == pytest.approx(expected)
    assert sys.getrecursionlimit() == limit
