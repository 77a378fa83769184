"""Real mpiexec jobs. TEST_MPIEXEC names another launcher than the mpich package's."""

import signal
import sys
import time

import pytest

from pyomo_dsdavb import InputError
from pyomo_dsdavb import _launcher as launcher
from tests.scripts.jobs import Job, entries, run_job, solve, wait_until
from tests.scripts.parallel_job import OPTIMUM, bowl, box


@pytest.mark.parametrize(("ranks", "workers"), [(1, 1), (2, 2)])
def test_every_rank_gets_the_design_and_one_prints(tmp_path, ranks, workers):
    journal = tmp_path / "journal"
    with Job(tmp_path, "plain", ranks, workers=workers, tee=True, journal=journal) as job:
        result = job.result()
    assert result["status"] == "locallyOptimal"
    assert result["loaded"] == pytest.approx({"n": 7, "m": 3, "x": 0.5}, abs=1e-5)
    assert job.output.count("f_B") == 1
    assert {entry["worker"] for entry in entries(journal)} == set(range(ranks * workers))


@pytest.fixture(scope="module")
def serial_cost():
    from flowsheets.thermally_coupled import build

    return solve(build()).objective


@pytest.mark.parametrize(
    ("ranks", "workers"),
    [(2, 1), *(pytest.param(*p, marks=pytest.mark.slow) for p in [(4, 1), (None, 2)])],
)
def test_case_1_reaches_the_serial_cost(tmp_path, serial_cost, ranks, workers):
    journal = tmp_path / "journal"
    at_once = {} if ranks else {"evaluation_timeout": 600}  # else workers wait for the descent
    result = run_job(tmp_path, "case1", ranks, workers=workers, journal=journal, **at_once)
    assert result["objective"] == pytest.approx(serial_cost, rel=5e-4)
    assert result["loaded"] == pytest.approx(result["objective"])
    done = entries(journal)
    assert any(
        min(nlp["finished"], trial["finished"]) - max(nlp["started"], trial["started"]) > 0.005
        for nlp in done
        if nlp["task"] == "nlp"
        for trial in done
        if trial["search"] == "detl"
    )


def test_a_builder_is_loaded_on_every_rank(tmp_path):
    result = run_job(tmp_path, "builder", 2)
    assert (result["loaded"], result["objective"]) == ({"n": 4}, pytest.approx(9))


def test_groups_solve_apart_and_leave_the_users_messages_alone(tmp_path):
    with Job(tmp_path, "plain", 4, split=True) as job:
        assert job.wait() == 0, job.output
    for result in job.results():
        assert result["objective"] == pytest.approx(OPTIMUM, rel=1e-5)
        assert result["heard"] == "the user's own message"
    for group in (0, 1):
        assert {entry["worker"] for entry in entries(tmp_path / f"journal{group}")} == {0, 1}


@pytest.mark.parametrize("rank", [0, 1])
def test_evaluations_that_raise_on_one_rank_only_fail(tmp_path, rank):
    journal = tmp_path / "journal"
    result = run_job(tmp_path, f"raises@{rank}", 2, journal=journal)
    assert result["objective"] is not None
    failures = [entry for entry in entries(journal) if "no licence" in entry.get("message", "")]
    assert {entry["worker"] for entry in failures} == {rank}


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ("other_bounds@1", "InputError: Rank 1 built a different problem"),
        ("no_objective@0", "InputError: On rank 0: "),
        ("no_objective@1", "InputError: On rank 1: "),
        ("wrong_answer@1", "InputError: On rank 1: The BlackBox's evaluate returned '?'"),
        ("exits@0", "SystemExit: the simulator quit"),
    ],
)
def test_an_error_on_one_rank_is_raised_on_all(tmp_path, scenario, words):
    assert words in run_job(tmp_path, scenario, 2)["error"]


def test_a_journal_that_rank_0_refuses_ends_all_ranks(tmp_path):
    notes = tmp_path / "notes"
    notes.write_text("not a journal\n")
    assert "is not a journal" in run_job(tmp_path, "plain", 2, journal=notes)["error"]


def test_a_script_that_raises_on_one_rank_before_the_solve_ends_the_job(tmp_path):
    with Job(tmp_path, "script_raises@1", 2) as job:
        assert job.wait() != 0
    assert "no licence on rank 1" in job.output


def test_an_evaluation_that_hangs_costs_no_rank(tmp_path):
    result = run_job(tmp_path, "hangs_once@1", 2, evaluation_timeout=1)
    assert result["objective"] == pytest.approx(OPTIMUM, rel=1e-5)
    assert (tmp_path / "hung").exists()


def test_waiting_ranks_sleep_and_a_signal_to_any_of_them_ends_the_run(tmp_path):
    journal = tmp_path / "journal"
    with Job(tmp_path, "sleeps", 2, journal=journal) as job:
        wait_until(lambda: entries(journal, "start") and job.rank(1).children())
        ranks = [job.rank(0), job.rank(1)]
        before = [sum(rank.cpu_times()[:2]) for rank in ranks]
        time.sleep(1.5)
        for rank, seconds in zip(ranks, before, strict=True):
            assert sum(rank.cpu_times()[:2]) - seconds < 0.25
        ranks[1].send_signal(signal.SIGTERM)
        assert job.result()["stop_reason"] == "interrupted"


def test_a_killed_rank_ends_the_job_and_fewer_ranks_resume_it(tmp_path):
    journal = tmp_path / "journal"
    with Job(tmp_path, "plain", 2, journal=journal) as job:
        wait_until(lambda: entries(journal))
        job.rank(1).kill()
        assert job.wait() != 0
    assert solve(box(), journal=journal).objective == pytest.approx(OPTIMUM, rel=1e-5)


def test_a_rank_that_falls_silent_is_named_and_a_busy_one_is_not(tmp_path):
    log = tmp_path / "log0"
    with Job(tmp_path, "sleeps", 3, silence=3, journal=tmp_path / "journal") as job:
        wait_until(lambda: entries(tmp_path / "journal", "start"))
        job.rank(2).suspend()
        wait_until(lambda: "Rank 2 has been silent" in log.read_text())
        time.sleep(1)
        assert "Rank 1" not in log.read_text()


def test_a_crowd_of_workers_shares_messages_and_keeps_the_limit(tmp_path):
    journal = tmp_path / "journal"
    options = {"workers": 8, "strategy": "detl", "max_evaluations": 300, "journal": journal}
    assert run_job(tmp_path, "plain", 2, **options)["evaluations"] == 300
    done = entries(journal)
    assert {entry["worker"] for entry in done} == set(range(16))
    for entry in done:
        point = dict(zip("nmx", entry["y"] + entry["x"], strict=True))
        assert entry["objective"] == pytest.approx(bowl(point)[0])


@pytest.mark.parametrize("name", ["PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK"])
def test_launchers_are_recognised(monkeypatch, name):
    assert (launcher.is_launched(), launcher.rank()) == (False, 0)
    monkeypatch.setenv(name, "3")
    assert (launcher.is_launched(), launcher.rank()) == (True, 3)


def test_a_slurm_step_of_one_task_needs_no_mpi4py(monkeypatch):
    monkeypatch.setenv("PMIX_RANK", "0")
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "1")
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    assert solve(box()).objective == pytest.approx(OPTIMUM, rel=1e-5)


@pytest.mark.parametrize(
    ("variables", "is_launched", "size"),
    [
        ("SLURM_NTASKS=8", False, None),
        ("SLURM_STEP_NUM_TASKS=8", False, None),
        ("PMIX_RANK=0 SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=1", True, 1),
        ("PMI_RANK=0 SLURM_STEP_NUM_TASKS=1", True, 1),
        ("PMIX_RANK=0 SLURM_STEP_NUM_TASKS=4", True, 4),
        ("PMIX_RANK=0 SLURM_NTASKS=1", True, None),
        ("PMI_RANK=0 PMI_SIZE=4 SLURM_STEP_NUM_TASKS=1", True, 4),  # mpiexec inside a step
        ("PALS_RANKID=0 SLURM_STEP_NUM_TASKS=1", True, None),
    ],
)
def test_what_slurm_tells_of_the_ranks(monkeypatch, variables, is_launched, size):
    for pair in variables.split():
        monkeypatch.setenv(*pair.split("="))
    assert (launcher.is_launched(), launcher.size()) == (is_launched, size)


def test_an_mpi_without_idup_works(tmp_path):
    result = run_job(tmp_path, "plain", 2, no_idup=True)
    assert result["objective"] == pytest.approx(OPTIMUM, rel=1e-5)


def test_a_launcher_without_mpi4py_names_the_remedy(monkeypatch):
    monkeypatch.setenv("PMI_RANK", "0")
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(InputError, match=r"pip install mpi4py"):
        solve(box())


def test_the_launcher_of_another_mpi_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("MV2_COMM_WORLD_RANK", "0")
    monkeypatch.setenv("MV2_COMM_WORLD_SIZE", "2")
    assert "each rank would solve alone" in run_job(tmp_path, "plain")["error"]


def test_comm_must_be_a_communicator():
    with pytest.raises(InputError, match="comm='world' is not valid"):
        solve(box(), comm="world")
