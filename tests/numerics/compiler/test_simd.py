"""The interpreter against CasADi's own evaluation, which calls the C library."""

import math
import sys
from unittest.mock import patch

import casadi as ca
import numpy as np
import pytest

from pyomo_dsdavb.numerics.compiler.shapes import Kernel
from pyomo_dsdavb.numerics.compiler.simd import program
from pyomo_dsdavb.numerics.compiler.simd.opcodes import LANES

A, B = ca.SX.sym("a"), ca.SX.sym("b")
UNUSUAL = [0.0, 1.0, -1.0, 0.5, -2.5, 3.0, 5e-324, 1e-310, 709.0, 711.0, -750.0, 1e308]
UNUSUAL += [math.inf, -math.inf, math.nan]
UNARY = "NEG SQ TWICE INV NOT SIGN SQRT FABS EXP LOG FLOOR CEIL SIN COS TAN ASIN ACOS ATAN"
UNARY += " SINH COSH TANH ASINH ACOSH ATANH"
BINARY = "ADD SUB MUL DIV POW CONSTPOW LT LE EQ NE AND OR IF_ELSE_ZERO FMIN FMAX COPYSIGN"


def both_ways(result, a, b):
    function, computed = ca.Function("f", [A, B], [result]), np.full(len(a) + 1, 7.0)
    program.translated(function).bound(len(a), [a, b, computed])()
    assert computed[-1] == 7  # idle lanes write nothing
    return computed[:-1], function.map(len(a))(a[None], b[None]).full().ravel()


@pytest.mark.parametrize("name", [*UNARY.split(), *BINARY.split()])
@pytest.mark.parametrize("repeats", [1, LANES], ids=["mixed lanes", "equal lanes"])
def test_each_operation_on_unusual_numbers(name, repeats):
    code = getattr(ca, f"OP_{name}")
    result = ca.SX.unary(code, A) if name in UNARY.split() else ca.SX.binary(code, A, B)
    a, b = (grid.ravel().repeat(repeats) for grid in np.meshgrid(UNUSUAL, UNUSUAL))
    computed, expected = both_ways(result, a, b)
    if name == "SIGN":  # of no number, which the row's own value shows anyway
        expected[np.isnan(a)] = 0
    np.testing.assert_allclose(computed, expected, rtol=2e-13)


@pytest.mark.parametrize(
    ("result", "low", "high", "tolerance"),
    [
        (ca.exp(A), -699, 699, 1e-15),
        (ca.exp(A), -1, 1, 1e-15),
        (ca.log(A), 0.5, 2, 1e-15),
        (ca.log(A), 1 - 1e-9, 1 + 1e-9, 1e-15),
        (ca.log(A**101), 1e-3, 1e3, 1e-15),
        (A**B, 1e-3, 1e3, 2e-13),
    ],
)
def test_series_are_as_exact_as_their_module_says(result, low, high, tolerance):
    rng = np.random.default_rng(1)
    computed, expected = both_ways(result, rng.uniform(low, high, 9999), rng.uniform(-99, 99, 9999))
    np.testing.assert_allclose(computed, expected, rtol=tolerance)


def values_by_simd(result):
    function, computed = ca.Function("f", [A], [result]), np.zeros(500)
    kernel = Kernel(function, np.zeros(0, int), np.zeros(0, int))
    points = np.full(500, 0.5)
    kernel.bound(500, [points, computed], use_simd=True)()
    return kernel, computed


def test_an_operation_that_the_interpreter_lacks_is_left_to_casadi():
    kernel, computed = values_by_simd(ca.erf(A))
    assert kernel._program is None and computed == pytest.approx(math.erf(0.5))


def test_without_llvmlite_casadi_evaluates():
    missing = {"pyomo_dsdavb.numerics.compiler.simd.interpreter": None}
    with (
        patch.dict(sys.modules, missing),
        patch.object(program, "_interpreter", program._interpreter.__wrapped__),
    ):
        kernel, computed = values_by_simd(ca.exp(A))
    assert kernel._program is None and computed == pytest.approx(math.exp(0.5))
