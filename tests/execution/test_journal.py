"""Recording and resuming."""

import codecs
import io
import json
import random
import shutil
import time
from pathlib import Path

import numpy as np
import pytest

from benchmarks.public_problems import REACTOR_OPTIMA, reactor_series
from pyomo_dsdavb import InputError
from pyomo_dsdavb.record.entries import RUN_JOURNAL, Lines, encoded, evaluation_entry
from pyomo_dsdavb.record.reading import read_record
from pyomo_dsdavb.record.replay import Replay
from pyomo_dsdavb.search.points import Box, Evaluation, Outcome, Task
from tests.scripts.jobs import Job, entries, solve, wait_until
from tests.scripts.parallel_job import OPTIMUM, box, fail

SAMPLE = Path(__file__).parents[1] / "samples" / "journal_v1.jsonl"


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


def assert_finished(run):
    assert (run.status, run.objective) == ("locallyOptimal", pytest.approx(OPTIMUM, rel=1e-5))


def test_a_finished_run_is_returned_without_evaluating_or_writing(journal):
    first = solve(box(), journal=journal).to_dict()
    written, calls = journal.read_bytes(), []
    target = box(calls.append)
    assert solve(target, journal=journal).to_dict() == first == read_record(journal)
    assert (calls, journal.read_bytes()) == ([], written)
    assert target.point == first["discrete"] | first["continuous"]


def test_a_model_is_loaded_from_the_journal_alone(journal):
    solve(reactor_series(5), journal=journal)
    model = reactor_series(5)
    run = solve(model, journal=journal)
    assert model.total_volume() == pytest.approx(REACTOR_OPTIMA[5], rel=1e-5)
    run.load(1)
    assert model.total_volume() == pytest.approx(run.to_dict()["designs"][1]["objective"])


def test_another_seed_searches_on(journal):
    first = solve(box(), journal=journal).to_dict()
    second = solve(box(), journal=journal, seed=1).to_dict()
    assert second["evaluations"] > first["evaluations"]


def test_a_resumed_run_repeats_no_finished_evaluation(journal):
    assert solve(box(), journal=journal, max_evaluations=60).stop_reason == "max_evaluations"
    written, before = journal.read_bytes(), entries(journal)
    assert_finished(solve(box(), journal=journal))
    assert journal.read_bytes().startswith(written)

    def finished(done):
        return {
            (*entry["y"], *(entry["x"] if entry["task"] == "simulation" else ()))
            for entry in done
            if entry["outcome"] in ("simulated", "stationary")
        }

    assert {len(key) for key in finished(before)} == {2, 3}  # NLPs and simulations
    # Any run solves its best structure again, from other starts.
    assert finished(before) & finished(entries(journal)[len(before) :]) <= {(7, 3)}


def test_an_nlp_that_a_limit_cut_short_is_not_held_against_its_structure(journal):
    for limit in range(1, 5):
        solve(box(), journal=journal, max_evaluations=limit, strategy="dsda_vb")
    assert [entry["cut"] for entry in entries(journal)] == [True] * 4
    assert_finished(solve(box(), journal=journal, strategy="dsda_vb"))


@pytest.mark.slow
def test_after_kills_at_random_moments_the_run_finishes(tmp_path, journal):
    rng = random.Random(1)
    for workers in (1, 2, 1, 2):
        count = len(entries(journal))
        with Job(tmp_path, "plain", workers=workers, journal=journal) as job:
            wait_until(lambda count=count: len(entries(journal)) > count + 3)
            time.sleep(rng.uniform(0, 0.05))
            job.process.kill()
            job.wait()
        killed = read_record(journal)
        assert killed["stop_reason"] == "killed"
        copy = shutil.copy(journal, tmp_path / "copy")
        start = solve(box(fail), journal=copy, time_limit=0)
        assert start.objective == killed["objective"]
    assert_finished(solve(box(), journal=journal))


def test_a_journal_torn_at_any_byte_resumes_from_its_best(journal):
    solve(box(), journal=journal)
    whole, rng = journal.read_bytes(), random.Random(2)
    line_end = whole.index(b"\n", 3000)
    cuts = [0, 5, 100, line_end, line_end + 1, len(whole) - 9, *rng.sample(range(len(whole)), 8)]
    for cut in cuts:
        journal.write_bytes(whole[:cut])
        found = [entry["objective"] for entry in entries(journal) if entry["violation"] == 0]
        start = solve(box(), journal=journal, time_limit=0).objective
        assert not found or start <= min(found) * (1 + 1e-7)
        assert_finished(solve(box(), journal=journal))
        assert read_record(journal)["status"] == "locallyOptimal"


def test_a_killed_run_has_a_record_like_a_finished_one(journal):
    finished = solve(box(), journal=journal).to_dict()
    journal.write_bytes(journal.read_bytes()[:-20])
    killed = read_record(journal)
    assert killed.keys() == finished.keys()
    assert (killed["status"], killed["certificate"]) == ("feasible", None)
    for key in ("objective", "discrete", "continuous", "bounds", "evaluations", "restarts"):
        assert killed[key] == finished[key]
    steps = [[step["objective"] for step in record["history"]] for record in (killed, finished)]
    assert steps[0] == steps[1]


def test_a_killed_run_without_a_design_says_so(journal):
    solve(box(fail), journal=journal, max_evaluations=5)
    journal.write_bytes(journal.read_bytes()[:-20])
    killed = read_record(journal)
    assert (killed["status"], killed["objective"]) == ("noSolution", None)
    assert killed["failed_simulations"] == 5


def test_the_journal_of_another_problem_is_refused_by_name_and_kept(journal):
    solve(reactor_series(3), journal=journal, max_evaluations=1)
    journal.write_bytes(written := journal.read_bytes()[:-20])
    with pytest.raises(InputError, match="'reactor series 3', not 'reactor series 4'"):
        solve(reactor_series(4), journal=journal)
    changed = reactor_series(3)
    changed.volume[1].setub(9)
    with pytest.raises(InputError, match="cannot be resumed, as the model has changed"):
        solve(changed, journal=journal)
    assert journal.read_bytes() == written
    assert read_record(journal)["stop_reason"] == "killed"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: b"my notes", "is not a journal"),
        (lambda data: b'{"objective": 1}\n', "is not a journal"),
        (lambda data: data.replace(b'version":1', b'version":3', 1), "format version 3"),
        (lambda data: data.replace(b'{"kind":"eval', b"eval", 1), "damaged at line 3"),
        (lambda data: data.replace(b'"y":', b'"z":', 1), "line 3: it has no field 'y'"),
        (lambda data: data.replace(b'"y":[', b'"y":[1,', 1), "line 3: y or x has the wrong"),
        (lambda data: data.replace(b'"state":', b'"other":'), "it has no field 'state'"),
        (lambda data: data.decode().encode("utf-16"), "Save it as UTF-8"),
        (lambda data: data.replace(b"\n", b"\r"), "one entry on each line"),
        (lambda data: data[:-1] + b",\n", "it is not a JSON object"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_left_as_it_is(journal, change, words):
    journal.write_bytes(written := change(SAMPLE.read_bytes()))
    for use in (read_record, lambda path: solve(box(), journal=path)):
        with pytest.raises(InputError, match=words):
            use(journal)
    assert journal.read_bytes() == written


@pytest.mark.parametrize("name", ["", "missing/journal"])
def test_a_path_that_cannot_be_written_is_refused_before_the_search(tmp_path, name):
    with pytest.raises(InputError, match="Cannot use the journal"):
        solve(box(pytest.fail), journal=tmp_path / name)


def test_a_full_disk_gives_one_warning_and_the_design(caplog):
    assert_finished(solve(box(), journal="/dev/full"))
    assert caplog.text.count("No space left on device") == 1


def test_a_disk_that_fills_up_midway_leaves_a_journal_that_resumes(tmp_path, journal):
    with Job(tmp_path, "plain", journal=journal, room=5000) as job:
        assert job.result()["objective"] == pytest.approx(OPTIMUM, rel=1e-5)
    assert job.output.count("Cannot write the journal") == 1
    assert journal.stat().st_size == 5000
    assert_finished(solve(box(), journal=journal))


@pytest.mark.parametrize(
    "saved",
    [
        lambda data: data,
        lambda data: codecs.BOM_UTF8 + data.replace(b"\n", b"\r\n\r\n"),
        lambda data: data.rstrip(),
        lambda data: data + b"\0" * 512,
    ],
    ids=["as written", "by Notepad", "no last newline", "after a power cut"],
)
@pytest.mark.parametrize("version", [1, 2])
def test_each_format_version_is_read_and_resumed(journal, saved, version):
    sample = SAMPLE.with_name(f"journal_v{version}.jsonl")
    assert entries(sample, RUN_JOURNAL)[0]["format_version"] == version
    # A function's fingerprint changes with the version of Python.
    solve(box(), journal=journal, time_limit=0)
    old, new = (entries(file, RUN_JOURNAL)[0]["fingerprint"].encode() for file in (sample, journal))
    journal.write_bytes(saved(sample.read_bytes().replace(old, new)))
    done = entries(sample)
    record = read_record(journal)
    assert record["objective"] == min(e["objective"] for e in done if e["violation"] == 0)
    assert record["simulations"] == sum(entry["simulations"] for entry in done)
    assert_finished(solve(box(), journal=journal))
    assert json.loads(journal.read_bytes().splitlines()[-1])["record"] == read_record(journal)


def test_a_repeated_attempt_leaves_the_retry_unless_the_journal_does_not_number_them():
    header, *rest = map(json.loads, SAMPLE.read_text().splitlines())
    y, x = next((entry["y"], np.array(entry["x"])) for entry in rest if "y" in entry)
    task, result = Task(tuple(y), x, Box(x, x)), Evaluation(tuple(y), x, Outcome.FAILED)
    entry = {"kind": "evaluation", "seconds": 0, **evaluation_entry(task, result)}
    unnumbered = {key: value for key, value in entry.items() if key != "attempt"}
    for repeated, attempts in (entry, 1), (unnumbered, 2):
        replay = Replay()
        replay.read(Lines(io.BytesIO(encoded(header) + 2 * encoded(repeated)), "run.jsonl"))
        assert replay.ledger.attempts[task.y] == attempts
