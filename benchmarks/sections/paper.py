"""The paper's experiment: its method against DETL and the other hybrids, in equal time."""

import math
from collections.abc import Sequence
from statistics import median

from benchmarks import tables
from benchmarks.bench import Bench, seeds, select
from benchmarks.catalog import CASE_1
from benchmarks.log import Result
from benchmarks.plots import plot
from benchmarks.solvers.ours import our_job
from benchmarks.summary import objective_of, time_to

_STRATEGIES = ("paper", "detl", "nested", "sequential", "hybrid")
_NEAR = 0.01


def _against_paper(runs: Sequence[Result], paper: Sequence[Result]) -> str:
    """Seed by seed, how often `paper` ends better, worse, or with neither ahead."""
    pairs = [(objective_of(p), objective_of(run)) for p, run in zip(paper, runs, strict=True)]
    better, worse = sum(p < 0.9999 * o for p, o in pairs), sum(o < 0.9999 * p for p, o in pairs)
    return f"{better} / {worse} / {len(pairs) - better - worse}"


def measure(bench: Bench) -> str:
    profile = bench.profile
    case_1 = profile.paper_case_1_limit, profile.seeds
    case_2 = profile.paper_case_2_limit, profile.few_seeds
    budgets = {problem: case_1 if problem == CASE_1 else case_2 for problem in profile.flowsheets}
    results = bench.run(
        [
            our_job(problem, strategy, limit, seed, strategy=strategy)
            for problem, (limit, count) in budgets.items()
            for strategy in _STRATEGIES
            for seed in seeds(count)
        ]
    )
    rows = []
    for problem, (limit, count) in budgets.items():
        best, paper = bench.best(problem), select(results, problem, "paper")
        for strategy in _STRATEGIES:
            runs = select(results, problem, strategy)
            objectives = [objective_of(run) for run in runs]
            gap = median(objectives) / best - 1
            rows.append(
                [
                    f"{problem}, {limit:g} s",
                    strategy,
                    f"{sum(map(math.isfinite, objectives))} of {count}",
                    tables.spread(objectives, tables.objective),
                    f"{gap:.2%}" if math.isfinite(gap) else "",
                    tables.spread(time_to(run, best, _NEAR) for run in runs),
                    "" if strategy == "paper" else _against_paper(runs, paper),
                    tables.endings(runs),
                ]
            )
    head = ["Budget", "Strategy", "Feasible", "Objective", "Median above the best known"]
    head += [f"Seconds to within {_NEAR:.0%}", "`paper` is better / worse / level", "Ending"]
    return tables.paragraphs(tables.table(head, rows), plot(bench, "paper", results))
