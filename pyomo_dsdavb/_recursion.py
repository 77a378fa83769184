"""Walking expressions by recursion, which is twice as fast as by a stack, to any depth."""

import sys
from collections.abc import Callable
from threading import RLock
from typing import TypeVar

_Result = TypeVar("_Result")
_lock = RLock()


def without_limit(walk: Callable[[], _Result]) -> _Result:
    """For a second try after a RecursionError.

    The walk must recur only from Python to Python: such calls take nothing from the C stack.
    """
    with _lock:
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(max(limit, 100_000_000))
        try:
            return walk()
        finally:
            sys.setrecursionlimit(limit)
