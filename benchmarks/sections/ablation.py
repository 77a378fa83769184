"""The strategy `hybrid` with each of its remedies switched off in turn."""

import math

from benchmarks import tables
from benchmarks.bench import Bench, seeds, select
from benchmarks.catalog import FLOWSHEETS
from benchmarks.runner import Job
from benchmarks.solvers.ours import our_job
from benchmarks.summary import objective_of, time_to
from pyomo_dsdavb.search.settings import Remedy

_NONE = "none"
_RUN_TO_THE_END = (_NONE, "stall_stop")  # what these show is the time to stop


def _jobs(bench: Bench, remedies: list[str]) -> list[Job]:
    jobs = []
    for problem in bench.profile.ablated:
        limit = min(bench.limit(problem), bench.profile.ablation_limit)
        chosen = seeds(bench.profile.few_seeds) if problem in FLOWSHEETS else bench.seeds(problem)
        for remedy in remedies:
            target = None if remedy in _RUN_TO_THE_END else bench.best(problem)
            jobs += [our_job(problem, remedy, limit, s, target, without=remedy) for s in chosen]
    return jobs


def measure(bench: Bench) -> str:
    remedies = [remedy.value for remedy in Remedy]
    results = bench.run(_jobs(bench, [_NONE]))  # first, as it may lower the others' target
    results += bench.run(_jobs(bench, remedies))
    rows = []
    for problem in bench.profile.ablated:
        best = bench.best(problem)
        for remedy in (_NONE, *remedies):
            runs = select(results, problem, remedy)
            times = [time_to(run, best) for run in runs]
            stops = [run.get("seconds", math.inf) for run in runs]
            rows.append(
                [
                    problem,
                    remedy,
                    f"{sum(map(math.isfinite, times))} of {len(runs)}",
                    tables.spread(map(objective_of, runs), tables.objective),
                    tables.spread(times),
                    tables.spread(stops) if remedy in _RUN_TO_THE_END else "",
                    tables.endings(runs),
                ]
            )
    head = ["Problem", "Switched off", "Reach the best known", "Objective", "Seconds to it"]
    return tables.table([*head, "Seconds to stop", "Ending"], rows)
