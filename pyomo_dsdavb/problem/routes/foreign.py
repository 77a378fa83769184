"""The slow route: each structure's NLP goes, as a Pyomo model, to a solver of the user's choice."""

import hashlib
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.common.log import LoggingIntercept
from pyomo.core import (
    Block,
    BooleanVar,
    ConcreteModel,
    ConstraintList,
    Objective,
    Reference,
    Suffix,
    Var,
)
from pyomo.gdp import Disjunct
from pyomo.opt import SolverFactory, TerminationCondition

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._evaluation import number
from pyomo_dsdavb.numerics.compiler.tape import is_discrete, variables_in
from pyomo_dsdavb.problem.interface import Job
from pyomo_dsdavb.problem.model.audit import TOLERANCE, assigned
from pyomo_dsdavb.problem.model.compiled import start_values, variable_bounds
from pyomo_dsdavb.problem.reading.scan import sides
from pyomo_dsdavb.problem.routes.gdp import GdpProblem, ModelOptions
from pyomo_dsdavb.problem.structures.clauses import ONE
from pyomo_dsdavb.search.attempts import Start
from pyomo_dsdavb.search.points import Evaluation, Outcome, Task

_SOLVED = (
    TerminationCondition.optimal,
    TerminationCondition.locallyOptimal,
    TerminationCondition.globallyOptimal,
)


def _solver(name: str) -> Any:
    with LoggingIntercept(level=logging.ERROR):
        solver = SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(
                f"nlp_solver='{name}' is not available. Install it, or use 'dsda_ipopt'."
            )
    return solver


def _excess(constraint: Any) -> float:
    lower, body, upper = sides(constraint)
    value = number(body)
    if not math.isfinite(value):
        return math.inf
    over = max(0 if lower is None else lower - value, 0 if upper is None else value - upper, 0)
    return float(over / max(1, abs(lower or 0), abs(upper or 0)))


class ForeignProblem(GdpProblem):
    """The user's variables hold trial values only while the other solver runs."""

    def __init__(self, model: Any, options: ModelOptions) -> None:
        super().__init__(model, options)
        self._solver = _solver(options.nlp_solver)
        used = {id(v): v for v in variables_in(self.objective.expr)}
        self._rows = []
        for constraint, guard in self.clauses.algebraic:
            variables = list(variables_in(constraint.expr))
            used.update((id(v), v) for v in variables)
            is_constant = all(map(is_discrete, variables))
            self._rows.append((constraint, next(iter(self.clauses.guard(guard))), is_constant))
        self.variables = [v for v in used.values() if not is_discrete(v)]
        self._find_decisions([v for v in used.values() if is_discrete(v)])
        self._lower, self._upper = variable_bounds(self.variables)
        self.initial = start_values(self.variables, self._lower, self._upper)

    def _simulate(self, task: Task, job: Job) -> Evaluation:
        raise AssertionError("with no design variables, every task is an NLP")

    def _start(self, task: Task) -> Floats:
        state = task.warm.state if task.warm is not None else None
        start = task.attempt.start_given(state is not None)
        if start is Start.WARM and state is not None:
            return np.array(state["values"])
        if start is Start.COLD:
            return self.initial
        rng = task.attempt.random(task.y)
        spread = np.maximum(np.abs(self.initial), 1) * rng.uniform(-1, 1, len(self.initial))
        return np.clip(self.initial + spread, self._lower, self._upper)

    @contextmanager
    def _fixed_at(self, start: Evaluation) -> Iterator[None]:
        discrete = [v for v in self.clauses.variables if v is not None]
        everything = self.scan.model.model().component_data_objects(
            (Var, BooleanVar), descend_into=(Block, Disjunct)
        )
        flags = [(variable, variable.stale) for variable in everything]  # every solver sets them
        with assigned(self.assignment(start)):
            try:
                for variable in discrete:
                    variable.fixed = True
                yield
            finally:
                for variable in discrete:
                    variable.fixed = False
                for variable, is_stale in flags:
                    variable.stale = is_stale

    def _optimize(self, task: Task, job: Job) -> Evaluation:
        z = np.append(self._completed(task.y), 1)
        rows = [
            (c, is_constant) for c, guard, is_constant in self._rows if guard == ONE or z[guard]
        ]
        start = Evaluation(task.y, task.x, Outcome.FAILED, state={"values": self._start(task)})
        with self._fixed_at(start):
            if any(_excess(c) > TOLERANCE for c, is_constant in rows if is_constant):
                outcome, message = Outcome.IMPOSSIBLE, ""
            else:
                outcome, message = self._run([c for c, is_constant in rows if not is_constant], job)
            values = np.clip([v.value for v in self.variables], self._lower, self._upper)
            with assigned(list(zip(self.variables, values.tolist(), strict=True))):
                excess = [_excess(constraint) for constraint, _ in rows]
                objective = self.sign * number(self.objective.expr)
        violation = math.hypot(*excess) if max(excess, default=0) > TOLERANCE else 0.0
        if not math.isfinite(objective):
            objective = violation = math.inf
        if (outcome is Outcome.STATIONARY and violation) or (
            outcome is Outcome.INFEASIBLE and not violation
        ):
            outcome = Outcome.FAILED
            message = f"the status that {self._options.nlp_solver} gave does not fit its solution"
        return Evaluation(
            task.y, task.x, outcome, objective, violation, {"values": values}, message
        )

    def _run(self, constraints: list[Any], job: Job) -> tuple[Outcome, str]:
        if not constraints and next(variables_in(self.objective.expr), None) is None:
            return Outcome.STATIONARY, ""
        nlp = self._nlp(constraints)
        limit = job.deadline.remaining()
        keywords = {"timelimit": max(math.ceil(limit), 1)} if math.isfinite(limit) else {}
        try:
            with job.deadline.enforced(), LoggingIntercept(level=logging.ERROR):
                options = dict(self._options.nlp_options)
                results = self._solver.solve(nlp, load_solutions=False, options=options, **keywords)
                if len(results.solution):
                    nlp.solutions.load_from(results)
        except Exception as error:  # whatever the other solver raises, only this structure fails
            return (
                Outcome.FAILED,
                f"{self._options.nlp_solver} raised {type(error).__name__}: {error}",
            )
        job.deadline.ticks += 20  # about the iterations of one solve
        ending = results.solver.termination_condition
        if ending in _SOLVED:
            return Outcome.STATIONARY, ""
        if ending == TerminationCondition.infeasible:
            return Outcome.INFEASIBLE, ""
        return Outcome.FAILED, f"{self._options.nlp_solver} ended with {ending}"

    def _nlp(self, constraints: list[Any]) -> Any:
        """A model of the active rows that shares the user's variables."""
        nlp = ConcreteModel()
        nlp.variables = Reference(self.variables)
        nlp.objective = Objective(expr=self.objective.expr, sense=self.objective.sense)
        nlp.rows = ConstraintList()
        copies = [
            (self.objective, nlp.objective),
            *((c, nlp.rows.add(c.expr)) for c in constraints),
        ]
        if self.scan.scaling:
            nlp.scaling_factor = Suffix(direction=Suffix.EXPORT)
            for original, copy in (*copies, *((v, v) for v in self.variables)):
                if id(original) in self.scan.scaling:
                    nlp.scaling_factor[copy] = self.scan.scaling[id(original)]
        return nlp

    def _equations_digest(self) -> bytes:
        digest = hashlib.sha256(np.array([self._lower, self._upper], np.float32).tobytes())
        # The rows' values at a point that no solve changes stand for their equations.
        ends = np.nan_to_num([self._lower, self._upper], posinf=7.3, neginf=-2.9)
        probe = np.clip(0.37 * ends[0] + 0.63 * ends[1], self._lower, self._upper).tolist()
        discrete = [
            (v, True if v.is_logical_type() else 1) for v in self.clauses.variables if v is not None
        ]
        with assigned([*zip(self.variables, probe, strict=True), *discrete]):
            digest.update(f"{self.sign} {number(self.objective.expr):.6g}".encode())
            for constraint, guard, _ in self._rows:
                lower, body, upper = sides(constraint)
                digest.update(f"{guard} {lower} {number(body):.6g} {upper}".encode())
        return digest.digest()
