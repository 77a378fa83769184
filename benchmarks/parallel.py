"""How the search scales: `python -m benchmarks.parallel`. Run it on an otherwise idle machine.

Every figure comes from a job of its own, started as a user would start it, and from its journal.
`--long` repeats only the long run, on case 1 itself, which takes far longer.
`--crowd` runs 128 ranks, which take 12 GB.
"""

import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

from pyomo.opt import SolverFactory

from pyomo_dsdavb import BlackBox
from pyomo_dsdavb import _launcher as launcher

CASE_1_EVALUATIONS, _WARM_UP = 450, 10
SLEEPERS, SLEEPER_SECONDS = 32, 15
BUSY_RANKS, BUSY_EVALUATIONS = 4, 8000
CROWD, CROWD_SECONDS, CROWD_SLEEP = 128, 20, 0.05
LONG_EVALUATIONS = 30_000
_TURNS = 3
_SAMPLED = ("instant", "long")  # sampling holds up the scheduler, so other jobs go without
_STATE_SIZE = 1000  # numbers in a reply, about as many as case 1 sends
_MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"


def _rugged(point: dict[str, float]) -> float:
    """Rastrigin's function: in many variables, DETL takes long to stall on it."""
    return sum(value**2 + 10 - 10 * math.cos(2 * math.pi * value) for value in point.values())


def _sleeper(point: dict[str, float]) -> tuple[float, list[float]]:
    time.sleep(Random(repr(point)).uniform(0.1, 1.0))
    return _rugged(point), []


def _brief(point: dict[str, float]) -> tuple[float, list[float]]:
    time.sleep(CROWD_SLEEP)
    return _rugged(point), []


def _instant(point: dict[str, float]) -> tuple[float, list[float]]:
    return _rugged(point), [-1.0] * _STATE_SIZE


def _target(name: str) -> Any:
    if name == "case 1":
        from flowsheets.thermally_coupled import build

        return build()
    discrete = {f"n{index}": (-20, 30) for index in range(4)}
    count = {"long": 40, "crowd": 26}.get(name, 6)
    continuous = {f"x{index}": (-5.0, 6.0) for index in range(count)}
    function = {"sleeper": _sleeper, "crowd": _brief}.get(name, _instant)
    return BlackBox(function, discrete, continuous)


def _sample(journal: str, samples: list[tuple[int, float, float]]) -> None:
    """Note the journal's length, the scheduler's CPU seconds, and the largest process's MB."""
    import psutil  # type: ignore[import-untyped, unused-ignore]

    process = psutil.Process()
    while True:
        length = os.path.getsize(journal) if os.path.exists(journal) else 0
        with suppress(psutil.Error):  # a worker may have just ended
            size = max(each.memory_info().rss for each in (process, *process.children()))
            samples.append((length, time.process_time() - time.thread_time(), size / 1e6))
        time.sleep(0.2)


def _job(name: str, options: dict[str, Any]) -> None:
    target = _target(name)
    if launcher.is_launched():
        from mpi4py import MPI

        SolverFactory("hybrid_dsda").solve(target, comm=MPI.COMM_SELF, max_evaluations=1)
        # The ranks' imports must not use up the time limit. A blocking barrier would spin.
        request = MPI.COMM_WORLD.Ibarrier()
        while not request.Test():
            time.sleep(0.05)
    samples: list[tuple[int, float, float]] = []
    if launcher.rank() == 0 and name in _SAMPLED:
        threading.Thread(target=_sample, args=(options["journal"], samples), daemon=True).start()
    SolverFactory("hybrid_dsda").solve(target, **options)
    if launcher.rank() == 0:
        print(json.dumps(samples))


@dataclass
class Measured:
    """Each evaluation is the journal's entry, with `offset`, its place in the file."""

    evaluations: list[dict[str, Any]]
    samples: list[list[float]]

    def warm_rate(self) -> float:
        """Without the first evaluations, whose set-up workers inherit and one process does not."""
        ends = sorted(entry["finished"] for entry in self.evaluations)[_WARM_UP:]
        return (len(ends) - 1) / (ends[-1] - ends[0])

    def rate(self) -> float:
        span = self.evaluations[-1]["finished"] - self.evaluations[0]["started"]
        return len(self.evaluations) / span

    def busy_share(self, workers: int) -> float:
        """Up to the last start of a task; after it the run only drains."""
        starts = [entry["started"] for entry in self.evaluations]
        first, last = min(starts), max(starts)
        finished = {entry["worker"]: entry["finished"] for entry in self.evaluations}
        last = min(last, *finished.values())  # a simulation that the limit cut is not journalled
        busy = sum(
            max(min(entry["finished"], last) - entry["started"], 0) for entry in self.evaluations
        )
        return busy / (workers * (last - first))

    def samples_between(self, first: int, last: int) -> list[list[float]]:
        low, high = self.evaluations[first]["offset"], self.evaluations[last]["offset"]
        return [sample for sample in self.samples if low <= sample[0] <= high]

    def scheduler_seconds(self) -> float:
        """Rank 0's CPU time for one task out and one result in; its worker is another process."""
        first, *_, last = self.samples_between(0, -1)
        count = sum(first[0] <= entry["offset"] < last[0] for entry in self.evaluations)
        return (last[1] - first[1]) / count

    def tenth(self, index: int) -> tuple[float, float]:
        """Seconds per evaluation, and the most megabytes, in one tenth of the run."""
        size = len(self.evaluations) // 10
        first, last = index * size, (index + 1) * size - 1
        seconds = self.evaluations[last]["seconds"] - self.evaluations[first]["seconds"]
        return seconds / size, max(sample[2] for sample in self.samples_between(0, last))


def measure(name: str, ranks: int = 0, **options: Any) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "journal")
        arguments = json.dumps({"strategy": "detl", "journal": str(journal), **options})
        command = [sys.executable, "-m", "benchmarks.parallel", "--job", name, arguments]
        launch = [_MPIEXEC, "-n", str(ranks)] if ranks else []
        output = subprocess.run([*launch, *command], check=True, stdout=subprocess.PIPE).stdout
        evaluations, offset = [], 0
        for line in journal.read_bytes().splitlines(keepends=True):
            if (entry := json.loads(line))["kind"] == "evaluation":
                evaluations.append(entry | {"offset": offset, "state": None})
            offset += len(line)
    return Measured(evaluations, json.loads(output.splitlines()[-1]))


def _row(figure: str, value: str) -> None:
    print(f"| {figure} | {value} |", flush=True)


def _speed_up() -> float:
    """Returns the mean seconds of one of DETL's simulations.

    The machine's speed drifts, so each run is compared with those in one process on either side.
    """
    run = partial(measure, "case 1", max_evaluations=CASE_1_EVALUATIONS)

    def twins() -> float:  # what the two cores give at best
        with ThreadPoolExecutor() as pool:
            return sum(pool.map(lambda _: run().warm_rate(), range(2)))

    ways = {
        "`workers=2`": lambda: run(workers=2).warm_rate(),
        "`mpiexec -n 2`": lambda: run(ranks=2).warm_rate(),
        "two separate runs at once": twins,
    }
    alone, ratios = [run().warm_rate()], {label: list[float]() for label in ways}
    for _ in range(_TURNS):
        for label, way in ways.items():
            rate = way()
            alone.append(run().warm_rate())
            ratios[label].append(rate / statistics.mean(alone[-2:]))
    _row("DETL on case 1, one core", f"{statistics.median(alone):.1f} evaluations/s")
    for label, found in ratios.items():
        rounds = ", ".join(f"{ratio:.2f}" for ratio in found)
        _row(f"The same, {label}", f"{statistics.median(found):.2f} times ({rounds})")
    return 1 / statistics.median(alone)


def _long_run(name: str) -> None:
    long = measure(name, workers=2, max_evaluations=LONG_EVALUATIONS)
    (early, small), (late, large) = long.tenth(0), long.tenth(9)
    count = len(long.evaluations)
    _row(
        f"Time per evaluation, first and last tenth of {count:,}",
        f"{early * 1e3:.2f} ms, {late * 1e3:.2f} ms",
    )
    _row(
        "Peak memory of the largest process, after the first and the last tenth",
        f"{small:.0f} MB, {large:.0f} MB",
    )


def _crowd() -> None:
    crowd = measure("crowd", CROWD, time_limit=CROWD_SECONDS)
    label = f"Workers busy, {CROWD} ranks, evaluations of {CROWD_SLEEP * 1e3:.0f} ms"
    asleep = crowd.rate() * CROWD_SLEEP / CROWD
    _row(label, f"{crowd.busy_share(CROWD):.1%}; {asleep:.1%} of the ideal rate")


def _usual() -> None:
    simulation = _speed_up()

    sleepers = measure("sleeper", SLEEPERS, strategy="hybrid", time_limit=SLEEPER_SECONDS)
    _row(
        f"Workers busy, {SLEEPERS} ranks, evaluations of 0.1 to 1 s",
        f"{sleepers.busy_share(SLEEPERS):.1%}",
    )

    per_task = measure("instant", BUSY_RANKS, max_evaluations=BUSY_EVALUATIONS).scheduler_seconds()
    _row("Rank 0's CPU time for one task and its result", f"{per_task * 1e3:.2f} ms")
    for label, seconds in ((f"case 1, {simulation * 1e3:.0f} ms", simulation), ("1 s", 1.0)):
        _row(f"Ranks that saturate rank 0 ({label} an evaluation)", f"{seconds / per_task:.0f}")

    _long_run("long")


_PARTS: dict[str, Callable[[], None]] = {
    "": _usual,
    "--long": lambda: _long_run("case 1"),
    "--crowd": _crowd,
}

if __name__ == "__main__":
    if sys.argv[1:2] == ["--job"]:
        _job(sys.argv[2], json.loads(sys.argv[3]))
    elif (part := _PARTS.get(" ".join(sys.argv[1:]))) is not None:
        print("| Figure | Measured |\n|---|---|")
        part()
    else:
        sys.exit(__doc__)
