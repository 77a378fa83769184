"""Our solver, given only a seed, on the problems with a published optimum."""

import math

from benchmarks import tables
from benchmarks.bench import Bench, seeds, select
from benchmarks.catalog import ENTRIES
from benchmarks.solvers.ours import OURS, our_job
from benchmarks.summary import objective_of, time_to


def measure(bench: Bench) -> str:
    optima = {
        problem: optimum
        for problem in bench.profile.public
        if (optimum := ENTRIES[problem].optimum) is not None
    }
    results = bench.run(
        [
            our_job(problem, OURS, bench.limit(problem), seed, optimum)
            for problem, optimum in optima.items()
            for seed in seeds(bench.profile.seeds)
        ]
    )
    rows = []
    for problem, optimum in optima.items():
        runs = select(results, problem, OURS)
        times = [time_to(run, optimum) for run in runs]
        misses = [run for run, time in zip(runs, times, strict=True) if time == math.inf]
        rows.append(
            [
                problem,
                tables.objective(optimum),
                f"{len(runs) - len(misses)} of {len(runs)}",
                tables.spread(map(objective_of, runs), tables.objective),
                tables.spread(times),
                tables.endings(misses),
            ]
        )
    head = ["Problem", "Published", "Reach it", "Objective", "Seconds to it", "How misses ended"]
    return tables.table(head, rows)
