"""The flowsheets through `hybrid-dsda solve`, timed from the start of its process."""

import json
import math
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil

from benchmarks import tables
from benchmarks.bench import Bench, select
from benchmarks.catalog import CASE_1, checker_of, model_of
from benchmarks.feasibility import values_by_name
from benchmarks.log import Log, Result
from benchmarks.plots import plot
from benchmarks.runner import Job
from benchmarks.summary import objective_of, time_to
from pyomo_dsdavb import simulate

_FLAGS = {"default workers": [], "--workers 1": ["--workers", "1"]}
_START_UP = 30.0  # the most seconds that imports and building may add to the solver's own limit


def _peak_megabytes(process: subprocess.Popen[bytes]) -> float:
    """Wait for the command, and sample the resident memory of its largest process."""
    watched, peak = psutil.Process(process.pid), 0
    while process.returncode is None:
        with suppress(psutil.Error, subprocess.TimeoutExpired):
            family = (watched, *watched.children())
            peak = max(peak, *(member.memory_info().rss for member in family))
            process.wait(0.2)
        process.poll()
    return peak / 1e6


def _solve(problem: str, flags: list[str], log: Log) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "result.json")
        command = [Path(sys.executable).with_name("hybrid-dsda"), "solve", problem, *flags]
        began = time.time()
        log.start()
        megabytes = _peak_megabytes(subprocess.Popen([*command, "--json", path]))
        seconds = log.seconds()
        record = json.loads(path.read_text(encoding="utf-8"))
        # The solver's clock stopped just before the file was written, so this errs late.
        start_up = path.stat().st_mtime - began - record["seconds"]
    log.stop(record["status"])
    log.note(seconds=seconds, stop_reason=record["stop_reason"], megabytes=megabytes)
    log.note(start_up=start_up)
    for step in record["history"]:
        log.claim(start_up + step["seconds"], step["objective"])
    if record["objective"] is not None:
        simulate(model_of(problem), record["discrete"] | record["continuous"])
        log.checked(seconds, checker_of(problem).check(values_by_name(model_of(problem))))


def _jobs(bench: Bench, problem: str) -> list[Job]:
    model_of(problem), checker_of(problem)  # so that the forked runs inherit them
    profile, jobs = bench.profile, []
    for repeat, seed in product(range(profile.rounds), bench.seeds(problem)):
        for name in sorted(_FLAGS, reverse=bool((repeat + seed) % 2)):  # the machine's speed drifts
            given = [*_FLAGS[name], "--seed", str(seed), "--time-limit", str(profile.command_limit)]
            work, limit = partial(_solve, problem, given), profile.command_limit + _START_UP
            jobs.append(Job(problem, name, work, limit, seed, is_alone=True, repeat=repeat))
    return jobs


def _sooner(results: list[Result], problem: str, best: float, tolerance: float) -> str:
    """A seed's median round. It is on the solver's clock, since the start-up is the same work."""
    ratios: dict[int, list[float]] = {}
    for pair in zip(*(select(results, problem, name) for name in _FLAGS), strict=True):
        several, one = (time_to(run, best, tolerance) - run.get("start_up", 0) for run in pair)
        ratios.setdefault(pair[0]["seed"], []).append(several / one if several != one else 1)
    middles = list(map(median, ratios.values()))
    no_later = f"no later on {sum(ratio <= 1 for ratio in middles)} of {len(middles)} seeds"
    return f"{tables.spread(middles, '{:.2f}'.format)}; {no_later}"


def measure(bench: Bench) -> str:
    results = bench.run([job for p in bench.profile.flowsheets for job in _jobs(bench, p)])
    rows = []
    for problem in bench.profile.flowsheets:
        best, tolerance = bench.best(problem), 5e-4 if problem == CASE_1 else 1e-3
        for name in _FLAGS:
            runs = select(results, problem, name)
            rows.append(
                [
                    problem,
                    name,
                    tables.endings(runs),
                    tables.spread(map(objective_of, runs), tables.objective),
                    f"{tolerance:.2%} of {tables.objective(best)}",
                    tables.spread(time_to(run, best, tolerance) for run in runs),
                    "" if _FLAGS[name] else _sooner(results, problem, best, tolerance),
                    tables.spread(run.get("seconds", math.inf) for run in runs),
                    tables.spread(run.get("start_up", math.inf) for run in runs),
                    tables.spread((r.get("megabytes", math.inf) for r in runs), "{:.0f}".format),
                ]
            )
    head = ["Flowsheet", "Workers", "Ending", "Objective", "Within", "Seconds to it"]
    head += ["As a share of one worker's", "Seconds to stop"]
    head += ["Of which start-up", "Largest process, MB"]
    first_round = [run for run in results if not run.get("repeat")]
    return tables.paragraphs(tables.table(head, rows), plot(bench, "command", first_round))
