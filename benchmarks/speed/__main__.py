"""`python -m benchmarks.speed COMMIT [--python]`: the same solves there and here, in turns."""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from benchmarks import tables

Result = dict[str, Any]

_ROOT, _MODELS = Path(__file__).parents[2], Path(__file__).with_name("models.py")
_SCRIPT = Path(__file__).with_name("from_python.py")
_COMMAND_TARGETS = {
    "thermally-coupled": "thermally-coupled",
    "mek": "mek",
    "5 components": f"{_MODELS}:small_column",
    "30 components": f"{_MODELS}:column",
    "10 columns": f"{_MODELS}:train",
}
_PYTHON_TARGETS = {
    "thermally-coupled": "flowsheets.thermally_coupled:build",
    "mek": "flowsheets.mek:build",
    "etbe": "flowsheets.etbe:build",
    "30 components": "models:column",  # the script's own folder is on its path
    "10 columns": "models:train",
}


def _environment(tree: Path) -> dict[str, str]:
    """With compiled bytecode, as after an installation."""
    variables = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    return variables | {"PYTHONPATH": str(tree)}


def _run_command(tree: Path, target: str, seed: int, flags: list[str]) -> Result:
    """Memory is that of all processes together, with shared pages counted once."""
    with TemporaryDirectory() as folder:
        path, began, peak = Path(folder, "result.json"), time.perf_counter(), 0
        arguments = ["solve", target, "--json", str(path), "--seed", str(seed), *flags]
        process = subprocess.Popen(
            [sys.executable, "-m", "pyomo_dsdavb", *arguments],
            cwd=tree,
            env=_environment(tree),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        watched = psutil.Process(process.pid)
        while process.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.5)
            with suppress(psutil.Error):
                family = (watched, *watched.children(recursive=True))
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
        measured = {"wall": time.perf_counter() - began, "megabytes": peak / 1e6}
        return json.loads(path.read_text(encoding="utf-8")) | measured


def _run_python(tree: Path, target: str, seed: int) -> Result:
    command = [sys.executable, "-W", "ignore", str(_SCRIPT), target, str(seed)]
    output = subprocess.check_output(command, cwd=tree, env=_environment(tree), text=True)
    return json.loads(output.splitlines()[-1])


def _each_round(key: str) -> Callable[[list[Result]], str]:
    return lambda runs: ", ".join(f"{run[key]:.1f}" for run in runs)


def _objective(runs: list[Result]) -> str:
    return tables.spread((run["objective"] or float("inf") for run in runs), tables.objective)


def _status(runs: list[Result]) -> str:
    return ", ".join(sorted({run["status"] for run in runs}))


def _structures(runs: list[Result]) -> str:
    return "; ".join(dict.fromkeys(" ".join(map(str, run["discrete"].values())) for run in runs))


_COMMAND_COLUMNS = {
    "Seconds, each round": _each_round("wall"),
    "MB": lambda runs: f"{max(run['megabytes'] for run in runs):.0f}",
    "Objective": _objective,
    "Status": _status,
}
_PYTHON_COLUMNS = {
    "Seconds, each round": _each_round("wall"),
    "CPU seconds": _each_round("cpu"),
    "Of which building": _each_round("building"),
    "Objective": _objective,
    "Structure": _structures,
    "Status": _status,
}
_CLOCKS = {"wall": "wall time", "cpu": "CPU time"}


def _print_table(
    runs: dict[str, tuple[list[Result], list[Result]]], commit: str, is_python: bool
) -> None:
    """A ratio is this commit's time over the earlier one's, as the median over the rounds."""
    columns = _PYTHON_COLUMNS if is_python else _COMMAND_COLUMNS
    ratios: dict[str, list[float]] = {"wall": [], "cpu": []} if is_python else {"wall": []}
    rows = []
    for name, (old, new) in runs.items():
        for clock, held in ratios.items():
            held.append(median(b[clock] / a[clock] for a, b in zip(old, new, strict=True)))
        latest = [f"{held[-1]:.2f}" for held in ratios.values()]
        rows.append([name, commit, *(cell(old) for cell in columns.values()), *[""] * len(latest)])
        rows.append([name, "this one", *(cell(new) for cell in columns.values()), *latest])
    head = ["Model", "Commit", *columns, *(f"Ratio of {_CLOCKS[clock]}" for clock in ratios)]
    print(tables.table(head, rows), end="\n\n")
    for clock, held in ratios.items():
        print(f"Geometric mean: {geometric_mean(held):.2f} of the {_CLOCKS[clock]} of {commit}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--only", nargs="+", metavar="MODEL", help="default: all")
    parser.add_argument("--rounds", type=int, default=3, help="round N uses seed N")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--python",
        action="store_true",
        help="time building the model and solve() with one worker, in place of the whole command",
    )
    mode.add_argument("--workers", help="default: the command's own")
    options = parser.parse_args()
    flags = ["--workers", options.workers] if options.workers else []
    solve = _run_python if options.python else partial(_run_command, flags=flags)
    targets = _PYTHON_TARGETS if options.python else _COMMAND_TARGETS
    names = options.only or list(targets)
    if not targets.keys() >= set(names):
        parser.error(f"--only takes some of {list(targets)}")
    archive = subprocess.run(["git", "archive", options.commit], cwd=_ROOT, capture_output=True)
    if archive.returncode:
        parser.error(archive.stderr.decode().strip())

    runs: dict[str, tuple[list[Result], list[Result]]] = {name: ([], []) for name in names}
    with TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        trees = Path(folder), _ROOT
        for tree in trees:  # writes the bytecode, and is not timed
            solve(tree, targets["thermally-coupled"], 0)
        for seed in range(1, options.rounds + 1):
            for name in names:
                for tree, held in zip(trees, runs[name], strict=True):
                    held.append(solve(tree, targets[name], seed))
                    print(f"round {seed}, {name}: {held[-1]['wall']:.1f} s", file=sys.stderr)
    _print_table(runs, options.commit, options.python)


if __name__ == "__main__":
    main()
