"""Finding CasADi's libraries on each platform, and holding its OpenBLAS to one thread."""

import json
import os
import subprocess
import sys

import pytest

from pyomo_dsdavb.numerics.casadi_libraries import find

# The names with "ipopt" or "openblas" in the wheels of CasADi 3.8.2. Both of macOS have the same.
WINDOWS = """ipopt.lib libipopt-3.dll libipopt.dll.a libipopt.la libsipopt-3.dll libsipopt.dll.a
libsipopt.la libcasadi_nlpsol_ipopt.dll libcasadi_nlpsol_ipopt.dll.a libcasadi-tp-openblas.dll
libcasadi-tp-openblas.dll.a"""
MACOS = """libipopt.3.dylib libipopt.dylib libipopt.la libsipopt.3.dylib libsipopt.dylib
libsipopt.la libcasadi_nlpsol_ipopt.3.7.dylib libcasadi_nlpsol_ipopt.dylib"""
LINUX = """libipopt.la libipopt.so libipopt.so.3 libipopt.so.3.14.19 libsipopt.la libsipopt.so
libsipopt.so.3 libsipopt.so.3.14.19 libcasadi_nlpsol_ipopt.so libcasadi_nlpsol_ipopt.so.3.7
libcasadi-tp-openblas.so libcasadi-tp-openblas.so.0 libcasadi-tp-openblas.so.0.3"""


@pytest.mark.parametrize(
    ("files", "ipopt", "openblas"),
    [
        (WINDOWS, "libipopt-3.dll", "libcasadi-tp-openblas.dll"),
        (MACOS, "libipopt.3.dylib", None),
        (LINUX, "libipopt.so.3", "libcasadi-tp-openblas.so.0"),
        ("ipopt.lib libipopt.dll.a libipopt.la libsipopt-3.dll", None, None),
    ],
    ids=["windows", "macos", "linux", "nothing to load"],
)
def test_the_loadable_file_is_found(files, ipopt, openblas, tmp_path):
    for name in files.split():
        (tmp_path / name).touch()
    assert find(tmp_path, "ipopt") == (ipopt and tmp_path / ipopt)
    assert find(tmp_path, "casadi-tp-openblas") == (openblas and tmp_path / openblas)


# A new process, in which nothing has loaded Ipopt before the solve.
ASK_OPENBLAS = """
import ctypes, json, os, sys
from pathlib import Path
import casadi, pyomo.environ as pyo, pyomo_dsdavb

def threads():
    ipopt = ctypes.CDLL(str(Path(casadi.__file__).with_name("libipopt.so.3")))
    return ipopt.openblas_get_num_threads()  # of the OpenBLAS that this Ipopt is linked to

def evaluate(point):
    Path(f"{threads()}.threads").touch()
    return point["n"], []

box = pyomo_dsdavb.BlackBox(evaluate, {"n": (1, 9)})
pyo.SolverFactory("hybrid_dsda").solve(box, workers=int(sys.argv[1]))
print(json.dumps([[int(path.stem) for path in Path().glob("*.threads")], threads()]))
"""


@pytest.mark.parametrize("workers", ["1", "2"])
def test_casadis_openblas_has_one_thread_only_while_solving(workers, tmp_path):
    command = [sys.executable, "-c", ASK_OPENBLAS, workers]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    output = subprocess.check_output(command, cwd=tmp_path, env=environment)
    assert json.loads(output) == [[1], min(2, len(os.sched_getaffinity(0)))]
