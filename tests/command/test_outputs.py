"""No output costs the user a file, and one that fails costs no other."""

import shutil
import tempfile
from pathlib import Path

import pytest

from pyomo_dsdavb import InputError, Ranking, Run, Study
from pyomo_dsdavb.cli import main
from pyomo_dsdavb.record.scripts import with_checksum, write_script

SAMPLES = Path(__file__).parents[1] / "samples"
RANKING = str(SAMPLES / "ranking_v1.json")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def test_each_edit_of_a_script_is_kept_beside_the_new_one(caplog):
    script, fresh = Path("best.py"), Ranking.read(RANKING).script()
    for edit in ("", "", "# my first edit\n", "# my second edit\n"):
        with script.open("a") as file:
            file.write(edit)
        assert main(["report", RANKING, "--quiet", "--script", "best.py"]) == 0
        assert script.read_text() == fresh
    assert {file.name: file.read_text() for file in Path().glob("best_*")} == {
        "best_edited_1.py": fresh + "# my first edit\n",
        "best_edited_2.py": fresh + "# my second edit\n",
    }
    assert "kept as 'best_edited_2.py'" in caplog.text


@pytest.mark.parametrize(
    ("change", "is_kept"),
    [
        (lambda text: text, False),
        (lambda text: text.replace("\n", "\r\n"), False),
        (lambda text: text.replace("x = 1", "x = 2"), True),
        (lambda text: text + "print(x)\n", True),
        (lambda text: text.splitlines()[0], True),
    ],
    ids=["untouched", "checked out on Windows", "changed", "extended", "checksum removed"],
)
def test_only_a_script_as_it_was_written_is_replaced(change, is_kept):
    old = change(with_checksum("x = 1\n")).encode()
    Path("best.py").write_bytes(old)
    write_script("best.py", with_checksum("x = 3\n"))
    assert [file.read_bytes() for file in Path().glob("best_*")] == ([old] if is_kept else [])


@pytest.mark.parametrize("sample", sorted(file.name for file in SAMPLES.glob("*journal*.jsonl")))
def test_no_output_replaces_a_journal(sample):
    shutil.copy(SAMPLES / sample, "old")
    run, study = Run.read(SAMPLES / "result_v1.json"), Study.read(SAMPLES / "study_v1.json")
    for write in (run.write_json, study.write_report, Ranking.read(RANKING).write_script):
        with pytest.raises(InputError, match="it is a journal"):
            write("old")
    assert main(["report", RANKING, "--xlsx", "old"]) == 2
    assert Path("old").read_bytes() == (SAMPLES / sample).read_bytes()


@pytest.mark.parametrize("name", ["case.toml", "model.py"])
def test_no_result_replaces_a_case_file_or_a_program(name):
    Path(name).write_text("# mine\n")
    assert main(["report", RANKING, "--json", name]) == 2
    assert Path(name).read_text() == "# mine\n"


def test_an_output_on_a_full_disk_does_not_stop_the_later_ones(capsys):
    outputs = ["--json", "/dev/full", "--xlsx", "a.xlsx", "--script", "best.py"]
    assert main(["report", RANKING, "--quiet", *outputs]) == 2
    assert "'/dev/full': No space left on device" in capsys.readouterr().err
    assert Path("a.xlsx").stat().st_size and Path("best.py").stat().st_size
    (rescued,) = Path().glob("hybrid-dsda-*.json")
    assert Ranking.read(rescued).to_dict() == Ranking.read(RANKING).to_dict()
