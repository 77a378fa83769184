"""A mixture file reads the same however an editor or a spreadsheet saved it."""

import json
from importlib.resources import files

import pytest

from flowsheets._numbers import number_in
from flowsheets.properties import load_mixture
from pyomo_dsdavb import InputError

TEXT = (files("flowsheets.properties") / "mek.json").read_text().replace("glycerol", "glycérol")


def read(folder, data):
    (folder / "mixture.json").write_bytes(data)
    mixture = load_mixture(folder / "mixture.json")
    return mixture._substances, mixture._pairs


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(encoding, newline, tmp_path):
    saved = read(tmp_path, TEXT.replace("\n", newline).encode(encoding))
    assert saved == read(tmp_path, TEXT.encode())
    assert "glycérol" in saved[0]


@pytest.mark.parametrize(
    "spell", [str, " {} ".format, lambda n: f"{float(n):.12E}".replace(".", ",")]
)
def test_numbers_as_text(spell, tmp_path):
    as_text = json.dumps(json.loads(TEXT, parse_float=spell, parse_int=spell))
    assert read(tmp_path, as_text.encode()) == read(tmp_path, TEXT.encode())


def test_pasted_text_and_names_typed_another_way(tmp_path):
    saved = TEXT.replace('"j": "glycérol"', '"j": " Glyce\u0301rol "', 1).encode()
    pasted = saved.replace(b"zero above", b"\x96 zero above")
    assert read(tmp_path, pasted) == read(tmp_path, TEXT.encode())


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("0,305", None, 0.305),
        ("1,234.5", None, 1234.5),
        ("1.234,5", None, 1234.5),
        ("\u22121\u00a0234,5", None, -1234.5),
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("101.325", ",", 101325),
        ("0.3", ",", None),
        ("1,2,3", None, None),
        ("nan", None, None),
        ("-", None, None),
    ],
)
def test_spellings_of_numbers(text, mark, number):
    assert number_in(text, "It", mark) == number


def test_a_comma_that_could_mean_either_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"'molar_mass' of '2,3-butanediol'.*decimal point"):
        read(tmp_path, TEXT.replace("90.121", '"90,121"').encode())
