"""Searching a simulator that shows no equations and no derivatives."""

from functools import partial

from benchmarks import tables
from benchmarks.bench import Bench, seeds, select
from benchmarks.plots import plot
from benchmarks.runner import Job
from benchmarks.solvers.black_box import SEARCHERS, search_black_box, with_check
from benchmarks.solvers.ours import OURS
from benchmarks.solvers.subproblems import starts
from benchmarks.summary import best_of, objective_of, time_to


def measure(bench: Bench) -> str:
    problems, limit = bench.profile.black_boxes, bench.profile.black_box_limit
    start = starts(bench, problems)
    runs = bench.run(
        [
            Job(problem, name, work, limit, seed, is_peer=name != OURS)
            for problem in problems
            for name in SEARCHERS
            for seed in seeds(bench.profile.few_seeds)
            for work in [partial(search_black_box, problem, name, seed, start[problem]["design"])]
        ]
    )
    results, rows = list(map(with_check, runs)), []
    for problem in problems:
        target = best_of(r for r in results if r["problem"] == problem and r["is_peer"])
        for name in SEARCHERS:
            runs = select(results, problem, name)
            rows.append(
                [
                    problem,
                    name,
                    tables.spread(map(objective_of, runs), tables.objective),
                    tables.spread(time_to(run, target) for run in runs),
                    tables.spread((run.get("simulations", 0) for run in runs), "{:,.0f}".format),
                    tables.endings(runs),
                ]
            )
    head = ["Problem", "Solver", f"Objective after {limit:g} s", "Seconds to the best peer's"]
    return tables.paragraphs(
        tables.table([*head, "Calls", "Ending"], rows), plot(bench, "black_box", results)
    )
