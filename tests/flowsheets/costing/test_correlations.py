"""Each correlation against a source outside this code, and the shape of all of them."""

import math

import pyomo.environ as pyo
import pytest
from idaes.core import register_idaes_currency_units

from flowsheets.costing._bases import COST_INDEX, CURVES, MATERIALS, Luyben, Turton, wall_thickness
from flowsheets.properties._methods.algebra import log_mean

STEEL, STAINLESS = MATERIALS["carbon steel"], MATERIALS["stainless steel"]
ATMOSPHERE = 101325
# OpenPyTEA 3.2.1: CostCorrelationDB().evaluate(key, size) for its "*_turton_2001" keys.
OPENPYTEA = {
    "vertical vessel": {1: 3143, 300: 185101},
    "horizontal vessel": {1: 3602, 300: 111476},
    "sieve tray": {1: 988, 9: 6049},
    "packing": {1: 281, 300: 78842},
    "fixed tubes": {20: 16109, 600: 55470},
    "kettle": {20: 28022, 70: 68766},
    "furnace": {2000: 510140, 50000: 2212434},
    "pump": {3: 2817, 200: 21226},
    "compressor": {700: 213235, 2000: 458480},
    "motor": {150: 49782, 1500: 142511},
}


@pytest.mark.parametrize("name", CURVES)
def test_a_purchase_cost_is_openpyteas(name):
    for size, cost in OPENPYTEA[name].items():
        assert CURVES[name](size) == pytest.approx(cost, rel=2e-3)


def test_turtons_example_7_13_a_stainless_tower_at_20_barg():
    basis = Turton(STAINLESS, cost_index=500)
    assert basis.vessel(3, 30, 20e5 + ATMOSPHERE).installed == pytest.approx(6_486_000, rel=2e-3)
    assert basis.trays(3, 40).installed == pytest.approx(421_300, rel=2e-3)


@pytest.mark.parametrize(("barg", "installed"), [(1, 194_000), (100, 248_600)])
def test_turtons_example_7_12_the_factors_of_a_stainless_exchanger(barg, installed):
    """Its floating head costs 31,490 USD in carbon steel, and has the fixed tubes' factors."""
    ours = Turton(STAINLESS, 500).exchanger(100, barg * 1e5 + ATMOSPHERE).installed
    base = Turton(STEEL, 500).exchanger(100, ATMOSPHERE).purchase
    assert ours / base == pytest.approx(installed / 31_490, rel=2e-3)


def test_luybens_figures_are_near_turtons_bare_modules_for_a_plain_column():
    """Two sources that share no data; Luyben's are undated, so this catches only a slip."""
    luyben, turton = Luyben(STEEL, 800), Turton(STEEL, 800)
    tower = turton.vessel(2, 24, ATMOSPHERE).installed + turton.trays(2, 32).installed
    assert luyben.vessel(2, 24, ATMOSPHERE).installed == pytest.approx(tower, rel=0.25)
    exchanger = turton.exchanger(100, ATMOSPHERE).installed
    assert luyben.exchanger(100, ATMOSPHERE).installed == pytest.approx(exchanger, rel=0.25)


def test_the_cost_index_is_idaess():
    register_idaes_currency_units()
    for year in range(2002, 2024):
        index = pyo.units.convert_value(500, pyo.units.USD_CE500, getattr(pyo.units, f"USD_{year}"))
        assert COST_INDEX[year] == pytest.approx(index)


def test_a_vacuum_takes_a_quarter_more_wall():
    assert wall_thickness(2, ATMOSPHERE) == pytest.approx(0.0063, rel=1e-3)
    for pressure in (1e3, 0.5e5):
        assert wall_thickness(2, pressure) == pytest.approx(1.25 * 0.0063, rel=2e-3)


@pytest.mark.parametrize("name", CURVES)
def test_above_the_largest_size_units_stand_in_parallel(name):
    curve = CURVES[name]
    assert curve(10 * curve.largest) == pytest.approx(10 * curve(curve.largest), rel=0.015)


@pytest.mark.parametrize("ratio", [1.01, 3, 20])
def test_the_mean_difference_is_the_logarithmic_one(ratio):
    assert log_mean(5, 5 * ratio) == pytest.approx(5 * (ratio - 1) / math.log(ratio), rel=1e-6)
