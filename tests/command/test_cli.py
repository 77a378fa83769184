import json
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import EntryPoint, EntryPoints
from pathlib import Path
from types import SimpleNamespace

import pytest

from pyomo_dsdavb import Run
from pyomo_dsdavb._launcher import available_workers
from pyomo_dsdavb.cli import main
from pyomo_dsdavb.command import targets

MODELS = Path(__file__).parents[1] / "samples" / "result_models.py"
COLUMN = f"{MODELS}:column"
COMMAND = [sys.executable, "-m", "pyomo_dsdavb"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*words):
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    files = SimpleNamespace(json=folder / "r.json", journal=folder / "r.jsonl")
    flags = ["--json", str(files.json), "--journal", str(files.journal), "--workers", "1"]
    assert main(["solve", COLUMN, "--seed", "1", "--quiet", *flags]) == 0
    return files


def assert_refused(done, *words):
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert all(word in done.err for word in words), done.err


def test_solve_writes_the_documented_json(finished):
    result = json.loads(finished.json.read_text())
    assert (result["format_version"], result["status"], result["seed"]) == (1, "locallyOptimal", 1)
    assert result["objective"] == result["history"][-1]["objective"] == pytest.approx(38)
    assert result["discrete"] == {"stages": 6}
    assert result["continuous"] == {"reflux": pytest.approx(4)}
    assert result["max_violation"] < 1e-6 and result["simulations"] > result["nlp_solves"] > 0


@pytest.mark.parametrize("function", ["black_box", "builder"])
def test_a_function_may_return_a_black_box_or_a_builder(cli, function):
    done = cli("solve", f"{MODELS}:{function}", "--workers", 2, "--json", "r.json")
    assert (done.code, done.err) == (0, "") and "locallyOptimal" in done.out
    assert Run.read("r.json").objective == pytest.approx(38)


def test_an_installed_flowsheet_is_found_by_name(cli, monkeypatch):
    point = EntryPoint("splitter", "tests.samples.result_models:column", "any")
    monkeypatch.setattr(targets, "entry_points", lambda group: EntryPoints([point]))
    assert "cost = 44" in cli("simulate", "splitter", "stages=8", "reflux=4").out
    assert_refused(cli("solve", "spliter"), "'spliter'", "Did you mean 'splitter'")


def test_no_design_has_its_own_exit_code_and_still_gets_its_files(cli):
    done = cli("solve", f"{MODELS}:too_pure", "--workers=1", "--json=r.json", "--report=r.html")
    assert done.code == 3 and "Least infeasible design" in done.out
    assert "broken" in Path("r.html").read_text("utf-8")
    again = cli("simulate", f"{MODELS}:too_pure", "r.json")
    assert again.code == 3 and "misses its bound by 30" in again.out


def test_flags_and_options_reach_the_solver(cli):
    options = ["--option", 'starting_point={"stages": 12}', "--strategy", "dsda_vb"]
    done = cli("solve", COLUMN, *options, "--max-evaluations=1", "--json=r.json", "--quiet")
    result = Run.read("r.json")
    assert (done.out, result.stop_reason) == ("", "max_evaluations")
    assert result.discrete == {"stages": 12}


def test_workers_default_to_the_granted_cores_but_to_one_under_a_launcher(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 4, 5}, raising=False)
    assert available_workers() == 3
    monkeypatch.setenv("PMI_RANK", "0")
    assert available_workers() == 1


def test_only_rank_0_prints_or_writes(cli, monkeypatch):
    monkeypatch.setenv("PMI_RANK", "1")
    done = cli("simulate", COLUMN, "stages=8", "reflux=4", "--json", "r.json")
    assert (done.code, done.out, os.listdir()) == (0, "", [])


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ([], "COMMAND"),
        (["solv"], "'solv'"),
        (["solve", COLUMN, "--seeed", "1"], "Did you mean '--seed'"),
        (["solve", COLUMN, "extra"], "'extra'"),
        (["solve", COLUMN, "--seed", "x"], "seed='x'"),
        (["solve", COLUMN, "--strategy", "best"], "'hybrid'"),
        (["solve", COLUMN, "--option", "epsilom=1"], "Did you mean 'epsilon'"),
        (["solve", COLUMN, "--option", "epsilon"], "NAME=VALUE"),
        (["solve", "absent.py:build"], "'absent.py' does not exist"),
        (["solve", MODELS], ".py:function"),
        (["solve", f"{MODELS}:colum"], "Did you mean 'column'"),
        (["simulate", COLUMN], "needs a design"),
        (["simulate", COLUMN, "stages", "6"], "NAME=VALUE"),
        (["simulate", COLUMN, "stages=6", "stages=7"], "'stages' twice"),
        (["simulate", COLUMN, "stages=6", "--option", "optimize=1"], "no option 'optimize'"),
        (["report", "absent.json"], "'absent.json'"),
        (["report", "."], "directory"),
    ],
)
def test_bad_usage_gives_one_line(cli, words, named):
    assert_refused(cli(*words), named)


@pytest.mark.parametrize(
    ("source", "named"),
    [
        ("def build():\n    return 1 / 0", "line 2, raised ZeroDivisionError"),
        ("def build(:", "SyntaxError"),
        ("import sys\nsys.exit(0)", "line 2, raised SystemExit"),
        ("def build(): pass", "returned None"),
        ("def build(size): pass", "'size'"),
        ("build = 3", "no function"),
    ],
)
def test_a_faulty_model_file_gives_one_line(cli, source, named):
    Path("plant.py").write_text(source)
    assert_refused(cli("solve", "plant.py:build"), "plant.py", named)


def test_a_model_file_imports_its_neighbours_and_replaces_no_loaded_module(cli):
    os.mkdir("models")
    shutil.copy(MODELS, "models/beside_it.py")
    Path("models/json.py").write_text("from beside_it import column")
    assert cli("simulate", "models/json.py:column", "stages=8", "reflux=4").code == 0
    assert sys.modules["json"] is json


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--json", "absent/r.json"], "folder does not exist"),
        (["--report", "."], "is a folder"),
        (["--json", "r", "--report", "./r"], "overwrite the output of --json"),
        (["--journal", "r", "--json", "r"], "overwrite the journal"),
        (["--option", "journal=r", "--report", "r"], "overwrite the journal"),
        (["--json", "plant.py"], "overwrite the model"),
    ],
)
def test_outputs_are_checked_before_the_model_is_built(cli, flags, named):
    Path("plant.py").write_text("raise AssertionError")
    assert_refused(cli("solve", "plant.py:build", *flags), named)
    assert os.listdir() == ["plant.py"]


def test_an_input_is_never_overwritten(cli, finished):
    os.link(finished.journal, "same")
    assert_refused(cli("report", finished.journal, "--report", "same"), "overwrite the source")
    assert_refused(cli("simulate", COLUMN, finished.json, "--json", finished.json), "design file")


def test_a_result_is_saved_elsewhere_if_its_folder_goes_during_the_run(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    os.mkdir("out")
    Path("plant.py").write_text(f"import os; os.rmdir('out')\n{MODELS.read_text()}")
    done = cli("solve", "plant.py:column", "--workers=1", "--quiet", "--json", "out/r.json")
    (saved,) = tmp_path.glob("*.json")
    assert_refused(done, "out/r.json", str(saved))
    assert Run.read(saved).objective == pytest.approx(38)


def test_what_if_changes_a_result_and_compares(cli, finished):
    assert cli("simulate", COLUMN, finished.json).out.endswith(": tie\n")
    assert "cost = 44" in cli("simulate", COLUMN, finished.journal, "stages=8").out
    assert cli("simulate", COLUMN, finished.json, "stages=5").code == 3
    done = cli("simulate", COLUMN, finished.json, "--optimize", "stages=5")
    assert done.code == 0 and "cost = 39" in done.out and done.out.endswith(": +2.63%\n")


@pytest.mark.parametrize(
    ("encoding", "line_end", "stages"),
    [
        ("utf-8-sig", "\n", "8"),
        ("utf-16", "\r\n", "8"),
        ("utf-16-be", "\n", "8"),
        ("utf-8", "\r\n", "8"),
        ("utf-8", "\n", "8.0"),
        ("utf-8", "\n", '"8"'),
    ],
)
def test_an_edited_result_reads_the_same_however_it_is_saved(
    cli, finished, encoding, line_end, stages
):
    text = finished.json.read_text().replace('"stages": 6', f'"stages": {stages}', 1)
    Path("edited.json").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert cli("simulate", COLUMN, "edited.json", "--json", "r.json").code == 0
    result = Run.read("r.json")
    assert result.discrete == {"stages": 8} and result.objective == pytest.approx(44)


@pytest.mark.parametrize(
    "text",
    [
        '{"stages": 8, "reflux": 4}',
        '{"discrete": {"stages": 8}, "continuous": {"reflux": 4}, "objective": 1}',
        '{"discrete": {"stages": 8}, "reflux": 4}',
    ],
)
def test_a_design_file_needs_only_the_values(cli, text):
    Path("d.json").write_text(text)
    assert "cost = 44" in cli("simulate", COLUMN, "d.json").out


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b'{"stage": 8, "reflux": 4}', "'stage'"),
        (b'{"stages": 80, "reflux": 4}', "'stages' cannot be 80"),
        (b'{"stages": 8,\n"reflux": 4,5}', "line 2"),
        (b'{"stages": 8, "stages": 9}', "'stages' twice"),
        (b'{"discrete": {"stages": 8}, "status": "", "stages": 9}', "'stages' twice"),
        (b'{"discrete": {"stages": 8}, "continous": {"reflux": 4}}', "'continous'"),
        (b'{"format_version": 2, "stages": 8, "reflux": 4}', "Upgrade"),
        (b'{"r\xe9flux": 4}', "r\xe9flux"),
        (b"[8, 4]", "no JSON object"),
        (b"", "empty"),
    ],
)
def test_a_bad_design_file_gives_one_line(cli, content, named):
    Path("d.json").write_bytes(content)
    assert_refused(cli("simulate", COLUMN, "d.json"), named)


def test_a_journal_and_its_result_give_the_same_report(cli, finished):
    for source, page in ((finished.json, "a.html"), (finished.journal, "b.html")):
        assert cli("report", source, "--report", page).code == 0
    assert Path("a.html").read_bytes() == Path("b.html").read_bytes()


def test_a_killed_run_gets_a_report_without_a_certificate(cli, finished):
    Path("killed").write_bytes(finished.journal.read_bytes()[:-40])
    done = cli("report", "killed", "--report", "r.html", "--json", "r.json")
    page = Path("r.html").read_text("utf-8")
    assert done.code == 0 and "killed" in done.out
    assert "Convergence" in page and "Certificate" not in page
    assert Run.read("r.json").status == "feasible"


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "solve", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--time-limit" in done.stdout and "pyomo_dsdavb.cli" in loaded
    assert not loaded & {"numpy", "pyomo.environ", "casadi", "matplotlib", "pandas", "jinja2"}


def test_a_closed_pipe_costs_neither_the_result_nor_the_exit_code(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "solve", COLUMN, "--workers=1", "--json", tmp_path / "r.json"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=ENVIRONMENT)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert Run.read(tmp_path / "r.json").objective == pytest.approx(38)
