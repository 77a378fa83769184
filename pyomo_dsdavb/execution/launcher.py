"""What an MPI launcher says about this process, read without loading MPI."""

import os

# Open MPI; MPICH, Intel MPI and Slurm's PMI-2; MVAPICH; Slurm's PMIx; HPE Cray's PALS.
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PMIX_RANK", "PALS_RANKID")
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")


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
    return _first(_SIZES)
