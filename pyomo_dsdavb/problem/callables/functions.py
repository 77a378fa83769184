"""The user's function in a `Builder` or a `BlackBox`."""

import dis
import hashlib
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import CodeType
from typing import Any

from pyomo_dsdavb._errors import InputError, listing
from pyomo_dsdavb.search.points import Space


def require_callable(function: Any, argument: str, *arguments: str, **keywords: Any) -> None:
    """A wrong signature would otherwise pass for a failure of every design."""
    if not callable(function):
        raise InputError(f"{argument} must be a function, not a {type(function).__name__}.")
    try:
        with suppress(ValueError):  # compiled functions may have no signature
            inspect.signature(function, follow_wrapped=False).bind(*arguments, **keywords)
    except TypeError as error:
        raise InputError(
            f"{argument} must take {listing([*arguments, *keywords], 30)}, but '"
            f"{function_name(function)}' does not: {error}. Correct its arguments."
        ) from None


def function_name(function: Any) -> str:
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


def fingerprint(function: Any, space: Space) -> str:
    """Covers the ranges, the function's own code, and the floats that it is given or refers to.

    Other values, such as a rank, a counter or a folder, may differ within one problem.
    """
    boxes = space.discrete, space.continuous
    ranges = [(box.lower.tolist(), box.upper.tolist()) for box in boxes]
    parts = space.discrete_names, space.continuous_names, ranges, list(_code_and_floats(function))
    return hashlib.sha256(repr((function_name(function), parts)).encode()).hexdigest()


def _code_and_floats(function: Any) -> Iterator[Any]:
    values: list[Any] = []
    while isinstance(function, partial):
        values += [*function.args, *function.keywords.values()]
        function = function.func
    function = inspect.unwrap(function if inspect.isroutine(function) else function.__call__)
    if (code := getattr(function, "__code__", None)) is not None:
        steps = list(_instructions(code))
        yield from steps
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        written = {name for step, name in steps if step in ("STORE_GLOBAL", "STORE_DEREF")}
        values += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        for step, name in steps:
            if step == "LOAD_GLOBAL" and name not in written:
                values.append(function.__globals__.get(name))
            elif step == "LOAD_DEREF" and name not in written and name in cells:
                with suppress(ValueError):  # the cell is still empty
                    values.append(cells[name].cell_contents)
    yield [float(value) for value in values if isinstance(value, float)]


def _instructions(code: CodeType) -> Iterator[tuple[str, str]]:
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _instructions(step.argval)
        elif isinstance(step.argval, frozenset):  # its order differs between processes
            yield step.opname, str(sorted(map(repr, step.argval)))
        else:
            yield step.opname, str(step.argval)
