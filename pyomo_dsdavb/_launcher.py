"""What an MPI launcher says about this process, read without loading MPI."""

import atexit
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Open MPI; MPICH, Intel MPI and Slurm's PMI-2; MVAPICH; Slurm's PMIx; HPE Cray's PALS.
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PMIX_RANK", "PALS_RANKID")
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
# Slurm's PMIx tells no size, but the step does. SLURM_NTASKS is the whole job's.
_STEP_SIZE = ("SLURM_STEP_NUM_TASKS",)
_SLURM_RANKS = ("PMI_RANK", "PMIX_RANK")
_PREFIXES = ("OMPI_", "PMI_", "PMIX_", "MV2_COMM_", "PALS_")


def _first(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), None)


def is_launched() -> bool:
    return _first(_RANKS) is not None


def rank() -> int:
    """Rank 0 prints and writes. A process that no launcher started is rank 0."""
    return _first(_RANKS) or 0


def size() -> int | None:
    """The number of ranks, where the launcher tells it."""
    told = _first(_SIZES)
    if told is not None:
        return told
    # Any other launcher may run inside a step, whose tasks are then not its ranks.
    is_srun = all(name not in os.environ for name in _RANKS if name not in _SLURM_RANKS)
    tasks = _first(_STEP_SIZE) if is_launched() and is_srun else None
    return tasks if tasks is not None and tasks > rank() else None


def available_workers() -> int:
    if is_launched():
        return 1
    # Unlike the count of cores, the affinity respects what a scheduler has granted.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def environment_of_no_rank() -> dict[str, str]:
    """For a process that a rank starts: if it loads MPI, it must not take that rank's place."""
    prefixes = _PREFIXES if is_launched() else ()
    return {name: value for name, value in os.environ.items() if not name.startswith(prefixes)}


@contextmanager
def as_no_rank() -> Iterator[None]:
    """Meanwhile a solve in this process runs alone, and does not look for the other ranks."""
    hidden = {
        name: os.environ.pop(name) for name in set(os.environ) - set(environment_of_no_rank())
    }
    try:
        yield
    finally:
        os.environ.update(hidden)


def end_job_on_crash() -> None:
    """See that an uncaught exception on this rank does not leave the others waiting for it."""
    if is_launched() and size() != 1:
        atexit.unregister(_die_if_crashed)
        atexit.register(_die_if_crashed)


def _die_if_crashed() -> None:
    error = getattr(sys, "last_value", None)
    if error is None or getattr(error, "is_on_every_rank", False):
        return
    if hasattr(sys, "ps1") or "pytest" in sys.modules:  # these keep an error that they survived
        return
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    # MPICH's launcher ends the job for a rank that a signal killed, but not for an exit code.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.kill(os.getpid(), signal.SIGTERM)
