import io
import json
import logging
import os
import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_dsdavb import InputError, Run
from pyomo_dsdavb.problem.callables.black_box import BlackBoxProblem
from pyomo_dsdavb.report.progress import Progress
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DETL, DSDA, Evaluation, Outcome, Task
from tests.samples.result_models import black_box, column, too_pure

SAMPLE = Path(__file__).parents[1] / "samples" / "result_v1.json"


def solve(model, **options):
    return pyo.SolverFactory("hybrid_dsda").solve(model, seed=1, **options).run


def words(text):
    return [line.split() for line in text.splitlines()]


@pytest.fixture(scope="module")
def solved():
    model = column()
    return SimpleNamespace(model=model, run=solve(model))


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_summary_has_units_margins_prices_and_the_promise(solved):
    summary = solved.run.summary()
    rows = {row[0]: row for row in words(summary) if row}
    assert rows["reflux"][1:3] == ["4", "kmol/h"]
    assert rows["purity"] == ["purity", "≥", "24", "23", "0.833", "2.2%"]  # 5 / 6 for each unit
    assert rows["size"] == ["size", "≤", "50", "10", "40"]
    assert rows["Status:"] == ["Status:", "locallyOptimal"]
    assert "no proof of a global optimum" in " ".join(summary.split())


def test_with_no_design_the_summary_has_the_closest_its_misses_and_its_bounds():
    run = solve(too_pure())
    rows = {row[0]: " ".join(row) for row in words(run.summary()) if row}
    assert rows["Least"] == "Least infeasible design"
    assert rows["stages"].endswith("at upper bound") and rows["reflux"].endswith("at upper bound")
    assert rows["purity"] == "purity ≥ 150 120 -30 broken"
    assert run.designs().empty and run.history().empty and run.figures() == {}
    with pytest.raises(InputError, match="no feasible design"):
        run.load()


def test_the_tables_are_in_order_and_any_design_loads(solved):
    history, designs = solved.run.history(), solved.run.designs()
    assert history.objective.is_monotonic_decreasing and history.seconds.is_monotonic_increasing
    assert history.objective.iloc[-1] == pytest.approx(38)
    assert list(designs.columns) == ["objective", "stages", "reflux"]
    assert designs.stages.is_unique and designs.stages[:2].tolist() == [6, 7]
    for rank in designs.index[::-1].to_numpy():
        solved.run.load(rank)
        assert pyo.value(solved.model.cost) == pytest.approx(designs.objective[rank])
        assert solved.model.stages.value == designs.stages[rank]


@pytest.mark.parametrize("rank", [-1, 99, 1.5, "1"])
def test_a_rank_that_does_not_exist_is_refused(solved, rank):
    with pytest.raises(InputError, match="Give a rank from 0 to"):
        solved.run.load(rank)


def test_the_figures_show_the_neighbours_and_both_searches(solved):
    figures = solved.run.figures()
    bars = [bar.get_width() for bar in figures["neighbors"].axes[0].patches]
    assert bars == pytest.approx([1 / 7, 1], abs=1e-5)
    lines = {line.get_label(): line for line in figures["convergence"].axes[0].lines}
    assert lines["DSDA-VB, f_B"].get_ydata()[-1] == pytest.approx(38)
    assert lines["DETL, f_S"].get_ydata()[-1] >= 38 - 1e-6
    stages = figures["bounds"].axes[0]
    assert set(stages.collections[0].get_paths()[0].vertices[:, 1]) >= {3, 12, 5, 7}
    assert next(x for x in stages.lines if "DSDA" in x.get_label()).get_ydata()[-1] == 6
    assert figures["bounds"]._repr_png_().startswith(b"\x89PNG")


def test_a_maximised_run_shows_the_users_sign():
    log = io.StringIO()
    run = solve(column(sense=pyo.maximize), tee=log)
    assert run.history().objective.is_monotonic_increasing
    assert next(row for row in words(log.getvalue()) if row[-1:] == ["stopped"])[2] == "-38"
    bars = [bar.get_width() for bar in run.figures()["neighbors"].axes[0].patches]
    assert bars == pytest.approx([-1 / 7, -1], abs=1e-5)


def test_a_run_survives_json_and_pickle_but_its_model_does_not(solved, tmp_path):
    solved.run.write_json(tmp_path / "r.json")
    for copy in (Run.read(tmp_path / "r.json"), pickle.loads(pickle.dumps(solved.run))):
        assert copy.to_dict() == solved.run.to_dict()
        with pytest.raises(InputError, match="simulate"):
            copy.load()


def test_editing_what_a_run_hands_out_does_not_change_it():
    run = Run.read(SAMPLE)
    before = run.summary()
    run.to_dict()["discrete"].clear()
    run.discrete.clear()
    assert run.summary() == before


def test_a_write_that_fails_leaves_the_old_file(solved, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "r.json"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        solved.run.write_json(path)
    assert path.read_text() == "earlier" and list(tmp_path.iterdir()) == [path]


def test_a_write_keeps_a_link_and_the_files_mode(solved, tmp_path):
    real, link = tmp_path / "real.json", tmp_path / "link.json"
    real.touch(0o600)
    link.symlink_to(real)
    solved.run.write_json(link)
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o600
    assert Run.read(real).objective == solved.run.objective


def test_format_version_1_stays_readable():
    run = Run.read(SAMPLE)
    assert run.objective == json.loads(SAMPLE.read_text())["objective"]
    assert set(run.figures()) >= {"convergence", "bounds", "neighbors", "profiles c1"}
    total = next(row for row in words(run.summary()) if row[:1] == ["total"])
    assert float(total[-1]) == pytest.approx(run.objective, abs=1)


def test_slack_limits_that_repeat_by_stage_take_one_row_for_each_column():
    record = json.loads(SAMPLE.read_text())
    flooding = [entry for entry in record["constraints"] if entry["name"].endswith("flooding")]
    rows = [row for row in words(Run(record).summary()) if row[-1:] == ["listed"]]
    assert len(flooding) > len(rows) == 2
    assert rows[0][0] == min(flooding, key=lambda entry: entry["margin"])["name"]


def test_a_new_result_has_every_key_of_format_version_1(solved):
    assert solved.run.to_dict().keys() >= json.loads(SAMPLE.read_text()).keys()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda r: r.update(format_version=2), "format_version 2.*Upgrade"),
        (lambda r: r.update(format_version="one"), "format_version 'one'"),
        (lambda r: r.pop("format_version"), "no result"),
        (lambda r: r.pop("trace"), "'trace' is missing"),
        (lambda r: r["history"][0].update(seconds="x"), r"'history\[0\].seconds' is 'x'"),
        (lambda r: r["views"]["streams"][1].update(source=["c1"]), r"streams\[1\].source.*pair"),
        (lambda r: r["discrete"].update({"c1.stages": 20}), "was edited.*simulate"),
        (lambda r: r.update(objective=None), "'objective' is null"),
    ],
)
def test_a_damaged_or_newer_result_is_refused_by_name(edit, message, tmp_path):
    record = json.loads(SAMPLE.read_text())
    edit(record)
    (tmp_path / "r.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=message):
        Run.read(tmp_path / "r.json")


def followed(stream, events):
    """Feed (seconds, objective, search) to a progress table."""
    now = SimpleNamespace(seconds=0.0)
    ledger = Ledger(lambda: now.seconds)
    progress = Progress([stream], BlackBoxProblem(black_box()), ledger)
    for now.seconds, objective, source in events:
        x = np.ones(1)
        ledger.record(
            Task((6,), x, source=source), Evaluation((6,), x, Outcome.SIMULATED, objective, 0)
        )
        progress.update()
    return stream.getvalue()


EVENTS = [(1, 50, DETL), (2, 40, DSDA), (3, 44, DETL), (4, 60, DETL), (30, 60, DETL)]


def test_a_log_gets_a_plain_line_for_each_improvement_and_a_heartbeat():
    text = followed(io.StringIO(), EVENTS)
    assert "\r" not in text and "\x1b" not in text
    assert [" ".join(row) for row in words(text)[-3:]] == [
        "1.0 1 - 50 - new best by DETL",
        "2.0 2 40 50 25% new best by DSDA",
        "30.0 5 40 44 10%",
    ]


def test_a_terminal_gets_one_line_that_is_redrawn(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    live = followed(Terminal(), EVENTS).rpartition("\n")[2].split("\r")
    assert [line.split()[0] for line in live if line.strip()] == ["2.0", "3.0", "4.0", "30.0"]


@pytest.mark.parametrize(("name", "value"), [("TERM", "dumb"), ("PMI_RANK", "0")])
def test_a_dumb_terminal_or_a_launcher_gets_plain_lines(name, value, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv(name, value)
    assert followed(Terminal(), EVENTS) == followed(io.StringIO(), EVENTS)


def test_a_logger_gets_the_summary(caplog):
    with caplog.at_level(logging.INFO, "plant"):
        solve(column(), tee=logging.getLogger("plant"))
    assert "locallyOptimal" in caplog.text


def test_odd_names_and_closed_streams_do_not_end_a_run():
    model, closed = column(), io.StringIO()
    model.name = "Liñán \x1b[2J"
    ascii_only = io.TextIOWrapper(io.BytesIO(), "ascii")
    closed.close()
    assert solve(model, tee=[ascii_only, closed]).objective == pytest.approx(38)
    assert rb"Li\xf1\xe1n \x1b[2J" in ascii_only.buffer.getvalue()
