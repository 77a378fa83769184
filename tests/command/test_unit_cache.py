"""The command keeps pint's parsed units, and loses nothing when that cache is unusable."""

import os
import subprocess
import sys
from pathlib import Path

import pint
import pytest

from pyomo_dsdavb.command import unit_cache

SOURCE = Path(pint.__file__).with_name("default_en.txt")
SCRIPT = """
from pyomo_dsdavb.command import start_up
start_up.prepare()
import fractions, pint
units = pint.UnitRegistry()
print(sorted(map(str, units.get_compatible_units("Pa"))))
print(units("1 Btu/lb/degR").to("J/kg/K"), units.Quantity(25, "degC").to("K"))
print(pint.UnitRegistry(non_int_type=fractions.Fraction)("1 inch").to("m"))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(unit_cache, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    return tmp_path / "cache"


def test_units_from_the_cache_are_pints_own(tmp_path):
    variables = {"XDG_CACHE_HOME": str(tmp_path), "PYTHONPATH": str(Path(__file__).parents[2])}

    def printed(script):
        return subprocess.check_output([sys.executable, "-c", script], env=os.environ | variables)

    expected = printed(SCRIPT.replace("start_up.prepare()", ""))
    assert not list(tmp_path.rglob("units-*"))
    assert printed(SCRIPT) == expected
    assert len(list(tmp_path.rglob("units-*"))) == 1
    assert printed(SCRIPT) == expected


def test_it_parses_once_and_again_after_damage(folder):
    assert [unit_cache.parsed(SOURCE, lambda n=n: n) for n in (1, 2)] == [1, 1]
    (path,) = folder.iterdir()
    path.write_bytes(path.read_bytes()[:-2])
    assert [unit_cache.parsed(SOURCE, lambda n=n: n) for n in (3, 4)] == [3, 3]


def test_a_folder_that_cannot_be_made_costs_only_the_parsing(folder):
    folder.write_text("a file is in the way")
    assert [unit_cache.parsed(SOURCE, lambda n=n: n) for n in (1, 2)] == [1, 2]


def test_another_users_file_is_not_read(folder, monkeypatch):
    unit_cache.parsed(SOURCE, lambda: 1)
    monkeypatch.setattr(os, "getuid", lambda: -1)
    assert unit_cache.parsed(SOURCE, lambda: 2) == 2
