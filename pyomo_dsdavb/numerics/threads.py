"""One thread for BLAS and OpenMP, so that workers do not compete for the cores."""

import threading
from contextlib import AbstractContextManager
from importlib.machinery import EXTENSION_SUFFIXES
from typing import Any

from threadpoolctl import OpenBLASController, ThreadpoolController, register

from pyomo_dsdavb.numerics import casadi_libraries

_OPENBLAS = "casadi-tp-openblas"  # on macOS CasADi uses the system's BLAS instead


class _CasadiOpenBlas(OpenBLASController):
    """threadpoolctl knows a library by its file's name, and CasADi renames this one."""

    filename_prefixes = (f"lib{_OPENBLAS}",)


register(_CasadiOpenBlas)


class _Controller(ThreadpoolController):
    def _find_libraries_with_linux(self) -> None:
        # Asking the loader takes a fifth of the time, but may deadlock with another Python thread.
        if threading.active_count() == 1:
            self._find_libraries_with_dl_iterate_phdr()
        else:
            super()._find_libraries_with_linux()

    def _make_controller_from_path(self, filepath: str) -> None:
        # Most loaded libraries are Python modules, and resolving their paths is most of the scan.
        if not filepath.endswith(EXTENSION_SUFFIXES[0]):
            super()._make_controller_from_path(filepath)


def single_threaded() -> AbstractContextManager[Any]:
    """Pools of one are left alone: after a fork, any setting starts OpenBLAS's threads spinning."""
    casadi_libraries.load(_OPENBLAS)  # else it would come with the first Ipopt, too late to be seen
    pools = _Controller()
    wide = [pool.filepath for pool in pools.lib_controllers if pool.num_threads != 1]
    limit: AbstractContextManager[Any] = pools.select(filepath=wide).limit(limits=1)
    return limit
