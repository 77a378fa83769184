"""Both of Pyomo's solver factories, `pyomo solve`, and the options."""

import io
import json
import math
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common import results as modern
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.gdp import Disjunction

import pyomo_dsdavb
from benchmarks.public_problems import FOUR_STAGE_OPTIMUM, four_stage
from pyomo_dsdavb.plugin.options import DECLARED, STRATEGIES, configured, new_config
from pyomo_dsdavb.plugin.setup import make_problem, make_settings

DOCS = Path(__file__).parents[2] / "docs"
FACTORIES = pytest.mark.parametrize("factory", [pyo.SolverFactory, ModernFactory])


def model(target=4.2, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 9))
    m.is_large = pyo.BooleanVar()
    m.meaning = pyo.LogicalConstraint(expr=m.is_large.equivalent_to(m.n >= 3))
    m.cost = pyo.Objective(expr=sense * (1 + (m.n - target) ** 2 + (m.x - m.n) ** 2), sense=sense)
    return m


def assert_loaded(m):
    assert (m.n.value, m.x.value, m.is_large.value) == (4, pytest.approx(4), True)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_legacy_results_claim_no_bound(sense):
    m = model(sense=sense)
    with pyo.SolverFactory("hybrid_dsda") as solver:
        results = solver.solve(m, symbolic_solver_labels=True, keepfiles=False)
    assert_loaded(m)
    assert pyo.check_optimal_termination(results)
    bounds = [results.problem.lower_bound, results.problem.upper_bound][::sense]
    assert bounds == [-sense * math.inf, pytest.approx(sense * 1.04)]
    results.write(ostream=(text := io.StringIO()))
    assert "locallyOptimal" in text.getvalue()


def test_a_solved_model_and_its_results_can_be_copied():
    m = model()
    results = pyo.SolverFactory("hybrid_dsda").solve(m)
    assert_loaded(m.clone())
    assert_loaded(pickle.loads(pickle.dumps(m)))
    assert pyo.check_optimal_termination(pickle.loads(pickle.dumps(results)))


def test_legacy_loading_can_wait():
    m = model()
    results = pyo.SolverFactory("hybrid_dsda").solve(m, load_solutions=False)
    assert m.n.value is None
    m.solutions.load_from(results)
    assert_loaded(m)


def test_modern_loading_can_wait():
    m = model()
    results = ModernFactory("hybrid_dsda").solve(m, load_solutions=False)
    assert results.solution_status is modern.SolutionStatus.optimal
    assert (results.incumbent_objective, results.objective_bound) == (
        pytest.approx(1.04),
        -math.inf,
    )
    assert results.solution_loader.get_vars([m.n])[m.n] == 4
    assert m.n.value is None
    results.solution_loader.load_solution()
    assert_loaded(m)


def test_modern_results_without_a_design():
    m = model()
    m.impossible = pyo.Constraint(expr=m.x >= 11)
    results = ModernFactory("hybrid_dsda").solve(m)
    assert results.termination_condition is modern.TerminationCondition.provenInfeasible
    with pytest.raises(NoSolutionError):
        results.solution_loader.load_solution()


def test_a_design_without_a_certificate_is_not_called_optimal():
    assert not pyo.check_optimal_termination(
        pyo.SolverFactory("hybrid_dsda").solve(model(), max_evaluations=1)
    )
    solver, m = ModernFactory("hybrid_dsda"), model()
    with pytest.raises(NoOptimalSolutionError):
        solver.solve(m, max_evaluations=1, raise_exception_on_nonoptimal_result=True)
    assert m.n.value is None
    results = solver.solve(m, max_evaluations=1)
    assert results.solution_status is modern.SolutionStatus.feasible
    assert results.termination_condition is modern.TerminationCondition.iterationLimit


@FACTORIES
def test_a_second_solve_inherits_nothing(factory):
    def outcome(solver):
        record = solver.solve(model(7.9)).run.to_dict()
        return [record[key] for key in ("objective", "discrete", "seed", "strategy", "evaluations")]

    solver, first = factory("hybrid_dsda"), model()
    options = {"seed": 5, "strategy": "dsda_vb", "max_evaluations": 2}
    solver.solve(first, external_vars=[first.n], starting_point=[1], solver_options=options)
    assert outcome(solver) == outcome(factory("hybrid_dsda"))


def test_every_way_to_set_an_option():
    def seed(solver, **options):
        return solver.solve(model(), strategy="dsda_vb", **options).run.to_dict()["seed"]

    legacy, new = pyo.SolverFactory("hybrid_dsda", seed=1), ModernFactory("hybrid_dsda", seed=1)
    assert [seed(legacy), seed(new)] == [1, 1]
    legacy.options["seed"] = new.config.seed = 2
    assert [seed(legacy), seed(new), seed(legacy, seed=3), seed(new, seed=3)] == [2, 2, 3, 3]
    assert [seed(legacy, options={"seed": 4}), seed(legacy, options_string="seed=5")] == [4, 5]
    assert [seed(legacy), seed(new)] == [2, 2]


def test_a_call_written_for_ldsda(caplog):
    m = four_stage()
    pyo.SolverFactory("hybrid_dsda").solve(
        m,
        direction_norm="Linf",
        minlp_solver="gams",
        minlp_solver_args={"solver": "ipopth"},
        starting_point=[1, 2],
        logical_constraint_list=[m.mode_transfer_lc1, m.mode_transfer_lc2],
        time_limit=100,
    )
    assert pyo.value(m.obj) == pytest.approx(FOUR_STAGE_OPTIMUM, abs=1e-4)
    assert "does not use these options of GDPopt: 'minlp_solver'" in caplog.text


def test_a_start_counts_positions_from_one_as_ldsda_does():
    m = model()
    m.flags = pyo.BooleanVar([3, 2, 1])
    m.one = pyo.LogicalConstraint(expr=pyo.exactly(1, m.flags))
    m.range = Disjunction(expr=[[m.x >= i] for i in range(6)])
    pyo.SolverFactory("hybrid_dsda").solve(
        m, disjunction_list=[m.range], logical_constraint_list=m.one, starting_point=[1, 5],
        max_evaluations=1, strategy="dsda_vb",
    )  # fmt: skip
    assert m.flags[3].value
    assert m.range.disjuncts[4].indicator_var.value


def test_slices_name_variables():
    m = model()
    m.parts = pyo.Block([1, 2])
    for part in m.parts.values():
        part.n = pyo.Var(domain=pyo.Integers, bounds=(0, 2))
    for given in (m.parts[:].n, [m.parts[:].n]):
        problem = make_problem(m, configured(new_config(), {"external_vars": given}))
        assert problem.space.discrete_names == ["parts[1].n", "parts[2].n", "n"]


def test_pyomo_solve(tmp_path):
    (tmp_path / "tanks.py").write_text(
        "import pyomo.environ as pyo\n"
        "model = pyo.ConcreteModel()\n"
        "model.x = pyo.Var(bounds=(0, 9))\n"
        "model.n = pyo.Var(domain=pyo.Integers, bounds=(1, 9))\n"
        "model.volume = pyo.Constraint(expr=model.n * model.x >= 16)\n"
        "model.cost = pyo.Objective(expr=model.n + model.x)\n"
    )
    command = [Path(sys.executable).with_name("pyomo"), "solve", "--solver=hybrid_dsda", "tanks.py"]
    command += ["--solver-options=seed=3 external_vars=n", "--save-results=out.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "ERROR" not in done.stdout + done.stderr
    solution = json.loads((tmp_path / "out.json").read_text())["Solution"][1]
    assert solution["Variable"]["n"]["Value"] == 4
    assert solution["Objective"]["cost"]["Value"] == pytest.approx(8)


def test_the_options_page_matches_the_declarations():
    page = (DOCS / "options.md").read_text()
    rows = dict(re.findall(r"^\| `(\w+)` \| ([^|]+) \|.*\|$", page, re.MULTILINE))
    config = new_config()
    common = {"time_limit", "tee", "load_solutions", "raise_exception_on_nonoptimal_result"}
    assert rows.keys() == DECLARED.keys() | common
    for name in rows.keys() - {"epsilon", "delta", "tee"}:
        assert rows[name] == f"`{config[name]!r}`".replace("'", '"'), name
    assert all(f'`"{strategy}"`' in page for strategy in STRATEGIES)

    problem = make_problem(model(), config)
    paper = make_settings(problem, configured(config, {"strategy": "paper"}))
    other = make_settings(problem, config)
    for name in ("epsilon", "delta"):
        assert rows[name] == f'{getattr(paper, name)} for `"paper"`, else {getattr(other, name)}'


def test_a_development_version_imports(tmp_path):
    package = Path(pyomo_dsdavb.__file__).parent
    shutil.copytree(package, tmp_path / package.name)
    (tmp_path / package.name / "_version.py").write_text('__version__ = "0.3.0.dev0"')
    script = "import pyomo_dsdavb.plugin.hybrid as hybrid; print(hybrid.HybridDsda().version())"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.strip() == "(0, 3, 0)"
