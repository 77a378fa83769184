"""LLVM code for arithmetic on registers, with series for the exponential and the logarithm.

Both are within 1e-15 of the C library's, relatively, and powers made from them within 2e-13.
"""

import math
import sys
from functools import cache
from typing import Any

from llvmlite import ir

from pyomo_dsdavb.numerics.compiler.simd.opcodes import LANES

REGISTER, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
# ln 2 in two parts. The first ends in zeros, so that its multiples are exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2**52  # adding it rounds to an integer, which then stands in the lowest bits
_ROUNDER_BITS, _HALF_ROOT_BITS = 0x4338 << 48, 0x3FE6A09E667F3BCD
_LARGEST_EXPONENT = 700.0


@cache
def splat(number: float, kind: Any = REGISTER) -> Any:
    """A constant with this number in every lane."""
    return ir.Constant(kind, [kind.element(number)] * LANES)


class Vectors(ir.IRBuilder):
    def builtin(self, name: str, *arguments: Any) -> Any:
        name = f"llvm.{name}.v{LANES}f64"
        kind = ir.FunctionType(REGISTER, [REGISTER] * len(arguments))
        function = self.module.globals.get(name) or ir.Function(self.module, kind, name)
        return self.call(function, arguments)

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        return self.builtin("fmuladd", a, b, c)

    def number(self, flags: Any) -> Any:
        return self.select(flags, splat(1.0), splat(0.0))

    def is_exp_in_range(self, x: Any) -> Any:
        return self._all(self.fcmp_ordered("<", self.builtin("fabs", x), splat(_LARGEST_EXPONENT)))

    def is_log_in_range(self, x: Any) -> Any:
        is_normal = self.fcmp_ordered(">=", x, splat(sys.float_info.min))
        return self._all(self.and_(is_normal, self.fcmp_ordered("<", x, splat(math.inf))))

    def exp(self, x: Any) -> Any:
        """2 ** n * exp(rest), where the rest is small enough for Taylor's series."""
        rounded = self.multiply_add(x, splat(1 / math.log(2)), splat(_ROUNDER))
        n = self.fsub(rounded, splat(_ROUNDER))
        rest = self.multiply_add(n, splat(-_LN2_LOW), self.multiply_add(n, splat(-_LN2_HIGH), x))
        series = self._polynomial(rest, [1 / math.factorial(k) for k in range(14)])
        scale = self.shl(self.bitcast(rounded, _BITS), splat(52, _BITS))
        return self.bitcast(self.add(self.bitcast(series, _BITS), scale), REGISTER)

    def log(self, x: Any) -> Any:
        """n ln 2 + 2 artanh((m - 1) / (m + 1)), where x = 2 ** n * m and m is near one."""
        bits, places = self.bitcast(x, _BITS), splat(52, _BITS)
        whole = self.ashr(self.sub(bits, splat(_HALF_ROOT_BITS, _BITS)), places)
        m = self.bitcast(self.sub(bits, self.shl(whole, places)), REGISTER)
        rounded = self.bitcast(self.add(whole, splat(_ROUNDER_BITS, _BITS)), REGISTER)
        n = self.fsub(rounded, splat(_ROUNDER))
        s = self.fdiv(self.fsub(m, splat(1.0)), self.fadd(m, splat(1.0)))
        series = self._polynomial(self.fmul(s, s), [2 / k for k in range(1, 22, 2)])
        small = self.multiply_add(s, series, self.fmul(n, splat(_LN2_LOW)))
        return self.multiply_add(n, splat(_LN2_HIGH), small)

    def _polynomial(self, x: Any, coefficients: list[float]) -> Any:
        total = splat(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = self.multiply_add(total, x, splat(coefficient))
        return total

    def _all(self, flags: Any) -> Any:
        bits = ir.IntType(LANES)
        return self.icmp_signed("==", self.bitcast(flags, bits), bits(-1))
