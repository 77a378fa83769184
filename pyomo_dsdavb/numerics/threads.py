"""One thread for BLAS and OpenMP, so that workers do not compete for the cores."""

from contextlib import AbstractContextManager
from typing import Any

from threadpoolctl import OpenBLASController, ThreadpoolController, register

from pyomo_dsdavb.numerics import casadi_libraries

_OPENBLAS = "casadi-tp-openblas"  # on macOS CasADi uses the system's BLAS instead


class _CasadiOpenBlas(OpenBLASController):
    """threadpoolctl knows a library by its file's name, and CasADi renames this one."""

    filename_prefixes = (f"lib{_OPENBLAS}",)


register(_CasadiOpenBlas)


def single_threaded() -> AbstractContextManager[Any]:
    """Pools of one are left alone: after a fork, any setting starts OpenBLAS's threads spinning."""
    casadi_libraries.load(_OPENBLAS)  # else it would come with the first Ipopt, too late to be seen
    pools = ThreadpoolController()
    wide = [pool.filepath for pool in pools.lib_controllers if pool.num_threads != 1]
    limit: AbstractContextManager[Any] = pools.select(filepath=wide).limit(limits=1)
    return limit
