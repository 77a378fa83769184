"""Loading numerical libraries without the work that the solver has no use for."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

_SPIN = "OPENBLAS_THREAD_TIMEOUT"
_UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def import_scipy_alone() -> None:
    """Pyomo follows SciPy's import with that of `_UNUSED`, which takes most of a second.

    Placeholders satisfy it, and SciPy loads the real ones when a program first asks for them.
    """
    if "scipy" in sys.modules:
        return
    sys.modules.update({name: ModuleType(name) for name in _UNUSED})
    try:
        import_module("scipy")
    finally:
        for name in _UNUSED:
            del sys.modules[name]


@contextmanager
def no_spinning() -> Iterator[None]:
    """An OpenBLAS that loads meanwhile lets its idle threads sleep. Simulators inherit nothing."""
    is_ours = _SPIN not in os.environ
    os.environ.setdefault(_SPIN, "16")  # 2 ** 16 cycles, in place of a tenth of a second
    try:
        yield
    finally:
        if is_ours:
            del os.environ[_SPIN]
