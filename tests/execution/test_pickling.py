"""What a spawned worker is sent."""

import pickle
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

from benchmarks.public_problems import reactor_series
from flowsheets import mek, thermally_coupled
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.evaluations import Evaluations
from pyomo_dsdavb.execution.workers.spawning import pickling
from pyomo_dsdavb.execution.workers.spawning.pickled_work import PickledWork
from pyomo_dsdavb.numerics.deadline import Expired
from pyomo_dsdavb.plugin.options import configured, new_config
from pyomo_dsdavb.plugin.setup import Recipe

ROOT = Path(__file__).parents[2]
OPEN = "import pickle, sys; print(pickle.load(sys.stdin.buffer).load().fingerprint())"


def recycle():
    """IDAES's Mixer and Heater, with the design variables as components."""
    names = {"__name__": "__main__"}
    exec((ROOT / "examples/recycle.py").read_text().partition("results =")[0], names)
    column = names["column"]
    design = [column.reflux_ratio, column.distillate, column.diameter, names["preheat"]]
    return names["m"], {"design_vars": design}


def own_solver():
    @pyo.SolverFactory.register("scripts_own")
    class Own:
        def available(self, exception_flag):
            return True

    return reactor_series(3), {"nlp_solver": "scripts_own"}


@pytest.mark.parametrize(
    "case",
    [
        recycle,
        pytest.param(own_solver, marks=pytest.mark.slow),
        pytest.param(lambda: (thermally_coupled.build(), {}), id="case1", marks=pytest.mark.slow),
        pytest.param(lambda: (mek.build(), {}), id="mek", marks=pytest.mark.slow),
    ],
)
def test_a_fresh_interpreter_gets_the_same_problem(case):
    model, options = case()
    recipe = Recipe(model, configured(new_config(), options))
    problem = recipe()
    pickled = pickle.dumps(PickledWork.of(Evaluations(problem, recipe), Budget()))
    pyo.SolverFactory.unregister("scripts_own")
    done = subprocess.run(
        [sys.executable, "-c", OPEN], input=pickled, capture_output=True, cwd=ROOT
    )
    assert (done.stdout.decode().strip(), done.stderr) == (problem.fingerprint(), b"")


def test_long_chains_of_blocks_and_deep_expressions_need_no_stack():
    m = pyo.ConcreteModel()
    m.unit = pyo.Block(range(2000))
    deep = 0
    for index, unit in m.unit.items():
        unit.x = pyo.Var(initialize=1)
        deep = abs(deep + unit.x)
        if index:
            m.unit[index - 1].link = pyo.Constraint(expr=m.unit[index - 1].x == unit.x)
    m.cost = pyo.Objective(expr=deep)
    copy = pickling.loads(pickling.dumps(m, bool))
    copy.unit[5].x.value = 2
    assert pyo.value(copy.cost) == 2001


def test_a_scripts_own_units_keep_their_sizes():
    define = """
import sys, pyomo.environ as pyo
from pyomo_dsdavb.execution.workers.spawning import pickling
pyo.units.load_definitions_from_strings(
    ["ducat = [gold]", "grosso = ducat / 24 = gr0", "wage = 3 * grosso / hour", "gross = 144"]
)
sys.stdout.buffer.write(pickling.dumps(pyo.units.wage * pyo.units.day, bool))
"""
    use = """
import sys, pyomo.environ as pyo
from pyomo_dsdavb.execution.workers.spawning import pickling
pay = pickling.loads(sys.stdin.buffer.read()) * pyo.units.gross
print(pyo.value(pyo.units.convert(pay, pyo.units.gr0)))
"""
    sent = subprocess.check_output([sys.executable, "-c", define], cwd=ROOT)
    printed = subprocess.check_output([sys.executable, "-c", use], input=sent, cwd=ROOT)
    assert float(printed) == pytest.approx(3 * 24 * 144)


def test_pickling_ends_with_the_run():
    recipe = Recipe(reactor_series(3), new_config())
    with pytest.raises(Expired):
        PickledWork.of(Evaluations(recipe(), recipe), Budget(time_limit=0))
