"""The decanter, stages with two liquids, and what a finished design is warned of."""

import io
import runpy
import warnings

import pyomo.environ as pyo
import pytest
from idaes.core.util.model_statistics import degrees_of_freedom, large_residuals_set
from pyomo.network import Arc
from pyomo.util.check_units import assert_units_consistent

from flowsheets.costing import column_costs
from flowsheets.units import Column, Decanter, fix_structure
from pyomo_dsdavb import InputError, simulate
from tests.flowsheets.balances import component_flows, energy_error, enthalpy_flow
from tests.flowsheets.properties.test_state import flowsheet
from tests.scripts.jobs import solve
from tests.test_docs import ROOT

ATM = 101325.0


def column(
    feed, distillate, stages=8, temperature=330, reflux=2, pressure=ATM, diameter=3, **options
):
    m = flowsheet(components=list(feed), **{"method": "nrtl", **options})
    design = {"reflux_ratio": reflux, "distillate": 3.6 * distillate, "diameter": diameter}
    m.fs.c = Column(
        property_package=m.fs.thermo,
        stages=stages,
        feeds={"feed": stages // 2},
        design=design,
        pressure=pressure,
    )
    m.fs.thermo.fix_stream(m.fs.c.feed_inlet, feed, pressure, temperature=temperature)
    m.fs.costing = column_costs([m.fs.c])
    m.cost = pyo.Objective(expr=m.fs.costing.total)
    return m


def decanter(feed, temperature=313.15, pairs=None, **inlet):
    m = flowsheet(components=list(feed), method="nrtl", pairs=pairs)
    m.fs.drum = Decanter(property_package=m.fs.thermo, temperature=temperature)
    m.fs.thermo.fix_stream(m.fs.drum.inlet, feed, ATM, **(inlet or {"temperature": 330}))
    m.cost = pyo.Objective(expr=m.fs.drum.cooling_duty)
    return m


@pytest.mark.parametrize(
    ("feed", "distillate"),
    [
        ({"1-butanol": 2, "water": 8}, 5),
        ({"benzene": 7, "water": 3}, 5),
        ({"aniline": 0.3, "water": 9.7}, 4),
        ({"ethanol": 2, "water": 3, "cyclohexane": 5}, 6),
    ],
)
def test_every_stage_is_at_the_bubble_point_of_its_liquids(feed, distillate):
    m = column(feed, distillate)
    run, thermo, c = simulate(m, {}), m.fs.thermo, m.fs.c
    split = []
    for number, stage in c.stage.items():
        x = {name: max(x.value, 0) for name, x in stage.x.items()}
        bubble = thermo.flash(x, ATM, thermo.enthalpy(x, ATM, vapor_fraction=0))
        assert stage.temperature.value == pytest.approx(bubble.temperature, abs=1e-5)
        assert stage.y.extract_values() == pytest.approx(bubble.vapor, abs=1e-7)
        split += [number] * (len(bubble.liquids) == 2)
    assert split[0] == 1  # the condenser
    assert run.to_dict()["views"]["columns"][0]["two_liquids"] == split
    assert any(text.startswith("Two liquids flow on stage") for text in run.warnings)
    assert not any("modelled as one" in text for text in run.warnings)
    products = [c.stream("distillate"), c.stream("bottoms")]
    assert energy_error([c], [c.stream("feed")], products) < 1e-8


def test_a_mixture_that_cannot_split_gets_the_equations_of_one_liquid():
    def size(**options):
        m = column({"methanol": 5, "water": 5}, 5, **options)
        return len(list(m.component_data_objects(pyo.Var)))

    assert size() == size(liquids=1)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"liquids": 1}, "assumption"), ({"method": "peng-robinson"}, "The method 'nrtl'")],
)
@pytest.mark.filterwarnings("ignore:.*k_ij")
def test_a_liquid_that_is_wrongly_one_is_found_on_stages_and_streams(options, remedy):
    run = simulate(column({"hexane": 0.01, "water": 9.99, "octane": 0}, 1e-3, **options), {})
    (text,) = [text for text in run.warnings if "modelled as one" in text]
    assert "of 'c'" in text and "stream 'c.feed'" in text and remedy in text


def test_a_sound_design_has_no_warning_and_traces_give_none():
    feed = {"benzene": 5, "toluene": 5, "propane": 1e-4}  # which is supercritical in the reboiler
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert simulate(column(feed, 5, diameter=0.85, method="ideal"), {}).warnings == []


@pytest.mark.filterwarnings("ignore:.*extrapolated")
def test_a_range_that_matters_is_warned_of():
    m = column({"propane": 2, "decane": 8}, 1.5, pressure=1.2e6, method="ideal")
    assert any("'propane' is extrapolated" in text for text in simulate(m, {}).warnings)


def test_doubt_counts_only_where_the_design_depends_on_the_pair(tmp_path):
    close = {"diethyl carbonate": 5, "2-methoxyethanol": 5}
    run = simulate(column(close, 5, stages=30, reflux=8), {})
    assert any("relative volatility of diethyl carbonate / 2-meth" in w for w in run.warnings)
    run.write_report(tmp_path / "page.html")
    assert "doubt in ln(relative volatility)" in (tmp_path / "page.html").read_text()
    traces = dict.fromkeys(close, 1e-4) | {"methanol": 5, "water": 5}
    assert not any("relative volatility" in w for w in simulate(column(traces, 5), {}).warnings)


@pytest.mark.parametrize(("name", "outlet"), [("toluene", "light"), ("chloroform", "heavy")])
def test_a_decanter_condenses_and_parts_by_density(name, outlet):
    feed = {name: 3, "water": 7}
    m = decanter(feed, vapor_fraction=1)
    run, drum = simulate(m, {}), m.fs.drum
    outlets = [drum.stream("light"), drum.stream("heavy")]
    assert (run.status, run.warnings) == ("feasible", [])
    assert pyo.value(drum.stream(outlet).mole_frac_comp[name]) > 0.95
    assert component_flows(outlets) == pytest.approx(feed)
    cold = 10 * m.fs.thermo.enthalpy(feed, ATM, temperature=313.15)
    removed = 10 * drum.inlet.enth_mol[0].value - cold
    assert 1e3 * drum.cooling_duty.value == pytest.approx(removed)
    assert enthalpy_flow([drum.stream("inlet")]) - enthalpy_flow(outlets) == pytest.approx(removed)
    assert_units_consistent(drum)
    drum.report(ostream=(text := io.StringIO()))
    assert "Cooling duty" in text.getvalue()


@pytest.mark.parametrize(("butanol", "outlet"), [(0.005, "heavy"), (0.9, "light")])
def test_one_liquid_leaves_by_its_own_outlet_with_a_warning(butanol, outlet):
    m = decanter({"1-butanol": butanol, "water": 1 - butanol})
    assert "Only one liquid forms" in simulate(m, {}).warnings[0]
    assert pyo.value(m.fs.drum.stream(outlet).flow_mol) == pytest.approx(1)


def test_a_decanter_that_boils_says_so():
    m = decanter({"toluene": 3, "water": 7}, temperature=365)
    assert any("would boil" in text for text in simulate(m, {}).warnings)


def test_a_decanters_temperature_is_searched():
    m = decanter({"1-butanol": 2, "water": 8}, temperature=(295, 360))
    water = m.fs.drum.stream("light").mole_frac_comp["water"]
    limit = m.fs.thermo.liquid_split({"1-butanol": 2, "water": 8}, 335)[0]["water"]
    m.dry = pyo.Constraint(expr=water <= limit)
    run = solve(m)
    assert run.status == "locallyOptimal"
    assert run.continuous == {"drum.temperature": pytest.approx(335, abs=0.01)}


@pytest.mark.parametrize(
    ("options", "temperature", "message"),
    [
        ({"method": "ideal"}, 313, "one liquid"),
        ({"liquids": 1}, 313, "one liquid"),
        ({}, 40, "in K from"),
        ({}, None, "temperature is None"),
        ({}, (350, 300), "lowest, highest"),
    ],
)
def test_a_bad_decanter_is_refused_and_not_left_behind(options, temperature, message, caplog):
    m = flowsheet(components=["toluene", "water"], **options)
    with pytest.raises(InputError, match=message):
        m.fs.drum = Decanter(property_package=m.fs.thermo, temperature=temperature)
    assert (m.fs.component("drum"), caplog.text) == (None, "")


def stripper_and_decanter(**options):
    m = flowsheet(components=["1-butanol", "water"])
    fs, design = m.fs, {"boilup_ratio": (0.1, 1), "diameter": 1}
    fs.c = Column(
        property_package=fs.thermo,
        stages=(3, 8),
        condenser="none",
        feeds={"feed": 1},
        design=design,
        **options,
    )
    fs.drum = Decanter(property_package=fs.thermo, temperature=320)
    fs.top = Arc(source=fs.c.distillate_outlet, destination=fs.drum.inlet)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    fs.thermo.fix_stream(fs.c.feed_inlet, {"1-butanol": 0.8, "water": 9.2}, ATM, temperature=340)
    m.clean = pyo.Constraint(expr=fs.c.stream("bottoms").mole_frac_comp["water"] >= 0.999)
    fs.costing = column_costs([fs.c])
    m.cost = pyo.Objective(expr=fs.costing.total)
    return m


@pytest.mark.parametrize("options", [{}, {"murphree_efficiency": 0.6}], ids=["ideal", "murphree"])
def test_a_clone_with_two_liquids_is_scaled_simulated_and_fixed(options):
    original = stripper_and_decanter(**options)
    m = original.clone()
    m.fs.c.default_scaler().scale_model(m.fs.c)
    run = simulate(m, {"c.stages": 8, "c.boilup_ratio": 0.6})
    assert run.status == "feasible"
    assert any(text.startswith("Two liquids flow on stage") for text in run.warnings)
    assert m.fs.drum.cooling_duty.value != original.fs.drum.cooling_duty.value
    products = [m.fs.c.stream("bottoms"), m.fs.drum.stream("light"), m.fs.drum.stream("heavy")]
    assert component_flows(products) == pytest.approx({"1-butanol": 0.8, "water": 9.2})
    fixed = m.clone()
    fix_structure(fixed)
    fixed.fs.c.boilup_ratio.fix()
    assert degrees_of_freedom(fixed) == 0
    assert [row.name for row in large_residuals_set(fixed)] == []


@pytest.mark.slow
@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_workers_design_with_two_liquids(start_method, monkeypatch):
    alone = solve(stripper_and_decanter())
    monkeypatch.setenv("HYBRID_DSDA_START_METHOD", start_method)
    shared = solve(stripper_and_decanter(), workers=2)
    assert (shared.status, shared.warnings) == ("locallyOptimal", alone.warnings)
    assert shared.objective == pytest.approx(alone.objective)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["acetic_acid_water", "butanol_water", "ethanol_dehydration"])
def test_an_example_has_the_same_design_on_three_seeds(name):
    build = runpy.run_path(ROOT / "examples" / f"{name}.py")["build"]
    runs = [solve(build(), seed=seed) for seed in (1, 2, 3)]
    assert {run.status for run in runs} == {"locallyOptimal"}
    assert [run.objective for run in runs] == pytest.approx([runs[0].objective] * 3, rel=1e-3)
    assert not any("modelled as one" in text or "third" in text for text in runs[0].warnings)
