"""Local workers."""

import itertools
import multiprocessing
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks.public_problems import reactor_series
from pyomo_dsdavb import BlackBox, Builder, InputError
from pyomo_dsdavb.execution.serial import Inline
from pyomo_dsdavb.execution.workers import deferred
from pyomo_dsdavb.record.reading import read_record
from tests.problem.simulation.test_feasible_path import tanks
from tests.scripts.jobs import Job, entries, solve, wait_until
from tests.scripts.parallel_job import OPTIMUM, box, hill, is_first, slow_box

RECEIVE = Inline.receive  # does one task in this process


@pytest.fixture(autouse=True)
def no_process_is_left():
    before = psutil.Process().children(recursive=True)
    yield
    assert set(psutil.Process().children(recursive=True)) <= set(before)


def test_each_worker_is_a_process_and_the_design_is_loaded(tmp_path):
    target = box(lambda point: (tmp_path / str(os.getpid())).touch())
    run = solve(target, workers=3)
    assert run.status == "locallyOptimal"
    assert target.point == pytest.approx({"n": 7, "m": 3, "x": 0.5}, abs=1e-5)
    assert len({int(file.name) for file in tmp_path.iterdir()} - {os.getpid()}) == 3


@pytest.mark.parametrize("workers", [1, 2])
def test_blas_has_one_thread_only_while_solving(workers, tmp_path):
    def threads():
        return max(pool["num_threads"] for pool in threadpool_info())

    with threadpool_limits(2):
        target = box(lambda point: (tmp_path / str(threads())).touch())
        solve(target, workers=workers, max_evaluations=4)
        assert threads() == 2
    assert [file.name for file in tmp_path.iterdir()] == ["1"]


@pytest.mark.parametrize(
    "strategy", ["paper", "dsda_vb", "detl", "nested", "sequential", "enumerate"]
)
def test_every_strategy_runs_on_workers(strategy):
    run = solve(box(), workers=2, strategy=strategy)
    assert run.objective == pytest.approx(OPTIMUM, rel=0.05)


def test_workers_start_from_any_thread():
    with ThreadPoolExecutor(1) as threads:
        run = threads.submit(solve, box(), workers=2).result()
    assert run.objective == pytest.approx(OPTIMUM, rel=1e-5)


def test_the_caller_learns_from_its_workers_that_a_builder_maximises(tmp_path):
    journal = tmp_path / "journal"
    run = solve(Builder(hill, {"n": (1, 6)}), workers=2, journal=journal)
    assert (run.discrete, run.objective) == ({"n": 4}, pytest.approx(9))
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:-1]))
    killed = read_record(journal)
    assert (killed["sense"], killed["objective"]) == ("maximize", pytest.approx(9))


def test_a_killed_workers_task_is_repeated_and_the_result_says_so(tmp_path, caplog):
    target = box(lambda _: is_first(tmp_path, "killed") and os.kill(os.getpid(), signal.SIGKILL))
    run = solve(target, workers=2, journal=tmp_path / "journal")
    assert (run.status, run.objective) == ("locallyOptimal", pytest.approx(OPTIMUM, rel=1e-5))
    assert run.to_dict()["failed_simulations"] == 0
    assert run.warnings == ["A worker died with signal 9. A new one repeated its task."]
    assert caplog.text.count("died with signal 9") == 1
    assert solve(target, journal=tmp_path / "journal").warnings == run.warnings


def test_a_task_that_kills_every_worker_fails_with_a_warning():
    def evaluate(point):
        return (point["n"], []) if point["n"] > 1 else os._exit(3)

    run = solve(BlackBox(evaluate, {"n": (1, 4)}), workers=2)
    assert (run.status, run.objective) == ("feasible", 2)
    assert "died 3 times, last with exit code 3" in run.warnings[-1]


def test_a_function_that_fails_for_one_worker_only_gives_a_warning(tmp_path):
    points = []
    solve(box(points.append), workers=1, strategy="detl", max_evaluations=1)
    first_trial, calls = points[0], []  # each worker gets its own copy of `calls`

    def check(point):
        """The worker that gets the first trial is the one that checks the function."""
        calls.append(point)
        if calls[0] == first_trial:
            wait_until((tmp_path / "licensed").exists)
            raise OSError("no licence")
        (tmp_path / "licensed").touch()

    run = solve(box(check), workers=2, strategy="detl", max_evaluations=200)
    assert run.objective is not None
    assert any("every point that one worker tried" in text for text in run.warnings)


def test_a_function_that_fails_for_all_workers_raises():
    with pytest.raises(RuntimeError, match=r"(?s)KeyError: 'm'.*test_workers\.py"):
        solve(BlackBox(lambda point: (point["m"], []), {"n": (1, 99)}), workers=2)


def test_running_out_of_memory_is_no_silent_failure():
    def evaluate(point):
        if point["n"] == 1:
            raise MemoryError
        return point["n"], []

    assert "out of memory" in solve(BlackBox(evaluate, {"n": (1, 4)})).warnings[-1]


def test_a_death_is_noticed_while_a_process_of_the_worker_holds_its_pipe(tmp_path):
    def die_after_forking(point):
        if is_first(tmp_path, "killed"):
            multiprocessing.get_context("fork").Process(target=time.sleep, args=(600,)).start()
            os._exit(3)

    run = solve(box(die_after_forking), workers=2, strategy="dsda_vb")
    assert run.objective == pytest.approx(OPTIMUM, rel=1e-5)


def test_the_run_goes_on_when_all_workers_are_killed_from_outside(tmp_path):
    journal = tmp_path / "journal"
    with Job(tmp_path, "plain", workers=2, journal=journal) as job:
        wait_until(lambda: entries(journal))
        for worker in job.rank(0).children():
            worker.kill()
        assert job.result()["objective"] == pytest.approx(OPTIMUM, rel=1e-5)
        assert "A new one repeated its task" in job.output


def test_workers_and_their_simulators_die_with_the_parent(tmp_path):
    with Job(tmp_path, "hangs", workers=2) as job:
        wait_until(lambda: len(job.processes()) == 5)
        job.process.kill()
        assert job.wait() == -signal.SIGKILL


def test_bad_input_in_a_worker_ends_the_run_with_that_error():
    with pytest.raises(InputError, match=r"^The BlackBox's evaluate returned 'oops'"):
        solve(BlackBox(lambda point: "oops", {"n": (1, 9)}), workers=2)


def test_an_exit_in_a_worker_ends_the_run_with_its_traceback():
    with pytest.raises(RuntimeError, match=r"(?s)SystemExit: gone.*test_workers\.py"):
        solve(box(lambda point: sys.exit("gone")), workers=2)


def test_trials_go_on_during_an_nlp_and_neighbours_are_solved_side_by_side(tmp_path):
    solve(slow_box(), workers=4, journal=tmp_path / "journal")
    done = entries(tmp_path / "journal")
    beside_an_nlp = {
        (other["search"], other["task"])
        for nlp in done
        for other in done
        if nlp["task"] == "nlp" and nlp["started"] < other["started"] < nlp["finished"]
    }
    assert beside_an_nlp == {("detl", "simulation"), ("dsda", "nlp")}


@pytest.mark.parametrize(
    ("options", "forks"), [({}, False), ({"evaluation_timeout": 600}, True)], ids=["plain", "timed"]
)
def test_a_short_run_on_a_model_forks_only_to_enforce_a_timeout(
    options, forks, monkeypatch, tmp_path
):
    monkeypatch.setattr(deferred, "_ALONE_SECONDS", 600)
    fork = Mock(wraps=os.fork)
    monkeypatch.setattr(os, "fork", fork)
    run = solve(reactor_series(5), workers=2, journal=tmp_path / "journal", **options)
    assert (run.objective, fork.called) == (pytest.approx(3.06201, rel=1e-5), forks)
    assert entries(tmp_path / "journal", "start")[0]["workers"] == 2


def test_workers_take_over_a_run_on_a_model_once_it_lasts(monkeypatch, tmp_path):
    def receive_slowly(*arguments):
        if next(done) == 2:
            monkeypatch.setattr(deferred, "_ALONE_SECONDS", 0)
        return RECEIVE(*arguments)

    done = itertools.count()
    monkeypatch.setattr(deferred, "_ALONE_SECONDS", 600)
    monkeypatch.setattr(Inline, "receive", receive_slowly)
    run = solve(reactor_series(10), workers=2, journal=tmp_path / "journal")
    assert (run.status, run.objective) == ("locallyOptimal", pytest.approx(2.88954, rel=1e-5))
    assert next(done) == 3
    assert {entry["worker"] for entry in entries(tmp_path / "journal")} == {0, 1}


@pytest.mark.parametrize(("idle_seconds", "forked_after"), [(600, "a descent"), (0, "nothing")])
def test_workers_wait_for_a_serial_descent_but_not_for_long(
    idle_seconds, forked_after, monkeypatch
):
    monkeypatch.setattr(deferred, "_ALONE_SECONDS", 0)
    monkeypatch.setattr(deferred, "_IDLE_SECONDS", idle_seconds)
    alone = Mock(wraps=RECEIVE)
    monkeypatch.setattr(Inline, "receive", lambda *arguments: alone(*arguments))
    monkeypatch.setattr(os, "fork", fork := Mock(wraps=os.fork))
    m = tanks()
    assert solve(m, design_vars=[m.volume], workers=2).status == "locallyOptimal"
    assert fork.called
    assert alone.call_count > 3 if forked_after == "a descent" else not alone.called


def test_a_run_that_cannot_fork_when_it_lasts_goes_on_alone(monkeypatch, caplog):
    def receive_slowly(*arguments):
        monkeypatch.setattr(deferred, "_ALONE_SECONDS", 0)
        return RECEIVE(*arguments)

    monkeypatch.setattr(deferred, "_ALONE_SECONDS", 600)
    monkeypatch.setattr(Inline, "receive", receive_slowly)
    monkeypatch.setattr(os, "fork", Mock(side_effect=BlockingIOError(11, "no processes left")))
    assert solve(reactor_series(5), workers=2).objective == pytest.approx(3.06201, rel=1e-5)
    assert caplog.text.count("no processes left") == 1
