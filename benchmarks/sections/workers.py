"""The time to a flowsheet's design with two workers and with one, in a way that noise allows."""

from dataclasses import replace

from benchmarks import tables
from benchmarks.bench import Bench, seeds, select
from benchmarks.log import Result
from benchmarks.runner import Job
from benchmarks.solvers.ours import our_job
from benchmarks.summary import time_to

_ONE = "one worker"
_WORKERS = {_ONE: 1, "one worker again": 1, "two workers": 2}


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


def measure(bench: Bench) -> str:
    rows = []
    for problem in bench.profile.flowsheets:
        results, best = bench.run(_jobs(bench, problem)), bench.best(problem)
        alone = _fastest(select(results, problem, _ONE), best)
        for name in _WORKERS:
            runs = select(results, problem, name)
            fastest = _fastest(runs, best)
            shares = (f"{time / other:.2f}" for time, other in zip(fastest, alone, strict=True))
            every = tables.spread(time_to(run, best) for run in runs)
            rows.append(
                [problem, name, every, tables.spread(fastest), ", ".join(shares) * (name != _ONE)]
            )
    head = ["Flowsheet", "Run", "Seconds, all rounds", "Seconds, each seed's fastest"]
    return tables.table([*head, "As a share of one worker's, by seed"], rows)
