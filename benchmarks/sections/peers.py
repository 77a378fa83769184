"""Our solver against GDPopt, MindtPy and SCIP, on the same models."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

from benchmarks import tables
from benchmarks.bench import Bench, select
from benchmarks.catalog import ENTRIES, FLOWSHEETS, decisions, model_of
from benchmarks.log import Result
from benchmarks.plots import plot
from benchmarks.runner import Job
from benchmarks.solvers.ours import OURS, our_job
from benchmarks.solvers.peers import (
    ENUMERATE,
    LDSDA,
    MOST_ENUMERATED,
    PEERS,
    combinations,
    solve_with_peer,
)
from benchmarks.solvers.subproblems import SUB_SOLVERS, starts, time_sub_solver
from benchmarks.summary import (
    best_of,
    charged_time,
    median_and_worst,
    objective_of,
    reaches,
    speed_up,
    time_to,
)
from pyomo_dsdavb.search.settings import Remedy

# The box's centre is the same on every seed, and may be lucky. The last variant shows by how much.
_VARIANTS: dict[str, dict[str, Any]] = {
    OURS: {},
    f"{OURS}, 2 workers": {"workers": 2},
    f"{OURS}, random first trial": {"without": Remedy.CENTRAL_TRIAL.value},
}
_FOUR_STAGE, _PUBLISHED = "four-stage", "dsda_vb"
_CLOSE_CALL = 1.5  # sub-solvers' times within this factor may swap places from run to run


@dataclass
class Comparison:
    """All runs on one problem."""

    problem: str
    results: list[Result]
    best_known: float

    @cached_property
    def peers(self) -> list[Result]:
        return [result for result in self.results if result["is_peer"]]

    @cached_property
    def target(self) -> float:
        """The best peer's objective; the best known one where no peer has a design."""
        best = best_of(self.peers)
        return best if math.isfinite(best) else self.best_known

    @cached_property
    def typical(self) -> list[Result]:
        """For each solver and seed, the round with the median time."""
        rounds: dict[tuple[str, int], list[Result]] = {}
        for run in sorted(self.results, key=lambda run: time_to(run, self.target)):
            rounds.setdefault((run["solver"], run["seed"]), []).append(run)
        middles = [runs[len(runs) // 2] for runs in rounds.values()]
        return [run for run in self.results if any(run is middle for middle in middles)]

    def in_round(self, repeat: int) -> "Comparison":
        """With the peers that were not repeated."""
        repeated = {run["solver"] for run in self.results if run.get("repeat")}
        runs = [
            run
            for run in self.results
            if run.get("repeat", 0) == repeat or run["solver"] not in repeated
        ]
        return Comparison(self.problem, runs, self.best_known)

    def times(self, solver: str) -> list[float]:
        return [time_to(run, self.target) for run in select(self.typical, self.problem, solver)]

    @cached_property
    def ldsda_runs(self) -> list[Result]:
        return [run for run in self.typical if run["solver"].startswith(LDSDA)]

    def ldsda_time(self) -> float:
        return min(charged_time(run, self.target) for run in self.ldsda_runs)

    def losses(self, solver: str) -> Iterator[str]:
        runs = select(self.results, self.problem, solver)
        middle, worst = median_and_worst(self.times(solver))
        if missed := sum(not reaches(objective_of(run), self.target) for run in runs):
            yield f"a worse design on {missed} of {len(runs)} runs"
        for peer in (run for run in self.typical if run["is_peer"]):
            theirs = time_to(peer, self.target)
            if theirs < worst:
                which = "median" if theirs < middle else "worst seed only"
                yield f"slower than {peer['solver']} ({which})"


def _faster(timings: Sequence[Result], problem: str) -> str:
    runs = [run for run in timings if run["problem"] == problem]
    return str(min(runs, key=lambda r: (r["status"] != "optimal", r.get("seconds", 0)))["solver"])


def runners_up(timings: Sequence[Result], problem: str) -> list[str]:
    """The sub-solvers that were only a little slower than the faster one."""
    runs = [run for run in timings if run["problem"] == problem and run["status"] == "optimal"]
    limit = _CLOSE_CALL * min((run["seconds"] for run in runs), default=0)
    close = [run["solver"] for run in runs if run["seconds"] <= limit]
    return [name for name in close if name != _faster(timings, problem)]


def _peer_jobs(
    bench: Bench, problem: str, timings: Sequence[Result], start: Result
) -> Iterator[Job]:
    """The sub-solver can decide where `gdpopt.ldsda` ends, so on a close call it gets both."""
    entries = [(peer, peer, _faster(timings, problem)) for peer in PEERS]
    for other in runners_up(timings, problem):
        entries += [(f"{peer}, {other}", peer, other) for peer in LDSDA]
    for name, peer, sub_solver in entries:
        if peer != ENUMERATE or combinations(model_of(problem)) <= MOST_ENUMERATED:
            work = partial(solve_with_peer, problem, peer, sub_solver, start["values"])
            yield Job(problem, name, work, bench.limit(problem), grace=0.2, is_peer=True)


def _our_jobs(bench: Bench, problem: str) -> list[Job]:
    best, limit, entry = bench.best(problem), bench.limit(problem), ENTRIES[problem]
    jobs = [
        our_job(problem, solver, limit, seed, best, **options)
        for solver, options in _VARIANTS.items()
        for seed in bench.seeds(problem)
    ]
    if problem == _FOUR_STAGE:
        start: dict[str, Any] = {"external_vars": decisions(model_of(problem), entry)}
        start |= {"starting_point": list(entry.start.values()), "strategy": _PUBLISHED}
        for seed in bench.seeds(problem):
            job = our_job(problem, _PUBLISHED, limit, seed, **start)
            jobs.append(replace(job, settings={}))  # components cannot be stored
    return jobs


def _run_rounds(bench: Bench, peer_jobs: list[Job]) -> list[Result]:
    """Half of our runs go just before `gdpopt.ldsda`'s and half just after, as the machine drifts.

    Our very first run stops by itself; the others may stop at the best known objective.
    """
    problems = bench.profile.compared
    results = bench.run([job for job in peer_jobs if not job.solver.startswith(LDSDA)])
    bench.run([our_job(problem, OURS, bench.limit(problem), 1) for problem in problems])
    for repeat, problem in product(range(bench.profile.rounds), problems):
        ours = _our_jobs(bench, problem)
        before, after = ([job for job in ours if job.seed % 2 == odd] for odd in (1, 0))
        theirs = [j for j in peer_jobs if j.problem == problem and j.solver.startswith(LDSDA)]
        is_run_once = repeat and problem in FLOWSHEETS  # the peer takes minutes
        for jobs in (before, [] if is_run_once else theirs, after):
            results += bench.run([replace(job, repeat=repeat) for job in jobs])
    return results


def _ratios(comparisons: Sequence[Comparison], solver: str) -> str:
    if not comparisons:
        return "no such problem"
    pairs = [(item.ldsda_time(), median_and_worst(item.times(solver))) for item in comparisons]
    middle, worst = (speed_up([(theirs, ours[i]) for theirs, ours in pairs]) for i in (0, 1))
    return f"{middle:.1f} ({worst:.1f})"


def _headline(comparisons: Sequence[Comparison], solver: str, rounds: int) -> list[str]:
    reached = [
        item
        for item in comparisons
        if any(math.isfinite(time_to(run, item.target)) for run in item.ldsda_runs)
    ]
    losses = [f"{item.problem}: {loss}" for item in comparisons for loss in item.losses(solver)]
    return [
        solver,
        _ratios(comparisons, solver),
        f"{_ratios(reached, solver)}, {len(reached)} of {len(comparisons)} problems",
        _ratios([item for item in comparisons if item.problem in FLOWSHEETS], solver),
        "; ".join(_ratios([c.in_round(r) for c in comparisons], solver) for r in range(rounds)),
        "; ".join(losses) or "none",
    ]


def _like_for_like(bench: Bench, item: Comparison, results: Sequence[Result]) -> str:
    """The published descent from the peer's start, both to their own end, in each round."""
    rows = []
    for repeat in range(bench.profile.rounds):
        ours = [
            r for r in select(results, item.problem, _PUBLISHED) if r.get("repeat", 0) == repeat
        ]
        peers = (r for r in item.in_round(repeat).peers if r["solver"].startswith(LDSDA[0]))
        theirs, times = min(peers, key=lambda run: run["seconds"]), [r["seconds"] for r in ours]
        ratios = (theirs["seconds"] / seconds for seconds in median_and_worst(times))
        ends = max(map(objective_of, ours)), objective_of(theirs)
        rows.append(
            [
                f"{item.problem}, round {repeat + 1}",
                tables.spread(times),
                tables.seconds(theirs["seconds"]),
                "{:.1f} ({:.1f})".format(*ratios),
                ", ".join(map(tables.objective, ends)),
            ]
        )
    head = ["From the same start", "`dsda_vb`, s", f"`{LDSDA[0]}`, s", "Times faster", "Objectives"]
    return tables.table(head, rows)


def _rows(item: Comparison) -> Iterator[list[str]]:
    ldsda = sorted(run["solver"] for run in item.ldsda_runs)
    for solver in dict.fromkeys([*_VARIANTS, *ldsda, *PEERS]):
        if runs := select(item.results, item.problem, solver):
            yield [
                item.problem,
                solver,
                tables.spread(map(objective_of, runs), tables.objective),
                tables.spread(item.times(solver)),
                tables.spread(run.get("seconds", math.inf) for run in runs),
                tables.endings(runs),
            ]
        else:
            count = combinations(model_of(item.problem))
            yield [item.problem, solver, "", "", "", f"not run: {count:.1e} combinations"]


def _setting(item: Comparison, start: Result, timings: Sequence[Result]) -> list[str]:
    runs = [select(timings, item.problem, name)[0] for name in SUB_SOLVERS]
    return [
        item.problem,
        tables.seconds(item.peers[0]["limit"]),
        *map(tables.objective, (objective_of(start), best_of(item.peers), item.best_known)),
        *(tables.seconds(r["seconds"]) if r["status"] == "optimal" else r["status"] for r in runs),
        _faster(timings, item.problem),
    ]


def measure(bench: Bench) -> str:
    problems = bench.profile.compared
    start = starts(bench, problems)
    timings = bench.run(
        [
            Job(problem, name, work, max(bench.limit(problem) / 3, 5.0), is_peer=True)
            for problem in problems
            for name in SUB_SOLVERS
            for work in [partial(time_sub_solver, problem, name, start[problem]["values"])]
        ]
    )
    jobs = [job for p in problems for job in _peer_jobs(bench, p, timings, start[p])]
    results = _run_rounds(bench, jobs)
    compared = [run for run in results if run["solver"] != _PUBLISHED]
    comparisons = [
        Comparison(problem, [r for r in compared if r["problem"] == problem], bench.best(problem))
        for problem in problems
    ]
    plotted = [  # a peer has one colour, whichever its sub-solver
        run | {"solver": run["solver"].partition(",")[0]} if run["is_peer"] else run
        for item in comparisons
        for run in sorted(item.typical, key=lambda run: (run["is_peer"], run["solver"]))
    ]
    return tables.paragraphs(
        tables.table(
            [
                "Solver",
                "Times faster than gdpopt.ldsda, geometric mean",
                "The same, only where gdpopt.ldsda reaches the target",
                "The flowsheets alone",
                "Each round by itself",
                "Our losses",
            ],
            (_headline(comparisons, solver, bench.profile.rounds) for solver in _VARIANTS),
        ),
        tables.table(
            ["Problem", "Solver", "Objective", "Seconds to the target", "Seconds run", "Ending"],
            (row for item in comparisons for row in _rows(item)),
        ),
        tables.table(
            [
                *("Problem", "Limit, s", "Peers' start", "Best peer", "Best known"),
                *(f"Starting NLP by {name}, s" for name in SUB_SOLVERS),
                "Peers' sub-solver",
            ],
            (_setting(item, start[item.problem], timings) for item in comparisons),
        ),
        *(_like_for_like(bench, c, results) for c in comparisons if c.problem == _FOUR_STAGE),
        plot(bench, "peers", plotted),
    )
