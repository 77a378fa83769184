"""A name gives the one compound that an engineer means by it, or is refused."""

import pyomo.environ as pyo
import pytest
from chemicals.identifiers import check_CAS
from idaes.core import FlowsheetBlock
from idaes.models.unit_models import Heater

from flowsheets.properties import PropertyPackage
from flowsheets.properties._data import nomenclature
from flowsheets.properties._data.pure import identity
from flowsheets.properties._data.pure.names import cas_number, loose_names
from flowsheets.properties._data.pure.substances import substance
from flowsheets.properties._data.rows import read_rows
from pyomo_dsdavb import InputError, simulate

MEANINGS = {
    "CO": "carbon monoxide",
    "CO2": "carbon dioxide",
    "H\u2082S": "hydrogen sulfide",
    "carbon bisulphide": "carbon disulfide",
    "caprolactam": "105-60-2",
    "HCl": "hydrogen chloride",
    "COS": "carbonyl sulfide",
    "C3H8": "propane",
    "CH2Cl2": "dichloromethane",
    "C2H5OH": "ethanol",
    "CH3OCH3": "dimethyl ether",
    "CH3COOH": "acetic acid",
    "MEK": "methyl ethyl ketone",
    "THF": "tetrahydrofuran",
    "DMSO": "dimethyl sulfoxide",
    "R134a": "1,1,1,2-tetrafluoroethane",
    "isoamyl alcohol": "3-methyl-1-butanol",
    "isooctane": "2,2,4-trimethylpentane",
    "perchloroethylene": "tetrachloroethylene",
    "monoethylene glycol": "ethylene glycol",
    "glacial acetic acid": "acetic acid",
    "\u03b5-caprolactam": "105-60-2",
    "n-myristic acid": "tetradecanoic acid",
    "glycerine": "glycerol",
    "pseudocumene": "1,2,4-trimethylbenzene",
    "xylene": "o-xylene",
}


@pytest.mark.parametrize(("typed", "meant"), MEANINGS.items())
def test_usual_names_abbreviations_and_formulas(typed, meant):
    assert cas_number(typed) == cas_number(typed.upper()) == cas_number(meant)
    assert cas_number(meant) in loose_names([typed])[typed]


@pytest.mark.parametrize(
    "name", ["petroleum ether", "LPG", "natural gas", "fusel oil", "hexanes", "formalin", "R410A"]
)
def test_a_mixture_is_refused(name):
    with pytest.raises(InputError, match="is a mixture"):
        cas_number(name)


@pytest.mark.parametrize(
    "name",
    [
        *("petroleum ether", "natural gas", "fusel oil", "hexanes", "vinegar", "coal naphtha"),
        *("marsh gas", "rubbing alcohol", "cellosolve", "tecsol", "C4", "8030-30-6"),
    ],
)
def test_the_general_rule_needs_no_list_of_mixtures(name):
    assert not nomenclature.is_chemical_name(name.lower(), identity.by_name(name.lower()))


@pytest.mark.parametrize("name", ["C4", "C5", "N", "8030-30-6", "", "?"])
def test_a_cut_or_a_stray_letter_is_refused(name):
    with pytest.raises(InputError):
        cas_number(name)


def test_a_trade_name_is_refused_with_the_name_to_write():
    with pytest.raises(InputError, match=r"If you mean 2-ethoxyethanol \(CAS 110-80-5\)"):
        cas_number("Cellosolve")


@pytest.mark.parametrize("name", ["C2H6O", "C4H10", "C3H6", "C3H7OH", "C8H10", "DME"])
def test_what_fits_several_compounds_is_refused_with_them(name):
    with pytest.raises(InputError, match=r"fits several compounds: '.*', '"):
        cas_number(name)


def test_the_cas_number_of_a_blend_is_refused():
    with pytest.raises(InputError, match="of several molecules"):
        substance("8004-13-5", cas_number("8004-13-5"))


def test_each_abbreviation_has_one_valid_cas_number():
    rows = read_rows("pure/abbreviations.csv")
    names = [name for row in rows for name in row["names"].split()]
    assert len(names) == len(set(names))
    assert all(check_CAS(row["cas"]) for row in rows)


def test_a_result_shows_what_each_loose_name_became():
    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.thermo = PropertyPackage(components=["benzene", "xylene"], method="ideal")
    m.fs.heater = Heater(property_package=m.fs.thermo)
    m.fs.thermo.fix_stream(m.fs.heater.inlet, {"benzene": 1, "xylene": 1}, 1e5, temperature=300)
    m.fs.heater.heat_duty.fix(1000)
    m.cost = pyo.Objective(expr=m.fs.heater.outlet.enth_mol[0])
    run = simulate(m, {})
    meant = "o-xylene (CAS 95-47-6)"
    assert run.to_dict()["views"]["Component names"] == [{"typed": "xylene", "read as": meant}]
    assert meant in run.summary()
