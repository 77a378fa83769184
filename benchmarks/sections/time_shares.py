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
from pyomo_dsdavb.execution.hub import Hub
from pyomo_dsdavb.numerics.newton import Factors
from pyomo_dsdavb.numerics.system import Selection

# None of these calls another, so no second is counted twice.
_COUNTED = {
    "Function evaluation": [
        (Selection, "residual"),
        (Selection, "jacobian"),
        (Selection, "hessian"),
    ],
    "Sparse LU": [(Factors, "__init__"), (Factors, "solve")],
    "Dense QP": [(daqp, "solve")],
}


def _watch(owner: Any, name: str, totals: Counter[str], kind: str) -> None:
    function = getattr(owner, name)

    def watched(*arguments: Any, **keywords: Any) -> Any:
        began = time.perf_counter_ns()
        try:
            return function(*arguments, **keywords)
        finally:
            totals[kind] += time.perf_counter_ns() - began

    setattr(owner, name, watched)


def _watched(solve: Callable[[Log], None], log: Log) -> None:
    search = Hub.run

    def run(hub: Hub) -> str:
        totals: Counter[str] = Counter()
        for kind, functions in _COUNTED.items():
            for owner, name in functions:
                _watch(owner, name, totals, kind)
        began = time.perf_counter_ns()
        reason = search(hub)
        spent = time.perf_counter_ns() - began
        log.note(search=spent / 1e9, shares=[totals[kind] / spent for kind in _COUNTED])
        return reason

    Hub.run = run
    solve(log)


def measure(bench: Bench) -> str:
    jobs = [our_job(p, OURS, bench.limit(p), seed=1) for p in bench.profile.flowsheets]
    rows = [
        [
            result["problem"],
            tables.seconds(result["search"]),
            *(f"{share:.1%}" for share in (*result["shares"], sum(result["shares"]))),
        ]
        if "shares" in result
        else [result["problem"], result["status"]]
        for result in bench.run([replace(job, work=partial(_watched, job.work)) for job in jobs])
    ]
    return tables.table(["Flowsheet", "Search, s", *_COUNTED, "Together"], rows)
