"""Where the search's time goes, by a stopwatch around the functions that do the numerics."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import daqp

from benchmarks import tables
from benchmarks.bench import Bench
from benchmarks.log import Log
from benchmarks.solvers.ours import OURS, our_job
from pyomo_dsdavb.execution.scheduler import Scheduler
from pyomo_dsdavb.numerics.compiler.selection import Selection, _Pattern
from pyomo_dsdavb.numerics.compiler.system import CompiledSystem
from pyomo_dsdavb.numerics.solvers.factors import Factors
from pyomo_dsdavb.numerics.solvers.newton import SquareSystem
from pyomo_dsdavb.numerics.solvers.sparse_lu import Klu, SuperLu
from pyomo_dsdavb.problem.simulation.simulator import Flowsheet

_KERNELS = {
    "Function evaluation": [(Selection, "_run"), (Selection, "last_values"), (_Pattern, "data")],
    "Sparse LU": [
        *((kind, name) for kind in (Klu, SuperLu) for name in ("__init__", "decompose")),
        (Factors, "solve"),
    ],
    "Dense QP": [(daqp, "solve")],
}
_MATRICES = {"Matrix scaling, products": [(SquareSystem, "factorize"), (Flowsheet, "linearize")]}
_COUNTED = _KERNELS | _MATRICES
# Counted functions call these on first use, to set up a structure.
_UNCOUNTED = [(Selection, "__init__"), (CompiledSystem, "_call"), (_Pattern, "__init__")]


class _Stopwatch:
    """Each nanosecond goes to the innermost of the watched functions that is running."""

    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self._running, self._since = [""], time.perf_counter_ns()

    def lap(self) -> None:
        before, self._since = self._since, time.perf_counter_ns()
        self.totals[self._running[-1]] += self._since - before

    def watch(self, kind: str, owner: Any, name: str) -> None:
        function = getattr(owner, name)

        def watched(*arguments: Any, **keywords: Any) -> Any:
            self.lap()
            self._running.append(kind)
            try:
                return function(*arguments, **keywords)
            finally:
                self.lap()
                self._running.pop()

        setattr(owner, name, watched)


def _watched(solve: Callable[[Log], None], log: Log) -> None:
    search = Scheduler.run

    def run(scheduler: Scheduler) -> str:
        stopwatch = _Stopwatch()
        for kind, functions in (_COUNTED | {"": _UNCOUNTED}).items():
            for owner, name in functions:
                stopwatch.watch(kind, owner, name)
        reason = search(scheduler)
        stopwatch.lap()
        spent = stopwatch.totals.total()
        log.note(search=spent / 1e9, shares=[stopwatch.totals[kind] / spent for kind in _COUNTED])
        return reason

    Scheduler.run = run
    solve(log)


def _percentages(shares: list[float]) -> list[str]:
    return [f"{share:.1%}" for share in (*shares, sum(shares), sum(shares[: len(_KERNELS)]))]


def measure(bench: Bench) -> str:
    jobs = [our_job(p, OURS, bench.limit(p), seed=1) for p in bench.profile.flowsheets]
    rows = [
        [result["problem"], tables.seconds(result["search"]), *_percentages(result["shares"])]
        if "shares" in result
        else [result["problem"], result["status"]]
        for result in bench.run([replace(job, work=partial(_watched, job.work)) for job in jobs])
    ]
    head = ["Flowsheet", "Search, s", *_COUNTED, "Together", "The first three alone"]
    return tables.table(head, rows)
