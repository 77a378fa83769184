"""`hybrid_dsda`, with no starting design."""

import math
import os
import signal
from dataclasses import replace
from functools import partial
from typing import Any, cast
from unittest.mock import patch

from pyomo.environ import SolverFactory

from benchmarks.catalog import checker_of, model_of
from benchmarks.feasibility import Checker, values_by_name
from benchmarks.log import Log
from benchmarks.runner import Job
from benchmarks.summary import reaches
from pyomo_dsdavb.plugin import session, setup
from pyomo_dsdavb.problem.routes.choice import model_problem
from pyomo_dsdavb.problem.routes.gdp import ModelOptions
from pyomo_dsdavb.problem.routes.native import ModelProblem
from pyomo_dsdavb.report.progress import Progress
from pyomo_dsdavb.search.ledger import Ledger

OURS = "hybrid_dsda"
_STOP_TOLERANCE = 2e-5  # tighter than any that a table uses
_GRACE = 20.0  # the solver keeps to its own limit, and then checks and loads its design


def compiled(model: Any) -> ModelProblem:
    """The model as the solver sees it, with the default options."""
    return cast(ModelProblem, model_problem(model, ModelOptions()))


def _has_children() -> bool:
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


class _Watcher(Progress):
    """Logs each incumbent as it comes, and interrupts the run at the target."""

    def __init__(self, log: Log, target: float | None, tee: Any, problem: Any, ledger: Ledger):
        super().__init__(tee, problem, ledger)
        self._log, self._target, self._history, self._best = log, target, ledger.history, math.inf

    def update(self) -> None:
        if self._history and self._history[-1].objective < self._best:
            self._best = self._history[-1].objective
            work = {"effort": self._ledger.effort.total(), "has_workers": _has_children()}
            self._log.claim(self._log.seconds(), self._best, **work)
            if self._target is not None and reaches(self._best, self._target, _STOP_TOLERANCE):
                signal.raise_signal(signal.SIGTERM)


def _settings_without(remedy: str, problem: Any, config: Any) -> Any:
    settings = setup.make_settings(problem, config)
    return replace(settings, remedies=frozenset(r for r in settings.remedies if r.value != remedy))


def _solve(
    model: Any,
    checker: Checker,
    target: float | None,
    without: str,
    options: dict[str, Any],
    log: Log,
) -> None:
    with (
        patch.object(session, "Progress", partial(_Watcher, log, target)),
        patch.object(session, "make_settings", partial(_settings_without, without)),
    ):
        log.start()
        run = SolverFactory(OURS).solve(model, time_limit=log.limit, **options).run
    seconds = log.seconds()
    log.stop("stopped at the target" if run.stop_reason == "interrupted" else run.status)
    log.note(stop_reason=run.stop_reason, gap=run.to_dict()["gap"], bound=run.bound)
    if run.objective is not None:
        log.checked(seconds, checker.check(values_by_name(model)))


def our_job(
    problem: str,
    solver: str,
    limit: float,
    seed: int,
    target: float | None = None,
    without: str = "",
    **options: Any,
) -> Job:
    """The run ends early at `target`. `without` names a remedy to switch off."""
    work = partial(
        _solve, model_of(problem), checker_of(problem), target, without, options | {"seed": seed}
    )
    is_alone = options.get("workers", 1) > 1
    return Job(
        problem, solver, work, limit, seed, is_alone=is_alone, settings=options, grace=_GRACE
    )
