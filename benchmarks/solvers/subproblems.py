"""The peers' starting point, and the NLP solver that they call."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, Disjunction
from pyomo.opt import SolverResults, TerminationCondition

from benchmarks.bench import Bench
from benchmarks.catalog import ENTRIES, checker_of, decisions, model_of
from benchmarks.feasibility import load_values, values_by_name
from benchmarks.log import Log, Result
from benchmarks.runner import Job
from benchmarks.summary import incumbents
from benchmarks.tables import ending
from pyomo_dsdavb import simulate
from pyomo_dsdavb.plugin.legacy import LegacySolver

SUB_SOLVERS = ("dsda_ipopt", "pounce_v2")
ALIAS = "ipopt"  # MindtPy takes only a few names
HIGHS, QUIET_HIGHS = "appsi_highs", "quiet_highs"
_EVERYWHERE = (pyo.Block, Disjunct)
_START_LIMIT = 120.0
_REPEATS, _ENOUGH_SECONDS = 3, 1.0


def _initialize(problem: str, log: Log) -> None:
    """Solve the NLP of the starting structure, and note every variable's value."""
    model, entry = model_of(problem), ENTRIES[problem]
    options = {} if entry.has_columns else {"external_vars": decisions(model, entry)}
    log.start()
    run = simulate(model, entry.start, optimize=True, **options)
    if entry.has_columns:  # so that a stage which a peer adds has sensible values too
        pairs = zip(entry.start, decisions(model, entry), strict=True)
        tallest = {name: variable.ub for name, variable in pairs if name.endswith(".stages")}
        simulate(model, entry.start | tallest | run.continuous)
        run.load()
    seconds, values = log.seconds(), values_by_name(model)
    log.stop(run.status)
    log.checked(seconds, checker_of(problem).check(values))
    log.note(values=values, design=run.discrete | run.continuous)


def starts(bench: Bench, problems: Sequence[str]) -> dict[str, Result]:
    """Each problem's feasible start, with its `design` and all its `values`."""
    for problem in problems:
        model_of(problem), checker_of(problem)  # so that the forked runs inherit them
    jobs = [Job(p, "start", partial(_initialize, p), _START_LIMIT, is_peer=True) for p in problems]
    found = dict(zip(problems, bench.run(jobs), strict=True))
    for problem, result in found.items():
        if not incumbents(result):
            raise SystemExit(f"The start of {problem} is not feasible: {ending(result)}.")
    return found


def withhold_equations(model: Any) -> None:
    """Leave only the logic active. `_restore_equations` brings back those of one structure."""
    model.withheld = []
    for host in (model, *model.component_data_objects(Disjunct, descend_into=_EVERYWHERE)):
        switch = None if host is model else host.binary_indicator_var
        for constraint in list(host.component_data_objects(pyo.Constraint, active=True)):
            if any(v.is_continuous() for v in identify_variables(constraint.expr)):
                model.withheld.append((constraint, switch))
                constraint.deactivate()


def _restore_equations(model: Any) -> None:
    model.restored = pyo.ConstraintList()
    for constraint, switch in model.withheld:
        if switch is None or switch.value > 0.5:
            model.restored.add(constraint.expr)


def time_sub_solver(problem: str, name: str, start: dict[str, Any], log: Log) -> None:
    """Time the NLP of the starting structure."""
    model = model_of(problem)
    load_values(model, start)
    withhold_equations(model)
    for variable in model.component_data_objects(pyo.Var, descend_into=_EVERYWHERE):
        if not variable.is_continuous():
            variable.fix()
    for kind in (pyo.Constraint, pyo.LogicalConstraint, Disjunction):
        for component in model.component_objects(kind):
            component.deactivate()
    for disjunct in model.component_data_objects(Disjunct):
        disjunct._deactivate_without_fixing_indicator()
    solver = SubSolver(name)
    log.start()
    times: list[float] = []
    while not times or (len(times) < _REPEATS and sum(times) < _ENOUGH_SECONDS):
        copy, began = model.clone(), time.monotonic()
        condition = solver.solve(copy).solver.termination_condition
        times.append(time.monotonic() - began)
    log.stop(str(condition))
    log.note(seconds=min(times))


def load_libraries() -> None:
    """Both NLP solvers load theirs on first use."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 2), initialize=0.5)
    model.objective = pyo.Objective(expr=(model.x - 1) ** 2)
    for name in SUB_SOLVERS:
        SubSolver(name).solve(model)


@contextmanager
def _integers_relaxed(model: Any) -> Iterator[None]:
    """POUNCE refuses a free integer, even one that its bounds pin down."""
    variables = model.component_data_objects(pyo.Var, descend_into=_EVERYWHERE)
    free = [(v, v.domain, v.bounds) for v in variables if not (v.is_continuous() or v.fixed)]
    for variable, _, bounds in free:
        variable.domain, variable.bounds = pyo.Reals, bounds
        if variable.has_lb() and variable.lb == variable.ub:
            variable.fix(variable.lb)
    yield
    for variable, domain, _ in free:
        variable.domain = domain
        variable.unfix()


class SubSolver(LegacySolver):
    """Gives either NLP solver the manners of Ipopt's executable, which the peers rely on."""

    def __init__(self, name: str, log: Log | None = None) -> None:
        super().__init__()
        self.name, self._log = name, log

    def solve(self, model: Any, load_solutions: bool = True, **_: Any) -> SolverResults:
        began = time.monotonic()
        with _integers_relaxed(model):
            if hasattr(model, "withheld"):
                _restore_equations(model)
            results = pyo.SolverFactory(self.name).solve(model, load_solutions=False)
        condition = results.solver.termination_condition
        if self._log is not None:
            self._log.append(
                "nlps", {"ending": str(condition), "seconds": time.monotonic() - began}
            )
        if condition is TerminationCondition.optimal:
            if load_solutions:
                model.solutions.load_from(results)
                results.solution.clear()
        elif condition is not TerminationCondition.infeasible:
            # gdpopt.ldsda would take the point at an iteration limit for a feasible one.
            results.solver.termination_condition = TerminationCondition.infeasible
        return results


class _Highs(LegacySolver):
    """Pyomo's interface raises where GDPopt expects to read that the MILP has no solution."""

    def solve(self, model: Any, **_: Any) -> SolverResults:
        results = pyo.SolverFactory(HIGHS).solve(model, load_solutions=False)
        if results.solver.termination_condition is TerminationCondition.optimal:
            model.solutions.load_from(results)
        return results


def install(name: str, log: Log) -> None:
    """Make the sub-solvers known to the peers, in this process only."""
    pyo.SolverFactory.register(ALIAS)(lambda **_: SubSolver(name, log))
    pyo.SolverFactory.register(QUIET_HIGHS)(_Highs)
