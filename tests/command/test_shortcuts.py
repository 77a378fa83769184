"""What the command's start skips is all there for a model that wants it."""

import os
import subprocess
import sys
from pathlib import Path

ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
SCRIPT = """
import ctypes.util, gc, os, pickle, sys
find, environment = ctypes.util.find_library, dict(os.environ)
from pyomo_dsdavb.command import start_up
start_up.prepare()
assert dict(os.environ) == environment
from pyomo_dsdavb.command import actions
import flowsheets.mek
slow = "pandas", "networkx", "scipy.special", "scipy.fft", "numpy.f2py.crackfortran"
assert not [name for name in slow if name in sys.modules]
assert ctypes.util.find_library is find and gc.isenabled() and not gc.get_freeze_count()

import numpy.testing, pyomo.environ as pyo
from idaes.core.initialization import block_triangularization
from idaes.core.util import DiagnosticsToolbox, parameter_sweep, tables
from scipy import optimize
numpy.testing.assert_allclose(pyo.units.convert_value(1, pyo.units.bar, pyo.units.kPa), 100)
assert numpy.f2py.get_include()
registry = pyo.units.pint_registry
assert {registry.bar, registry.torr} <= registry.get_compatible_units("Pa")
with registry.context("spectroscopy"):
    assert {registry.hertz, registry.meter} <= registry.get_compatible_units("m")

stand_in = tables.DataFrame
table = tables.generate_table({}, ["a"])
import pandas
assert type(table) is tables.DataFrame is pandas.DataFrame is pickle.loads(pickle.dumps(stand_in))
assert isinstance(table, stand_in) and isinstance(table, None | stand_in)
class Own(stand_in): ...
assert issubclass(Own, stand_in)

from idaes.core.surrogate.pysmo.sampling import UniformSampling
sweep = parameter_sweep.ParameterSweepSpecification()
sweep.set_sampling_method(UniformSampling)
sweep.add_sampled_input("x", 0, 1)
sweep.set_sample_size([3])
assert list(sweep.generate_samples()["x"]) == [0, 0.5, 1]

m = pyo.ConcreteModel()
m.x = pyo.Var(initialize=0)
m.c = pyo.Constraint(expr=m.x == 2)
DiagnosticsToolbox(m).assert_no_structural_warnings()
block_triangularization.solve_strongly_connected_components(m)
assert m.x.value == 2

def bowl(x): return (x[0] - 1) ** 2 + x[1] ** 2
box = [(-2, 2)] * 2
assert optimize.shgo(bowl, box, n=8, sampling_method="halton").fun < 1e-6
assert optimize.dual_annealing(bowl, box, maxiter=5).fun < 1e-6
"""


def test_what_is_put_off_works_when_it_is_used():
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT)
    assert done.returncode == 0, done.stderr
