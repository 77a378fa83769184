"""Solves of one model at several values of its parameters: read once, each from its neighbour."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._evaluation import number
from pyomo_dsdavb.execution.budget import FINISHED, LIMITS
from pyomo_dsdavb.execution.evaluations import Evaluations
from pyomo_dsdavb.execution.mpi.cluster import on_every_rank
from pyomo_dsdavb.execution.mpi.mailbox import communicator
from pyomo_dsdavb.execution.run_journal import settings_entry
from pyomo_dsdavb.numerics.deadline import Expired
from pyomo_dsdavb.plugin import session
from pyomo_dsdavb.plugin.setup import Recipe, make_problem, make_settings
from pyomo_dsdavb.problem.model.audit import assigned
from pyomo_dsdavb.problem.routes.gdp import GdpProblem, Variation
from pyomo_dsdavb.report.studies.bar import Bar
from pyomo_dsdavb.search.points import Evaluation, Outcome
from pyomo_dsdavb.studies.journal import StudySolve, entry_of, open_journal

_SHARES = 3  # of the time that is left, a solve may take this many even shares
_UNTRIED = 1e30  # the violation of a neighbour's design, which any result here improves on


def require_model(model: Any, function: str) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"{function} cannot vary a {type(model).__name__}. Pass a Pyomo model.")


class Series:
    """`outputs` are the expressions whose values are kept; by default, the objective."""

    def __init__(
        self, model: Any, config: Any, variation: Variation, outputs: Sequence[Any] = ()
    ) -> None:
        self._model, self._variation, self._outputs = model, variation, outputs
        self._path, self._config = config.journal, config(preserve_implicit=True)
        self._config.journal = None  # it is the study's, and no single solve's
        self._budget = session.new_budget(config)
        self._problem: GdpProblem | None = None
        self._past: list[StudySolve] = []
        self._is_journal_checked = False
        self.stop_reason = FINISHED
        self.faults: list[tuple[str, str]] = []  # of the machine, each with its solve's label

    @property
    def seconds(self) -> float:
        return self._budget.elapsed()

    @contextmanager
    def running(self, subject: list[str], solves: int) -> Iterator[Bar]:
        """A limit or a signal leaves the block quietly. The parameters are restored."""
        self._comm = comm = communicator(self._config.comm)
        is_first_rank = comm is None or comm.Get_rank() == 0
        with on_every_rank(comm):
            self._journal, past = open_journal(self._path if is_first_rank else None, subject)
        self._past = past if comm is None else comm.bcast(past)
        self._bar = Bar(self._config.tee if is_first_rank else (), solves, self._budget.elapsed)
        held = assigned([(parameter, parameter._value) for parameter in self._variation.mutables])
        with closing(self._journal), held, self._budget.catching_signals(), suppress(Expired):
            yield self._bar
        self._bar.clear()

    def problem_at(self, parameters: Sequence[float]) -> GdpProblem:
        for parameter, value in zip(self._variation.mutables, parameters, strict=True):
            parameter._value = value
        problem, self._problem = self._problem, None  # in case it is cut short
        if problem is None or not problem.read_mutables():
            made = make_problem(self._model, self._config, self._variation)
            assert isinstance(made, GdpProblem)
            problem = made
        self._problem = problem
        return problem

    def read(self, parameters: Sequence[float]) -> GdpProblem:
        """Within the time limit, unless a journal's designs are worth the wait."""
        budget = replace(self._budget, time_limit=math.inf) if self._past else self._budget
        try:
            with on_every_rank(self._comm), budget.deadline().watching():
                if self._budget.is_interrupted():
                    raise Expired
                return self.problem_at(parameters)
        except Expired:
            self.stop_reason = "interrupted" if self._budget.is_interrupted() else "time_limit"
            raise

    def solve(
        self,
        parameters: Sequence[float],
        near: StudySolve | None,
        label: str,
        is_small_change: bool = False,
    ) -> StudySolve:
        """Raises `Expired` if the study must stop first."""
        if self.stop_reason == "interrupted":
            raise Expired
        self._bar.begin(label)
        if self._past and not self._is_journal_checked:
            # Before any new solve, so that the journal of another model gains no line.
            self._stored(self._past[0].parameters, self.read(self._past[0].parameters))
            self._is_journal_checked = True
        problem = self.read(parameters)
        settings = replace(make_settings(problem, self._config), is_small_change=is_small_change)
        solve = self._stored(list(parameters), problem)
        if (
            solve is None
            or solve.stop_reason in LIMITS
            or solve.settings != settings_entry(settings)
        ):
            start = solve if solve is not None and solve.outputs else near
            neighbor = _design(problem, start) if start is not None and start.outputs else None
            settings = replace(settings, neighbor=neighbor)
            solve = self._search(list(parameters), problem, settings, solve)
        self.faults += [(label, fault) for fault in solve.faults]
        self._bar.finish(label, solve.status)
        return solve

    def load(self, solve: StudySolve) -> None:
        problem = self.problem_at(solve.parameters)
        design = _design(problem, solve)
        assert design is not None
        problem.load(design)

    def _stored(self, parameters: list[float], problem: GdpProblem) -> StudySolve | None:
        latest = next((s for s in reversed(self._past) if s.parameters == parameters), None)
        if latest is not None and latest.fingerprint != problem.fingerprint():
            raise InputError(
                f"The journal '{self._path}' cannot be resumed, as the model has changed: it is of "
                f"'{problem.name}' with other equations, data or bounds. The file is left as it "
                "is. Name another file to start again."
            )
        return latest

    def _search(
        self,
        parameters: list[float],
        problem: GdpProblem,
        settings: Any,
        earlier: StudySolve | None,
    ) -> StudySolve:
        budget, left = session.new_budget(self._config), self._budget.seconds_left()
        budget.time_limit = left * min(_SHARES / max(self._bar.remaining, 1), 1)
        budget.has_signal = self._budget.has_signal
        work = Evaluations(problem, Recipe(self._model, self._config, self._variation))
        solved = session.search(
            lambda: (work, settings), budget, self._config, lambda *_: self._bar
        )
        run, design = solved.run, solved.design
        if run.stop_reason in LIMITS:
            self.stop_reason = run.stop_reason
            if design is None and earlier is not None:
                return earlier
        verdict = run.status, run.stop_reason, run.message, run.warnings
        solve = StudySolve(parameters, problem.fingerprint(), settings_entry(settings), *verdict)
        solve.faults = solved.faults
        if design is not None and design.state is not None:
            with assigned(problem.assignment(design)):
                solve.outputs = [number(e) for e in self._outputs or [problem.objective.expr]]
            solve.discrete, solve.continuous = run.discrete, run.continuous
            solve.state = {k: v for k, v in design.state.items() if k != "trail"}
        self._journal.append(entry_of(solve), sync=True)
        return solve


def _design(problem: GdpProblem, solve: StudySolve) -> Evaluation | None:
    """By name, as other values of the parameters may have given other decisions and bounds."""
    space = problem.space
    middles = zip(space.discrete_names, space.discrete.likely.middle, strict=True)
    y: Any = tuple(int(solve.discrete.get(name, middle)) for name, middle in middles)
    if not space.is_valid(y):
        y = space.repair(y, list(range(len(y))))
    if y is None or not space.is_valid(y):
        return None
    middles = zip(space.continuous_names, space.continuous.likely.middle, strict=True)
    x = space.continuous.clip(np.array([solve.continuous.get(n, middle) for n, middle in middles]))
    state = solve.state if len(solve.state["values"]) == len(problem.variables) else None
    return Evaluation(y, x, Outcome.FAILED, violation=_UNTRIED, state=state)
