"""A journal has one writer, whatever kind of run that is, and any number of readers."""

import os
from functools import partial

import pytest

from pyomo_dsdavb import Batch, InputError, sweep
from pyomo_dsdavb.record.reading import read_record
from tests.scripts.jobs import Job, entries, solve, wait_until
from tests.scripts.parallel_job import box
from tests.studies.test_studies import tanks

IN_USE = partial(pytest.raises, InputError, match="in use by another run")


def test_a_second_solve_in_this_process_is_refused_and_a_reader_is_not(tmp_path):
    journal, seen = tmp_path / "journal", []

    def look(point):
        if not seen and entries(journal):
            seen.append(read_record(journal)["simulations"])  # closing it must not drop the lock
            with IN_USE():
                solve(box(), journal=journal)
            seen.append("refused")

    solve(box(look), journal=journal, strategy="detl", max_evaluations=5)
    assert seen == [1, "refused"]


def test_a_batch_bars_every_other_run_under_any_name_until_it_ends(tmp_path):
    journal, link = tmp_path / "journal", tmp_path / "link"
    with Batch(workers=2, journal=journal) as batch:
        batch.solve({"a": box}, max_evaluations=3)
        written = journal.read_bytes()
        os.link(journal, link)
        for name in (journal, link):
            with IN_USE():
                Batch(workers=1, journal=name)
            with IN_USE():
                sweep(tanks(), {"price": [0.1]}, journal=name)
            with IN_USE():
                solve(box(), journal=name)
    with Batch(workers=1, journal=journal) as batch:
        assert "a" in batch.solve({"a": pytest.fail}, max_evaluations=3)
    assert journal.read_bytes() == written


def test_another_process_is_barred_until_the_first_is_killed(tmp_path):
    journal = tmp_path / "journal"
    with Job(tmp_path, "sleeps", journal=journal, workers=2) as job:
        wait_until(lambda: entries(journal, "start"))
        with IN_USE():
            solve(box(), journal=journal)
        job.process.kill()
        job.wait()
    assert solve(box(), journal=journal, max_evaluations=1).stop_reason == "max_evaluations"
