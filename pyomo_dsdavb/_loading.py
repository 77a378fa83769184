"""Loading numerical libraries without the work that the solver has no use for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_SPIN = "OPENBLAS_THREAD_TIMEOUT"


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
