"""Many models in one process, on workers and under MPI."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import pytest

from pyomo_dsdavb import Batch, BlackBox, InputError, Ranking, __version__
from tests.scripts.parallel_job import is_first

MPIEXEC = os.environ.get("TEST_MPIEXEC") or Path(sys.executable).with_name("mpiexec")


def builders():
    """Local functions, so that they are pickled whole."""

    def priced(price):
        return BlackBox(lambda p: (p["n"] + price / p["n"], []), {"n": (1, 9)})

    def slow():
        return BlackBox(lambda p: (time.sleep(0.05) or -p["n"], []), {"n": (1, 10**6)}), {
            "strategy": "enumerate"
        }

    return priced, slow


def test_a_model_that_raises_or_kills_its_worker_spares_the_others():
    priced, _ = builders()
    builds = {"dies": lambda: os._exit(7), "raises": lambda: 1 / 0, "a": partial(priced, 16)}
    with Batch(workers=2) as batch:
        runs = batch.solve(builds | {"b": partial(priced, 49)})
    assert {name: run.discrete["n"] for name, run in runs.items()} == {"a": 4, "b": 7}
    assert "7" in batch.failures["dies"] and "ZeroDivisionError" in batch.failures["raises"]
    assert batch.stop_reason == "finished" and "died 3 times" in batch.warnings[0]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_signal_to_a_worker_changes_no_answer(tmp_path, number):
    def build():
        def evaluate(point):
            if is_first(tmp_path, "signalled"):
                os.kill(os.getpid(), number)
            return point["n"] + 49 / point["n"], []

        return BlackBox(evaluate, {"n": (1, 30)})

    for _ in range(2):  # the second time from the journal
        with Batch(workers=2, journal=tmp_path / "journal") as batch:
            run = batch.solve({"a": build})["a"]
            notes = batch.ranking({"problem": "p", "flowsheets": []}, Ranking).to_dict()["notes"]
        assert (run.status, run.objective, batch.failures) == ("locallyOptimal", 14, {})
        died = ["A worker died with signal 9. A new one repeated its task."]
        assert run.warnings == (died if number == signal.SIGKILL else [])
        assert notes == batch.warnings == [f"a: {text}" for text in run.warnings]


def test_failures_drop_a_name_that_later_succeeds():
    priced, _ = builders()
    with Batch(workers=1) as batch:
        batch.solve({"a": lambda: 1 / 0, "b": sys.exit})
        assert set(batch.failures) == {"a", "b"}
        batch.solve({"a": partial(priced, 4)})
    assert set(batch.failures) == {"b"}


def test_a_doubt_gives_one_status_in_the_progress_and_the_run(capsys):
    priced, _ = builders()
    doubts = dict.fromkeys("ab", lambda run: "It is at the end." if run.discrete["n"] == 9 else "")
    with Batch(workers=1, tee=True) as batch:
        runs = batch.solve({"a": partial(priced, 4), "b": partial(priced, 900)}, doubts=doubts)
    shown = [line.split()[-1] for line in capsys.readouterr().out.splitlines()]
    assert shown == [run.status for run in runs.values()] == ["locallyOptimal", "feasible"]
    assert runs["b"].message == "It is at the end."


@pytest.mark.parametrize("workers", [1, 2])
def test_the_time_limit_ends_a_build_and_names_the_interrupted_solves(workers):
    priced, _ = builders()
    with Batch(workers=workers, time_limit=2) as batch:
        builds = {"quick": partial(priced, 4), "endless": partial(time.sleep, 600)}
        assert list(batch.solve(builds)) == ["quick"]
        assert batch.solve(builds) == {}  # too late to begin, which changes nothing
        summary = batch.ranking({"problem": "p", "flowsheets": []}, Ranking).summary()
    assert (batch.stop_reason, batch.interrupted, batch.failures) == ("time_limit", ["endless"], {})
    assert "interrupted these solves: endless" in summary
    assert batch.seconds < 10


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_the_best_designs_and_starts_no_more(workers):
    priced, slow = builders()
    with Batch(workers=workers) as batch:
        batch.solve({str(n): partial(priced, 4) for n in range(4)})  # until the workers are up
        threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        runs = batch.solve(dict.fromkeys("abc", slow))
        assert batch.solve({"d": partial(priced, 4)}) == {}
    assert batch.stop_reason == "interrupted" and not batch.failures
    assert runs["a"].status == "feasible" and "c" not in runs
    assert sorted(batch.interrupted) == ["a", "b"][:workers]


def test_spawned_workers_solve_a_batch(monkeypatch):
    monkeypatch.setenv("HYBRID_DSDA_START_METHOD", "spawn")
    priced, _ = builders()
    caller = os.getpid()
    with Batch(workers=2) as batch:
        runs = batch.solve({"a": lambda: priced(4 if os.getpid() == caller else 16)})
    assert (runs["a"].discrete, batch.warnings) == ({"n": 4}, [])


def test_the_journal_answers_only_for_the_same_mark_and_options(tmp_path):
    priced, _ = builders()

    def solved(price, mark, **options):
        with Batch(workers=1, journal=tmp_path / "journal") as batch:
            runs = batch.solve({"a": partial(priced, price)}, marks={"a": mark}, **options)
        return runs["a"].discrete["n"]

    assert solved(4, "one") == 2
    with (tmp_path / "journal").open("a") as file:
        file.write('{"key":"torn')
    assert [solved(9, "one"), solved(9, "two"), solved(16, "two", seed=3)] == [2, 3, 4]
    with pytest.raises(InputError, match="Pass it to the Batch"):
        solved(4, "one", workers=2)


@pytest.mark.parametrize("change", ["mark", "release"])
def test_a_journal_of_a_changed_model_says_so_and_keeps_its_lines(tmp_path, change):
    priced, _ = builders()
    journal = tmp_path / "journal"
    with Batch(workers=1, journal=journal) as batch:
        batch.solve({"a": partial(priced, 4)}, marks={"a": "old"})
    if change == "release":
        journal.write_text(journal.read_text().replace(f'"{__version__}"', '"0.0.1"'))
    written = journal.read_bytes()
    with Batch(workers=1, journal=journal) as batch:
        mark = "new" if change == "mark" else "old"
        assert batch.solve({"a": partial(priced, 9)}, marks={"a": mark})["a"].objective == 6
    assert "another model or release" in batch.warnings[0]
    assert journal.read_bytes().startswith(written)


def test_ranks_share_the_models_and_all_get_the_runs(tmp_path):
    (tmp_path / "job.py").write_text("""
import json, os, time
from functools import partial
from mpi4py import MPI
from pyomo_dsdavb import Batch, BlackBox

def build(price):
    open(f"parent-{os.getppid()}", "w").close()
    return BlackBox(lambda p: (p["n"] + price / p["n"], []), {"n": (1, 9)})

with Batch(journal="journal") as batch:
    runs = batch.solve({str(n): partial(build, n * n) for n in (2, 3, 4)})
    runs |= batch.solve({"5": partial(build, 25)})
json.dump([run.discrete["n"] for run in runs.values()], open(f"rank-{MPI.COMM_WORLD.rank}", "w"))
""")
    command = [MPIEXEC, "-n", "2", sys.executable, "job.py"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    assert [json.loads((tmp_path / f"rank-{n}").read_text()) for n in (0, 1)] == [[2, 3, 4, 5]] * 2
    assert len(list(tmp_path.glob("parent-*"))) == 2
