"""The exit codes and strategies that the manual lists."""

import pytest

from pyomo_dsdavb.cli import main

MODELS = """
import pyomo_dsdavb

def fine():
    return pyomo_dsdavb.BlackBox(lambda p: (p["n"], [2 - p["n"]]), {"n": (1, 3)})

def impossible():
    return pyomo_dsdavb.BlackBox(lambda p: (p["n"], [1]), {"n": (1, 3)})

def interrupted():
    raise KeyboardInterrupt
"""


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "boxes.py").write_text(MODELS)


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("solve boxes.py:fine --workers 1", 0),
        ("solve boxes.py:impossible --workers 1", 3),
        ("solve boxes.py:fine --no-such-flag", 2),
        ("solve boxes.py:interrupted", 130),
        ("simulate boxes.py:fine n=2", 0),
        ("simulate boxes.py:fine n=1", 3),
        ("report missing.json", 2),
    ],
)
def test_a_command_ends_with_its_code(words, code):
    assert main(words.split()) == code


@pytest.mark.parametrize(
    "strategy", ["hybrid", "paper", "dsda_vb", "detl", "nested", "sequential", "enumerate"]
)
def test_each_strategy_runs_from_the_command(strategy):
    words = ["solve", "boxes.py:fine", "--workers", "1", "--strategy", strategy]
    assert main([*words, "--option", "direction_norm=Linf"]) == 0
