"""Whether workers are forked or spawned."""

import multiprocessing
import os
import sys

from pyomo_dsdavb._errors import InputError

VARIABLE = "HYBRID_DSDA_START_METHOD"
SCRIPTS: set[str] = set()  # modules that stand for `__main__`, and that no worker runs again


def is_spawning() -> bool:
    chosen = os.environ.get(VARIABLE, "")
    possible = ("fork", "spawn") if hasattr(os, "fork") else ("spawn",)
    if chosen and chosen not in possible:
        raise InputError(
            f"{VARIABLE}={chosen} is not possible here. Set it to {' or '.join(possible)}."
        )
    if chosen:
        return chosen == "spawn"
    # macOS has fork, but its system libraries do not survive one.
    is_unsafe = "fork" not in possible or sys.platform == "darwin"
    return is_unsafe or multiprocessing.get_start_method(allow_none=True) == "spawn"
