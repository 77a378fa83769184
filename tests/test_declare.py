"""What a unit's author can tell the solver, on the cascade that the manual builds."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from scipy.optimize import brentq

import pyomo_dsdavb
from pyomo_dsdavb import InputError, Run, declare, simulate
from pyomo_dsdavb.problem.routes.gdp import ModelOptions
from pyomo_dsdavb.problem.routes.native import ModelProblem
from tests.samples.result_models import column, too_pure
from tests.scripts.jobs import solve
from tests.test_docs import ROOT, script


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("page"))
        exec(script(ROOT / "docs" / "your-unit.md"), names)
    return names | {"html": (folder / "extraction.html").read_text()}


def kremser_solvent(stages):
    factor = brentq(lambda e: (e - 1) / (e ** (stages + 1) - 1) - 0.01, 1.001, 200)
    return factor * 10 / 3


def test_the_manuals_cascade_is_kremsers(page):
    best = min(range(1, 21), key=lambda n: 2000 * n + 4000 * kremser_solvent(n))
    assert page["run"].discrete == {"cascade.stages": best}
    assert page["run"].continuous["cascade.solvent"] == pytest.approx(kremser_solvent(best), 1e-4)


def test_labels_views_and_checks_reach_the_summary_the_report_and_the_json(page, tmp_path):
    page["run"].write_json(tmp_path / "run.json")
    run = Run.read(tmp_path / "run.json")
    (warning,) = run.warnings
    assert "a constant ratio suits" in warning
    assert len(run.to_dict()["views"]["Extractors"]) == run.discrete["cascade.stages"]
    for text in (run.summary(), page["html"]):
        assert warning in text and "share of the solute lost" in text
    assert "<h3>Extractors</h3>" in page["html"]


def test_a_clone_has_its_own_declarations(page):
    clone = page["m"].clone()
    assert declare.design_of(clone)["cascade.solvent"] is clone.cascade.solvent
    run = simulate(clone, {"cascade.stages": 3, "cascade.solvent": 20})
    assert (len(run.to_dict()["views"]["Extractors"]), run.warnings) == (3, [])


def test_a_label_names_the_specification_that_was_missed():
    m = too_pure()
    declare.label(m.purity, "<b>separation</b>")
    assert "'<b>separation</b>' is 120" in solve(m).message


def test_a_design_variable_takes_the_place_of_another():
    m = column()
    m.separation.bounds = 5, 40
    declare.design_variable(m.separation, "separation", replaces=m.reflux)
    assert solve(m).continuous == {"separation": pytest.approx(24, rel=1e-5)}


def test_design_variables_with_one_label_are_told_apart():
    m = column()
    m.extra = pyo.Var(bounds=(1, 2))
    m.cost.expr += m.extra
    declare.design_variable(m.extra, "reflux")
    assert solve(m).continuous == pytest.approx({"reflux": 4, "reflux (2)": 1}, rel=1e-5)


def test_a_unit_that_is_not_built_or_not_active_says_nothing():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 9))
    m.unit, m.off = Disjunct([1, 2]), pyo.Block()
    for least, unit in m.unit.items():
        unit.size = pyo.Constraint(expr=m.x >= least)
    m.choice = Disjunction(expr=list(m.unit.values()))
    m.cost = pyo.Objective(expr=m.x)
    for block in (*m.unit.values(), m.off):
        declare.check(block, lambda block: block.name)
    m.off.deactivate()
    assert solve(m).warnings == ["unit[1]"]


@pytest.mark.parametrize(
    ("kind", "function", "said"),
    [
        (declare.check, lambda m: 1 / 0, "check of 'column' did not finish: ZeroDivisionError"),
        (declare.view, lambda m: [1, 2], "must return {topic: [row, ...]}"),
        (declare.view, lambda m: {"t": [{"a": m.reflux}]}, "ScalarVar, where numbers or text"),
        (declare.view, lambda m: {"costs": [{"unit": "a"}]}, "'costs[0].kind' is missing"),
    ],
)
def test_a_faulty_view_or_check_costs_only_a_warning(kind, function, said, tmp_path):
    m = column()
    kind(m, function)
    solve(m).write_json(tmp_path / "run.json")
    run = Run.read(tmp_path / "run.json")
    assert (run.status, run.to_dict()["views"]) == ("locallyOptimal", {})
    assert said in run.warnings[0]


def test_users_text_in_views_and_warnings_stays_text(tmp_path):
    m, tag = column(), "<script>x</script>"
    declare.view(m, lambda m: {tag: [{tag: tag, "n": np.int64(3)}]})
    declare.check(m, lambda m: [tag + "\x1b[2J"])
    run = solve(m)
    run.write_report(tmp_path / "page.html")
    assert "<script" not in (tmp_path / "page.html").read_text()
    assert "\x1b" not in run.summary()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: declare.design_variable(m.stages), "'stages' is discrete. Use declare.decision"),
        (lambda m: declare.design_variable(m.purity), "'purity' is not one Var"),
        (lambda m: declare.design_variable(pyo.Var()), "on no block yet"),
        (lambda m: declare.design_variable(m.reflux, replaces=m.separation), "no design variable"),
        (lambda m: declare.decision(m.reflux), "'reflux' is no integer"),
        (lambda m: declare.move(m, [(m.reflux, 1)]), "Give integer Vars and whole numbers"),
        (lambda m: declare.move(m, [(m.stages, 0.5)]), "'stages' has the step 0.5"),
        (lambda m: declare.move(m, [m.stages]), "Give pairs"),
        (lambda m: declare.label(m.purity, 3), "label of 'purity' is 3"),
        (lambda m: declare.cold_start(m, torn=[m.balance], guesses=[m.reflux]), "Give pairs"),
        (lambda m: declare.cold_start(m, guesses=[(m.reflux, 1)], torn=[3]), "not one Constraint"),
        (lambda m: declare.physical_bounds(m.reflux, [m.reflux]), "not one Block"),
        (lambda m: declare.profile(m, [[m.reflux]], [m.stages]), "can exceed the 1 stages"),
        (lambda m: declare.view(m, {"a": []}), "no function"),
    ],
)
def test_a_wrong_declaration_is_named_and_leaves_nothing_behind(call, message):
    m = column()
    before = repr(m._dsda_declared)
    with pytest.raises(InputError, match=message):
        call(m)
    assert repr(m._dsda_declared) == before


def test_steps_start_a_root_that_newton_misses_and_leave_the_fingerprint_alone():
    def build(has_steps):
        m = pyo.ConcreteModel()
        m.x, m.root = pyo.Var(bounds=(1, 9)), pyo.Var(initialize=1)
        m.square = pyo.Constraint(expr=m.root**2 == m.x)
        m.cost = pyo.Objective(expr=m.root)
        declare.design_variable(m.x)

        def negative(read, is_open):
            assert [is_open(item) for item in (m.root, m.square, m.x)] == [True, True, False]
            return [-0.9 * read(m.x) ** 0.5]

        if has_steps:
            declare.cold_start(m, steps=lambda m: [([m.root], [m.square], negative)])
        return m

    plain, stepped = (pyomo_dsdavb.simulate(build(has), {"x": 4}) for has in (False, True))
    assert (plain.objective, stepped.objective) == pytest.approx((2, -2))
    digests = {ModelProblem(build(has), ModelOptions())._equations_digest() for has in (0, 1)}
    assert len(digests) == 1


def three_trains(is_declared):
    """Unequal trains are dear, so only a move of all three pays."""
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(3), domain=pyo.Integers, bounds=(1, 20))
    m.spread = pyo.Expression(expr=(m.n[0] - m.n[1]) ** 2 + (m.n[1] - m.n[2]) ** 2)
    m.cost = pyo.Objective(expr=10 * m.spread + sum(n + 49 / n for n in m.n.values()))
    if is_declared:
        declare.move(m, [(n, 1) for n in m.n.values()])
    return m


def test_a_declared_move_is_a_neighbour_for_the_published_descent_and_the_certificate():
    options = {"strategy": "dsda_vb", "starting_point": [15, 15, 15]}
    assert list(solve(three_trains(False), **options).discrete.values()) == [15, 15, 15]
    run = solve(three_trains(True).clone(), **options)
    assert (list(run.discrete.values()), run.status) == ([7, 7, 7], "locallyOptimal")
    assert len(run.to_dict()["certificate"]["neighbors"]) == 2 * 3 + 2


def test_a_fixed_decision_is_left_out_of_a_declared_move():
    m = three_trains(True)
    m.n[1].fix(9)
    assert ModelProblem(m, ModelOptions()).space.joint_moves == [(1, 1)]
