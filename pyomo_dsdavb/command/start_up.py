"""What the command does to its own process in order to start and end sooner."""

import atexit
import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from pyomo_dsdavb._loading import no_spinning

# Of glibc's mallopt: M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, at the most that it grows them to.
_MALLOC = {-1: 64 << 20, -3: 32 << 20}


def prepare() -> None:
    # Imports and models make millions of lasting objects; looking for garbage costs a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # and so does taking them apart at the end
    _reuse_memory()
    with lasting(), no_spinning():
        import_module("scipy.linalg")  # it has an OpenBLAS of its own


@contextmanager
def lasting() -> Iterator[None]:
    """What is made meanwhile counts as old, without the collections that would find that out."""
    thresholds = gc.get_threshold()
    gc.set_threshold(3_000_000)  # not off, as a user's function may make any amount of garbage
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()  # into the oldest generation
        gc.set_threshold(*thresholds)


def _reuse_memory() -> None:
    """glibc hands a freed array back to the system, and the next one faults on every page."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting in _MALLOC.items():
            mallopt(*setting)
