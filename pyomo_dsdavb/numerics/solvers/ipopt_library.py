"""The Ipopt in CasADi's wheel, through its C interface and shaped like `cyipopt.Problem`.

That interface is Ipopt's documented `IpStdCInterface.h`. CasADi's own `nlpsol` has no way to pass
a model's scaling factors on to Ipopt.
"""

import ctypes
import math
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_double, c_int, c_void_p
from functools import cache
from typing import Any

import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics import casadi_libraries

_Address = c_void_p
_EVALUATE = CFUNCTYPE(c_bool, c_int, _Address, c_bool, _Address, _Address)
_CONSTRAINTS = CFUNCTYPE(c_bool, c_int, _Address, c_bool, c_int, _Address, _Address)
_JACOBIAN = CFUNCTYPE(c_bool, c_int, _Address, c_bool, c_int, c_int, *[_Address] * 4)
_HESSIAN = CFUNCTYPE(
    c_bool, c_int, _Address, c_bool, c_double, c_int, _Address, c_bool, c_int, *[_Address] * 4
)
_INTERMEDIATE = CFUNCTYPE(c_bool, c_int, c_int, *[c_double] * 8, c_int, _Address)


@cache
def _library() -> Any:
    library = casadi_libraries.load("ipopt")
    if library is None:
        raise OSError("This CasADi build has no Ipopt. Install its wheel: pip install casadi")
    vector = np.ctypeslib.ndpointer(np.float64, flags="C")
    box = [c_int, vector, vector]
    callbacks = [_EVALUATE, _CONSTRAINTS, _EVALUATE, _JACOBIAN, _HESSIAN]
    for name, result, arguments in (
        ("CreateIpoptProblem", _Address, [*box, *box, c_int, c_int, c_int, *callbacks]),
        ("FreeIpoptProblem", None, [_Address]),
        ("AddIpoptStrOption", c_bool, [_Address, c_char_p, c_char_p]),
        ("AddIpoptNumOption", c_bool, [_Address, c_char_p, c_double]),
        ("AddIpoptIntOption", c_bool, [_Address, c_char_p, c_int]),
        ("SetIntermediateCallback", c_bool, [_Address, _INTERMEDIATE]),
        ("SetIpoptProblemScaling", c_bool, [_Address, c_double, vector, vector]),
        (
            "IpoptSolve",
            c_int,
            [_Address, vector, vector, POINTER(c_double), *[vector] * 3, _Address],
        ),
    ):
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def _read(address: int, size: int) -> Floats:
    """A copy of an array of Ipopt's."""
    return np.frombuffer(ctypes.string_at(address, 8 * size) if size else b"")


class IpoptProblem:
    """One Ipopt problem. An exception in a callback stops Ipopt and is raised by `solve`."""

    def __init__(
        self, n: int, m: int, problem_obj: Any, lb: Floats, ub: Floats, cl: Floats, cu: Floats
    ) -> None:
        self._n, self._m, self._model = n, m, problem_obj
        self._error: BaseException | None = None
        self._callbacks = (
            _EVALUATE(self._guarded(self._objective)),
            _CONSTRAINTS(self._guarded(self._constraints)),
            _EVALUATE(self._guarded(self._gradient)),
            _JACOBIAN(self._guarded(self._jacobian)),
            _HESSIAN(self._guarded(self._hessian)),
            _INTERMEDIATE(self._guarded(problem_obj.intermediate)),
        )
        sizes = len(problem_obj.jacobianstructure()[0]), len(problem_obj.hessianstructure()[0])
        self._handle = _library().CreateIpoptProblem(
            n, lb, ub, m, cl, cu, *sizes, 0, *self._callbacks[:5]
        )
        if not self._handle:
            raise RuntimeError("Ipopt refused the problem's dimensions")
        _library().SetIntermediateCallback(self._handle, self._callbacks[5])

    def close(self) -> None:
        _library().FreeIpoptProblem(self._handle)
        self._handle, self._callbacks = None, ()  # type: ignore[assignment]

    def add_option(self, name: str, value: str | float) -> None:
        library, key = _library(), name.encode()
        if isinstance(value, str):
            accepted = library.AddIpoptStrOption(self._handle, key, value.encode())
        elif isinstance(value, int):
            accepted = library.AddIpoptIntOption(self._handle, key, value)
        else:
            accepted = library.AddIpoptNumOption(self._handle, key, value)
        if not accepted:
            raise TypeError(name)

    def set_problem_scaling(self, obj_scaling: float, x_scaling: Floats, g_scaling: Floats) -> None:
        _library().SetIpoptProblemScaling(self._handle, obj_scaling, x_scaling, g_scaling)

    def solve(self, start: Floats) -> tuple[Floats, dict[str, Any]]:
        x, objective = np.array(start, dtype=float), c_double()
        rows, duals = np.zeros(self._m), np.zeros(self._m)
        low, high = np.zeros(self._n), np.zeros(self._n)
        status = _library().IpoptSolve(self._handle, x, rows, objective, duals, low, high, None)
        if self._error is not None:
            raise self._error
        return x, {"status": status, "mult_g": duals, "mult_x_L": low, "mult_x_U": high}

    def _guarded(self, callback: Callable[..., bool]) -> Callable[..., bool]:
        def call(*arguments: Any) -> bool:
            try:
                return self._error is None and callback(*arguments)
            except BaseException as error:  # it cannot cross C; `solve` raises it
                self._error = error
                return False

        return call

    def _objective(self, n: int, x: int, _: bool, out: int, __: int) -> bool:
        c_double.from_address(out).value = value = self._model.objective(_read(x, n))
        return math.isfinite(value)

    def _gradient(self, n: int, x: int, _: bool, out: int, __: int) -> bool:
        return _store(out, self._model.gradient(_read(x, n)))

    def _constraints(self, n: int, x: int, _: bool, m: int, out: int, __: int) -> bool:
        return _store(out, self._model.constraints(_read(x, n)))

    def _jacobian(self, n: int, x: int, *rest: Any) -> bool:
        rows, columns, out = rest[3:6]
        if rows:
            return _store_pattern(rows, columns, self._model.jacobianstructure())
        return not out or _store(out, self._model.jacobian(_read(x, n)))

    def _hessian(
        self, n: int, x: int, _: bool, weight: float, m: int, duals: int, *rest: Any
    ) -> bool:
        rows, columns, out = rest[2:5]
        if rows:
            return _store_pattern(rows, columns, self._model.hessianstructure())
        return not out or _store(out, self._model.hessian(_read(x, n), _read(duals, m), weight))


def _store(address: int, data: Floats) -> bool:
    """Fill an array of Ipopt's. False tells Ipopt that the evaluation has failed."""
    ctypes.memmove(address, np.asarray(data, float).tobytes(), 8 * len(data))
    return bool(np.isfinite(data).all())


def _store_pattern(rows: int, columns: int, pattern: tuple[Any, Any]) -> bool:
    for address, indices in zip((rows, columns), pattern, strict=True):
        data = indices.astype(np.intc).tobytes()
        ctypes.memmove(address, data, len(data))
    return True
