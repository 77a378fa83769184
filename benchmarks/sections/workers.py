"""The time to a flowsheet's design with two workers and with one, in a way that noise allows."""

import math
from dataclasses import replace

from benchmarks import tables
from benchmarks.bench import Bench, seeds, select
from benchmarks.log import Result
from benchmarks.runner import Job
from benchmarks.solvers.ours import our_job
from benchmarks.summary import reaches, time_to

_ONE = "one worker"
_WORKERS = {_ONE: 1, "one worker again": 1, "two workers": 2}
_NEVER: Result = {"effort": math.inf, "has_workers": False}


def _jobs(bench: Bench, problem: str) -> list[Job]:
    names, best, jobs = list(_WORKERS), bench.best(problem), []
    for repeat in range(bench.profile.worker_rounds):
        for seed in seeds(bench.profile.case_2_seeds):
            turn = (repeat + seed) % len(names)
            for name in names[turn:] + names[:turn]:
                job = our_job(
                    problem, name, bench.limit(problem), seed, best, workers=_WORKERS[name]
                )
                jobs.append(replace(job, is_alone=True, repeat=repeat))
    return jobs


def _fastest(runs: list[Result], best: float) -> list[float]:
    """Of each seed's rounds, since a busy host only ever slows a run."""
    found = sorted({run["seed"] for run in runs})
    return [min(time_to(run, best) for run in runs if run["seed"] == seed) for seed in found]


def _work(runs: list[Result], best: float) -> list[str]:
    """What no clock affects: the finished tasks' iterations up to the design, and who did them."""
    efforts: dict[int, list[float]] = {}
    shared = 0
    for run in sorted(runs, key=lambda run: run["seed"]):
        claim = next((c for c in run["claims"] if reaches(c["objective"], best)), _NEVER)
        efforts.setdefault(run["seed"], []).append(claim["effort"])
        shared += claim["has_workers"]
    ranges = (" to ".join(map(str, sorted({min(own), max(own)}))) for own in efforts.values())
    return ["; ".join(ranges), f"{shared} of {len(runs)}"]


def _after_first(run: Result, best: float) -> float:
    """Seconds from the first feasible design on, which leaves out the noise of what is serial."""
    first = time_to(run, math.inf)
    return time_to(run, best) - first if math.isfinite(first) else math.inf


def measure(bench: Bench) -> str:
    rows = []
    for problem in bench.profile.flowsheets:
        bench.run([our_job(problem, "to its own end", bench.limit(problem), 1)])  # sets a target
        results, best = bench.run(_jobs(bench, problem)), bench.best(problem)
        alone = _fastest(select(results, problem, _ONE), best)
        for name in _WORKERS:
            runs = select(results, problem, name)
            fastest = _fastest(runs, best)
            shares = (f"{time / other:.2f}" for time, other in zip(fastest, alone, strict=True))
            every = tables.spread(time_to(run, best) for run in runs)
            times = every, tables.spread(fastest), ", ".join(shares) * (name != _ONE)
            later = tables.spread(_after_first(run, best) for run in runs)
            rows.append([problem, name, *times, later, *_work(runs, best)])
    head = ["Flowsheet", "Run", "Seconds, all rounds", "Seconds, each seed's fastest"]
    head += ["As a share of one worker's, by seed", "Seconds after the first feasible design"]
    head += ["Iterations, by seed", "Workers had started"]
    return tables.table(head, rows)
