"""What pyproject.toml asks pip for."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = {needed.name: needed for needed in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize(
    ("python", "system", "machine", "wheels"),
    [
        ("CPython", "linux", "x86_64", ["llvmlite", "nbklu"]),
        ("CPython", "win32", "AMD64", ["llvmlite", "nbklu"]),
        ("CPython", "linux", "aarch64", ["llvmlite"]),
        ("CPython", "linux", "ppc64le", []),
        ("CPython", "win32", "ARM64", []),
        ("CPython", "darwin", "x86_64", []),
        ("CPython", "darwin", "arm64", ["llvmlite"]),
        ("PyPy", "linux", "x86_64", []),
    ],
)
def test_what_only_saves_time_is_asked_for_where_it_has_a_wheel(python, system, machine, wheels):
    names = "platform_python_implementation", "sys_platform", "platform_machine"
    platform = dict(zip(names, (python, system, machine), strict=True))
    marked = {name: needed.marker for name, needed in REQUIRED.items() if needed.marker}
    assert [name for name, marker in marked.items() if marker.evaluate(platform)] == wheels


def test_every_dependency_is_held_at_its_lower_bound_for_the_oldest_environment():
    script = ROOT / ".ci" / "lower_bounds.py"
    pins = subprocess.check_output([sys.executable, script], text=True).split()
    for name, needed in REQUIRED.items():
        (bound,) = needed.specifier
        assert bound.operator == "==" or f"{name}=={bound.version}" in pins
