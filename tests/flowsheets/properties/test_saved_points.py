"""Tables of measurements, as people save them."""

import numpy as np
import pytest

from flowsheets.properties._fitting.points import read_points
from pyomo_dsdavb import InputError
from tests.flowsheets.properties.reference import package

PLAIN = "T (K),P (kPa),x ethanol,y ethanol\n363.15,100,0.05,0.32\n353.15,100,0.5,0.66\n"
POINTS = [[363.15, 1e5, 0.05, 0.32], [353.15, 1e5, 0.5, 0.66]]


@pytest.fixture
def read(tmp_path):
    mixture = package(["ethanol", "water"]).mixture

    def read(text, encoding="utf-8", **given):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        found = read_points(str(tmp_path / "a.csv"), mixture, given)
        return np.c_[found.temperature, found.pressure, found.x, found.other]

    return read


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace("\n", "\r\n\t\t\t\r\n"),
        PLAIN.replace(",", "   "),
        "sep=,\nT-x-y data, liquid and vapour\n\n" + PLAIN + "\nu(T) = 0.1 K, u(P) = 0.2 kPa\n",
        PLAIN.replace("\n353", "\n# 2 was lost\nT (K),P (kPa),x ethanol,y ethanol\n353"),
        PLAIN.replace("353.15,100", "353.15 ± 0.02,").replace("0.32", "32%"),
        '"T (K)","P (Pa)","x1","y1"\n"363,15","100.000","0,05","0,32"\n'
        '"353,15","100 000","0,5","0,66"',
        "# T/K p / bar x1 y1\n363.15 1 0.05 0.32\n353.15 1 0.5 0.66",
        "| t/°C | p/MPa | 100 x₁ | 100 y₁ |\n|--|--|--|--|\n| 90 | 0.1 | 5 | 32 |\n"
        "| 80 | 0.1 | 50 | 66 |",
        "y_Water,x_H2O,T_degF,P_mm_Hg\n0.68,0.95,194,750.06\n0.34,0.5,176,750.06",
        "T;P;Liquid EtOH;Vapour EtOH\n°C;mbar;mol %;mol %\n90;1000;5;32\n80;1000;50;66",
        "T/K,P/bar,w1,y1 (wt %)\n363.15,1,0.11862,54.616\n353.15,1,0.71888,83.233",
        "No.,T/K,x1,x2,y1,y1 calc,u(T),P/bar\n1,363.15,.05,.95,.32,.3,.1,1\n"
        "2,353.15,.5,.5,.66,.7,.1,1",
        "Water (1) + ethanol (2) at p = (100 ± 0.1) kPa\n"
        "T/K,x1,y1\n363.15,0.95,0.68\n353.15,0.5,0.34",
        "Pressure (kPa);100,0\nT/K;x;y\n363,15;0,05;0,32\n353,15;0,5;0,66",
        PLAIN.replace("T (K)", '"T\n(K)"'),
        '"Run 2" of 3\n' + PLAIN,
        "At -0.01325 bar (g)\nT/K,x1,y1\n363.15,0.05,0.32\n353.15,0.5,0.66",
        "P/kPa,x1,y1\nT = 90 °C\n100,0.05,0.32\nT = 80 °C\n100,0.5,0.66",
    ],
)
def test_the_same_points(read, text):
    assert read(text) == pytest.approx(np.array(POINTS), rel=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read, encoding):
    text = "Café\nT (°C);x1;y1\n90;0,05;0,32\n80;0,5;0,66"
    assert read(text, encoding, pressure=1e5) == pytest.approx(np.array(POINTS))


@pytest.mark.parametrize(
    "columns",
    [
        "x1',x1''\n300,0.02,0.6",
        "x ethanol (upper layer),x ethanol (lower layer)\n300,0.6,0.02",
        "x1 (phase 1),x2 (phase 2)\n300,0.02,0.4",
        "ethanol in water (mol %),water in ethanol (mol %)\n300,2,40",
        "x ethanol in water-rich phase,x ethanol in ethanol-rich phase\n300,0.02,0.6",
    ],
)
def test_two_liquids(read, columns):
    assert read(f"T/K,{columns}")[0, [0, 2, 3]] == pytest.approx([300, 0.02, 0.6])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("T (K)", "T", "line 1: the column 'T' has no unit"),
        ("363.15", "90", "line 2: .* is '90', or 90 K, outside"),
        (PLAIN, "x1 y1 T/K\n0.1 0.4 360\n0.5 353", "line 3: .* 2 cells under 3 headings"),
        ("kPa", "psig", "gauge"),
        ("kPa", "mbarg", "gauge"),
        ("0.32\n353.15,100,0.5,0.66", '0.32,"\n353.15,100,0.5,0.66,"', "line 2: a quotation mark"),
        ("0.5,", "0.5 5,", "line 3: 'x ethanol' is '0.5 5'"),
        ("P (kPa)", "run", "no column gives the pressure. Pass `pressure=`"),
        ("x ethanol", "x methanol", "the word 'methanol'"),
        ("x ethanol", "x ethanol (vol %)", "the word 'vol'"),
        ("x ethanol", "liquid ethanol %", "by moles or by mass"),
        ("x ethanol", "ethanol (mol %)", "the liquid or the vapour"),
        ("y ethanol", "x water", "line 2: '0.05' under 'x ethanol' and '0.32' .* disagree"),
        ("0.5,", "50,", "line 3: 'x ethanol' is '50'.*add 'mol %'"),
        ("0.5,", "0.5O,", "line 3: 'x ethanol' is '0.5O'"),
        ("0.5,", ",", "line 3: the liquid's composition is missing"),
        ("0.66", "0,66", "line 3: '66' stands beyond"),
        ("\n363.15", "\n#DIV/0!", "line 2: 'T \\(K\\)' is '#DIV/0!'"),
        ("\n353", "\nT (K),P (bar),x water,y water\n353", "line 3: .* neither a point nor"),
        (PLAIN, "P (Pa);x1\n4,413;1", "line 2: .* thousands or decimals"),
        (PLAIN, "At 1 bar and 2 bar\nT/K,x1\n350,0.5", "line 1: .* leaves the pressure open"),
        (PLAIN, "350,0.5\n360,0.1", "no header"),
        (PLAIN, "PK\x03\x04", "Save it as CSV"),
    ],
)
def test_what_is_ambiguous_is_refused(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(PLAIN.replace(old, new))


def test_a_title_and_an_argument_must_agree(read):
    with pytest.raises(InputError, match=r"line 1: .* 50000 Pa, but `pressure` is 100000"):
        read("At 50 kPa\nT/K,x1\n350,0.5", pressure=1e5)
