"""Workers that are fresh interpreters, as on Windows and macOS."""

import importlib
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

from benchmarks.public_problems import reactor_series
from pyomo_dsdavb import BlackBox, InputError
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.evaluations import Evaluations
from pyomo_dsdavb.execution.workers import start_method
from pyomo_dsdavb.execution.workers.deferred import start_workers
from pyomo_dsdavb.plugin.options import new_config
from pyomo_dsdavb.plugin.setup import Recipe
from pyomo_dsdavb.search.points import Task
from tests.scripts import jobs
from tests.scripts.jobs import Job, entries, run_job, solve, wait_until

SCRIPTS = Path(jobs.__file__).parent
RANGE = {"n": (1, 9)}


@pytest.fixture(autouse=True)
def spawning(monkeypatch):
    monkeypatch.setenv(start_method.VARIABLE, "spawn")
    before = psutil.Process().children(recursive=True)
    yield
    assert set(psutil.Process().children(recursive=True)) <= set(before)


@pytest.fixture
def unguarded(monkeypatch, tmp_path):
    """Starts a script on a Python that lacks what Windows lacks."""
    monkeypatch.delenv(start_method.VARIABLE)
    monkeypatch.setenv("PYTHONPATH", str(SCRIPTS / "without_posix"), prepend=os.pathsep)
    return lambda scenario, **options: Job(
        tmp_path, scenario, script=SCRIPTS / "unguarded_job.py", **options
    )


@pytest.fixture
def module(monkeypatch, tmp_path):
    """Imports a user's module, which a worker imports again; there `IS_WORKER` is true."""

    def imported(text):
        head = f"import os, time\nIS_WORKER = os.getpid() != {os.getpid()}\nPRICE = 1.0\n"
        body = "\ndef cost(point):\n    return PRICE + (point['n'] - 7) ** 2, []\n"
        (tmp_path / "users_module.py").write_text(head + text + body)
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module("users_module")

    yield imported
    del sys.modules["users_module"]


@pytest.mark.parametrize(
    ("platform", "method", "chosen", "spawns"),
    [
        ("linux", None, "", False),
        ("linux", "spawn", "", True),
        ("linux", "spawn", "fork", False),
        ("linux", None, "spawn", True),
        ("darwin", None, "", True),
    ],
)
def test_the_route(monkeypatch, platform, method, chosen, spawns):
    with monkeypatch.context() as patch:
        patch.setenv(start_method.VARIABLE, chosen)
        patch.setattr(multiprocessing, "get_start_method", lambda allow_none: method)
        patch.setattr(sys, "platform", platform)
        assert start_method.is_spawning() == spawns


def test_a_route_that_the_system_lacks_is_refused(monkeypatch):
    monkeypatch.setenv(start_method.VARIABLE, "fork")
    monkeypatch.delattr(os, "fork")
    with pytest.raises(InputError, match=r"fork is not possible here\. Set it to spawn"):
        solve(BlackBox(lambda point: (0, []), RANGE))


def test_without_posix_a_dead_and_a_hung_worker_are_replaced(unguarded):
    with unguarded("faults", workers=2, strategy="dsda_vb", evaluation_timeout=1) as job:
        assert job.result()["objective"] == pytest.approx(1.25, rel=1e-5)
    assert job.output.count("the script runs") == 1
    assert "exit code 3" in job.output
    assert "longer than evaluation_timeout" in job.output


def test_without_posix_workers_and_their_simulators_die_with_the_parent(unguarded, tmp_path):
    with unguarded("hangs", workers=2) as job:
        wait_until((tmp_path / "hung").exists)
        job.process.kill()
        assert job.wait() == -signal.SIGKILL


def test_without_posix_ctrl_c_for_all_processes_gives_the_best_design(unguarded, tmp_path):
    journal = tmp_path / "journal"
    with unguarded("slow", workers=2, strategy="detl", journal=journal) as job:
        wait_until(lambda: any(entry["violation"] == 0 for entry in entries(journal)))
        for process in job.processes():
            process.send_signal(signal.SIGINT)
        result = job.result()
    assert (result["stop_reason"], result["status"]) == ("interrupted", "feasible")
    assert "worker" not in job.output


def test_without_posix_one_process_interrupts_python_code(unguarded):
    with unguarded("spins", evaluation_timeout=0.5) as job:
        assert job.result()["objective"] == pytest.approx(1.25, rel=1e-5)


def test_ranks_spawn_their_workers(tmp_path):
    result = run_job(tmp_path, "builder", 2)
    assert (result["loaded"], result["objective"]) == ({"n": 4}, pytest.approx(9))


def test_a_target_file_runs_once_and_its_workers_print(tmp_path):
    file = tmp_path / "plant.py"
    file.write_text(
        "import os, pyomo.environ as pyo, pyomo_dsdavb\n"
        "print('imported')\n"
        "CALLER = os.getpid()\n"
        "pyo.units.load_definitions_from_strings(['ducat = [gold]'])\n"
        "def model(n):\n"
        "    print('in the caller' if os.getpid() == CALLER else 'in a worker')\n"
        "    m = pyo.ConcreteModel()\n"
        "    m.x = pyo.Var(bounds=(1, 2), units=pyo.units.ducat)\n"
        "    m.cost = pyo.Objective(expr=m.x * (1 + (n - 3) ** 2))\n"
        "    return m\n"
        "def target():\n"
        "    return pyomo_dsdavb.Builder(model, {'n': (1, 4)})\n"
    )
    result = tmp_path / "result.json"
    words = ["solve", f"{file}:target", "--workers", "2", "--json", result]
    done = subprocess.run(
        [sys.executable, "-m", "pyomo_dsdavb", *words], capture_output=True, text=True
    )
    assert json.loads(result.read_text())["objective"] == pytest.approx(1)
    assert (done.stdout + done.stderr).count("imported") == 1
    assert "in a worker" in done.stdout


def test_the_caller_works_on_a_model_until_a_worker_is_up():
    recipe = Recipe(reactor_series(5), new_config())
    problem = recipe()
    y = problem.space.repair((5, 5), [0, 1])
    task = Task(y, problem.space.continuous.middle, box=problem.space.continuous)
    workers = start_workers(Evaluations(problem, recipe), Budget(), 2, may_work=True)
    try:
        workers.send(0, task)
        (own,) = workers.receive(0)
        assert workers.ready == 1
        wait_until(lambda: workers.receive(0) or workers.ready == 2)
        workers.send(1, task)
        replies = []
        wait_until(lambda: replies.extend(workers.receive(0)) or replies)
    finally:
        workers.close()
    assert replies[0].worker == 1
    assert replies[0].result[0].objective == pytest.approx(own.result[0].objective)


def test_a_slow_start_is_no_timeout(module, caplog):
    box = BlackBox(module("time.sleep(IS_WORKER * 2)").cost, RANGE)
    run = solve(box, workers=2, evaluation_timeout=1)
    assert (run.objective, run.to_dict()["failed_simulations"], caplog.text) == (1, 0, "")


def test_a_start_that_hangs_ends_at_the_time_limit(module):
    run = solve(
        BlackBox(module("time.sleep(IS_WORKER * 600)").cost, RANGE), workers=2, time_limit=1
    )
    assert (run.stop_reason, run.to_dict()["failed_simulations"]) == ("time_limit", 0)
    assert run.seconds < 60


def test_what_cannot_be_pickled_gives_one_warning(caplog):
    lock = threading.Lock()
    run = solve(BlackBox(lambda point: (point["n"] + lock.locked(), []), RANGE), workers=2)
    assert (run.objective, len(caplog.records)) == (1, 1)
    assert "cannot pickle '_thread.lock'" in caplog.text
    assert "inside the function" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("assert not IS_WORKER, 'no licence'", "AssertionError: no licence"),
        ("PRICE += IS_WORKER", "differs from the original"),
        pytest.param("IS_WORKER and os._exit(7)", "die with exit code 7", marks=pytest.mark.slow),
    ],
    ids=["raises", "differs", "dies"],
)
def test_workers_that_cannot_have_the_problem_give_one_warning(module, caplog, text, cause):
    run = solve(BlackBox(module(text).cost, RANGE), workers=2)
    assert (run.objective, len(caplog.records)) == (1, 1)
    assert cause in caplog.text
