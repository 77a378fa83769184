"""Files that a release wrote open whole, and its killed runs go on or say why they cannot."""

import json
import lzma
import random
from functools import reduce
from operator import getitem
from pathlib import Path

import pyomo.environ as pyo
import pytest

import pyomo_dsdavb
from flowsheets import mek, thermally_coupled
from flowsheets.properties import PropertyPackage, load_mixture

SAMPLES = Path(__file__).parent
RELEASE = SAMPLES / "release_0.1"
JOURNALS = [*sorted(RELEASE.glob("*.jsonl.xz")), *sorted(SAMPLES.glob("journal_v*.jsonl"))]
JSON_FILES = {
    "result_v1.json": pyomo_dsdavb.Run,
    "release_0.1/thermally-coupled.json": pyomo_dsdavb.Run,
    "study_v1.json": pyomo_dsdavb.Study,
    "ranking_v1.json": pyomo_dsdavb.Ranking,
}


def copied(sample, folder):
    data = sample.read_bytes()
    journal = folder / "journal.jsonl"
    journal.write_bytes(lzma.decompress(data) if sample.suffix == ".xz" else data)
    return journal


@pytest.mark.parametrize(("sample", "kind"), JSON_FILES.items())
def test_a_json_file_opens_whole(sample, kind):
    stored = json.loads((SAMPLES / sample).read_text())
    opened = kind.read(SAMPLES / sample).to_dict()
    assert {key: opened[key] for key in stored} == stored


@pytest.mark.parametrize("sample", JOURNALS, ids=lambda path: path.name)
def test_a_journal_opens_with_every_evaluation_and_its_best_design(sample, tmp_path):
    journal = copied(sample, tmp_path)
    whole_lines = journal.read_text().split("\n")[:-1]
    entries = [entry for entry in map(json.loads, whole_lines) if entry["kind"] == "evaluation"]
    feasible = [entry["objective"] for entry in entries if entry["violation"] == 0]
    run = pyomo_dsdavb.Run.read(journal)
    for count in ("simulations", "nlp_solves"):
        assert run.to_dict()[count] == sum(entry.get(count, 0) for entry in entries)
    assert run.objective == min(feasible, default=None)


def test_a_studys_journal_opens_with_the_rows_of_its_json(tmp_path):
    opened = pyomo_dsdavb.Study.read(SAMPLES / "study_journal_v1.jsonl")
    stored = pyomo_dsdavb.Study.read(SAMPLES / "study_v1.json")
    assert opened.to_dict()["rows"] == stored.to_dict()["rows"]
    assert "solves in the study's journal" in opened.summary()
    opened.write_report(tmp_path / "report.html")


def test_a_designs_journal_opens_with_every_result(tmp_path):
    journal = SAMPLES / "design_journal_v1.jsonl"
    stored = [json.loads(line)["result"] for line in journal.read_text().splitlines()[1:]]
    opened = pyomo_dsdavb.Ranking.read(journal)
    assert [opened.run(row).to_dict() for row in opened.table().index] == stored
    assert "not ranked" in opened.summary() and "The best" not in opened.summary()
    opened.write_report(tmp_path / "report.html")
    opened.write_xlsx(tmp_path / "book.xlsx")


def test_a_journal_of_a_model_that_has_changed_says_so_and_stays_intact(tmp_path):
    journal = copied(RELEASE / "mek.jsonl.xz", tmp_path)
    written = journal.read_bytes()
    with pytest.raises(
        pyomo_dsdavb.InputError, match="cannot be resumed, as the model has changed"
    ):
        pyo.SolverFactory("hybrid_dsda").solve(mek.build(), journal=journal)
    assert journal.read_bytes() == written


def test_a_result_can_be_reported(tmp_path):
    run = pyomo_dsdavb.Run.read(RELEASE / "thermally-coupled.json")
    assert "locallyOptimal" in run.summary()
    run.write_report(tmp_path / "report.html")
    assert "c1.feed_stage" in (tmp_path / "report.html").read_text()


def test_a_results_design_still_costs_the_same():
    run = pyomo_dsdavb.Run.read(RELEASE / "thermally-coupled.json")
    again = pyomo_dsdavb.simulate(thermally_coupled.build(), run.discrete | run.continuous)
    assert again.objective == pytest.approx(run.objective, rel=1e-8)


@pytest.mark.filterwarnings("ignore::flowsheets.properties.RangeWarning")
def test_a_killed_run_resumes(tmp_path):
    journal, best = copied(RELEASE / "thermally-coupled.jsonl.xz", tmp_path), 272_906.3
    written = journal.read_bytes()
    killed = pyomo_dsdavb.Run.read(journal)
    assert (killed.stop_reason, killed.status) == ("killed", "feasible")
    assert killed.objective > best * 1.001
    run = pyo.SolverFactory("hybrid_dsda").solve(thermally_coupled.build(), journal=journal).run
    assert (run.status, run.objective) == ("locallyOptimal", pytest.approx(best, rel=1e-5))
    assert journal.read_bytes().startswith(written[: written.rindex(b"\n")])
    earlier = killed.to_dict()["history"]
    assert run.history()["objective"][: len(earlier)].tolist() == [s["objective"] for s in earlier]


def test_a_mixture_file_gives_the_same_numbers():
    m = pyo.ConcreteModel()
    m.thermo = PropertyPackage(mixture=load_mixture(RELEASE / "mixture.json"))
    feed = {"methyl ethyl ketone": 0.97, "water": 0.03}
    enthalpy = m.thermo.enthalpy(feed, 101325, vapor_fraction=0.5)
    assert enthalpy == pytest.approx(-10316.302396, rel=1e-8)
    assert m.thermo.flash(feed, 101325, enthalpy).temperature == pytest.approx(
        351.4431902, rel=1e-8
    )


def leaves(item, path=()):
    if isinstance(item, dict | list):
        for key, part in item.items() if isinstance(item, dict) else enumerate(item[:1]):
            yield from leaves(part, (*path, key))
    yield path


@pytest.mark.parametrize(("sample", "kind"), JSON_FILES.items())
def test_a_damaged_file_is_refused_in_one_line_or_still_summarised(sample, kind, tmp_path):
    text, draw = (SAMPLES / sample).read_text(), random.Random(1)
    paths, refused = [path for path in leaves(json.loads(text)) if path], 0
    for *parents, key in draw.choices(paths, k=80):
        damaged = json.loads(text)
        reduce(getitem, parents, damaged)[key] = draw.choice([None, "x", [], {}, True, 10**400])
        (tmp_path / "damaged.json").write_text(json.dumps(damaged))
        try:
            kind.read(tmp_path / "damaged.json").summary()
        except pyomo_dsdavb.InputError as error:
            assert "\n" not in str(error) and "damaged.json" in str(error)
            refused += 1
    assert refused > 40
