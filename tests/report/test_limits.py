"""What limits cost, labels with units, alternatives, and the summary's width and signs."""

import io
import json
import math

import pyomo.environ as pyo
import pytest

from pyomo_dsdavb import BlackBox, InputError, Run, declare, simulate
from tests.report.test_report import SAMPLE, Page
from tests.scripts.jobs import solve


def tanks(most=4, largest=0.5, sense=1, **declared):
    """n tanks of volume v, and a polisher p that makes up the rest."""
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, most))
    m.v, m.p = pyo.Var(bounds=(0.1, largest), units=pyo.units.m**3), pyo.Var(bounds=(0, 50))
    m.duty = pyo.Constraint(expr=m.n * m.v + m.p >= 10)
    m.cost = pyo.Objective(expr=sense * (m.n + 10 * m.p), sense=sense)
    declare.decision(m.n, "n", **declared)
    declare.design_variable(m.v, "v")
    declare.design_variable(m.p, "p")
    return m


def savings(run):
    return {item["name"]: item for item in run.to_dict()["savings"]}


@pytest.mark.parametrize("sense", [1, -1])
def test_each_saving_is_what_solving_again_with_the_limit_moved_gives(sense):
    run = solve(tanks(sense=sense))
    found = savings(run)
    assert {name: (item["step"], item["estimated"]) for name, item in found.items()} == {
        "duty": (-1, False), "n": (1, True), "v": (0.1, False),
    }  # fmt: skip
    for name, moved in (("n", tanks(5, sense=sense)), ("v", tanks(4, 0.6, sense))):
        gain = sense * (run.objective - solve(moved).objective)
        assert found[name]["saving"] == pytest.approx(gain, rel=1e-4)
    assert found["duty"]["saving"] == pytest.approx(10)
    (warning,) = run.warnings
    assert "'n' from 4 to 5, 4" in warning and "'v' from 0.5 to 0.6 m**3, 4" in warning


def test_a_bound_that_cannot_move_or_gains_next_to_nothing_is_no_warning():
    run = solve(tanks(possible=(1, 4)))
    assert "n" not in savings(run) and "'n'" not in run.warnings[0]
    m = tanks()
    m.cost.expr += 1e5
    run = solve(m)
    assert "n" in savings(run) and run.warnings == []


def test_a_bound_next_to_an_infeasible_structure_has_no_figure():
    run = solve(BlackBox(lambda p: (p["n"], [4 - p["n"]]), {"n": (1, 4)}))
    assert savings(run)["n"]["saving"] is None and "unknown amount" in run.warnings[0]
    assert "unknown" in run.summary()


def test_a_label_scales_the_value_the_limit_and_the_price(tmp_path):
    m = tanks()
    declare.label(m.duty, "shortfall", unit="%", scale=-10, offset=100, step=2)
    solve(m).write_json(tmp_path / "run.json")
    run = Run.read(tmp_path / "run.json")
    assert (savings(run)["duty"]["step"], savings(run)["duty"]["saving"]) == pytest.approx((2, 2))
    assert run.to_dict()["constraints"][0]["lower"] == 10
    assert "shortfall ≤ 0 %" in run.summary() and "shortfall ≤ 0 %" in Page(run, tmp_path).texts


def test_a_labeller_names_what_has_no_label_and_its_fault_costs_only_a_warning():
    m = tanks()
    declare.labeller(m, lambda m, constraint: {"text": constraint.name.upper()})
    assert "DUTY ≥ 10" in solve(m).summary()
    m = tanks()
    declare.labeller(m, lambda m, constraint: {"txet": "a"})
    assert any("labeller of 'unknown' did not finish" in text for text in solve(m).warnings)
    with pytest.raises(InputError, match="positive number"):
        declare.label(m.duty, "duty", step=0)


def test_a_terminal_without_the_sign_gets_ascii(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    run = solve(tanks(), tee=terminal)
    assert b"duty >= 10" in terminal.buffer.getvalue()
    monkeypatch.setattr("sys.stdout", terminal)
    print(run.summary(), run.message, run.warnings)


def test_alternatives_skip_ties_even_where_all_twenty_best_are_ties(tmp_path):
    def cost(p):
        return 100 + (p["size"] - 2) ** 2 + 1e-5 * abs(p["place"] - 9), []

    run = solve(BlackBox(cost, {"size": (1, 3), "place": (1, 25)}), strategy="enumerate")
    assert set(run.designs()["size"]) == {2}
    (other,) = run.to_dict()["alternatives"]
    assert other["objective"] == pytest.approx(101)
    texts = Page(run, tmp_path).texts
    assert texts[texts.index("differs in") :].count("+1%") == 1


def test_columns_show_their_minima_and_long_names_wrap(tmp_path):
    record = json.loads(SAMPLE.read_text().replace("n-butane", "butane with a long name " * 3))
    record["views"]["columns"][0] |= {"minimum_stages": 17.3, "minimum_reflux": 5.43}
    run = Run(record | {"trace": []})
    lines = run.summary().splitlines()
    assert max(map(len, lines)) <= 100
    row = lines[lines.index("Columns") + 2].split()
    assert (row[0], row[2], row[4]) == ("c1", "17.3", "5.43")
    assert any(line.split()[:2] == ["c1.distillate", "(product)"] for line in lines)
    assert {"17.3", "5.43", "minimum reflux"} <= set(Page(run, tmp_path).texts)


def test_simulate_takes_quantities():
    design = {"n": 4, "v": 500 * pyo.units.liter, "p": 9}
    assert simulate(tanks(), design).continuous["v"] == pytest.approx(0.5)
    with pytest.raises(InputError, match=r"'v' is in kg. Give units like m\*\*3"):
        simulate(tanks(), design | {"v": pyo.units.kg})


def purity_job(scale, label):
    """The cost follows the logarithm of the impurity, as a column's stages do."""
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 2))
    m.x = pyo.Var(bounds=(0.5, 0.99999))
    m.pure = pyo.Constraint(expr=scale * m.x >= scale * 0.99)
    m.cost = pyo.Objective(expr=m.n - 10 * pyo.log(1 - m.x))
    if label:
        declare.label(m.pure, "purity", **label)
    return m


@pytest.mark.parametrize(
    ("scale", "label"), [(1, {}), (100, {}), (1, {"unit": "%", "scale": 100}), (1e-3, {})]
)
def test_a_purity_moves_by_a_small_part_of_its_impurity(scale, label):
    item = savings(solve(purity_job(scale, label)))["pure"]
    moved = 0.99 * (1 + item["step"] / item["limit"])
    assert 0.98 < moved < 0.99
    true_saving = 10 * math.log((1 - moved) / 0.01)
    assert item["saving"] == pytest.approx(true_saving, rel=0.06)


def test_a_temperature_moves_by_one_kelvin_and_a_duty_never_runs_backwards():
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(308, 457), units=pyo.units.K)
    m.duty = pyo.Var(bounds=(-100, 100))
    m.cools = pyo.Constraint(expr=m.duty >= 0)
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 2))
    m.cost = pyo.Objective(expr=1000 + m.n + m.duty - m.t / pyo.units.K)
    declare.design_variable(m.t, "t")
    declare.design_variable(m.duty, "duty")
    declare.label(m.cools, "cooling duty", unit="kW")
    run = solve(m)
    assert {name: item["step"] for name, item in savings(run).items()} == {"t": 1}
    assert "'t' from 457 to 458 K" in run.warnings[0] and "doubling" not in run.warnings[0]
