"""The rules of docs/architecture.md."""

import ast
import re
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("pyomo_dsdavb", "flowsheets")
PAGE = (ROOT / "docs" / "architecture.md").read_text()
# Each may import only those that the page lists above it.
PARTS = re.findall(r"^\| `((?:pyomo_dsdavb|flowsheets)/[\w/.]+)`", PAGE, re.MULTILINE)
FILES = [p.relative_to(ROOT).as_posix() for n in PACKAGES for p in sorted((ROOT / n).rglob("*.py"))]


def imports(file):
    """Each imported module, and the name taken from it."""
    for node in ast.walk(ast.parse((ROOT / file).read_text())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "write imports in full"
            yield from ((node.module, alias.name) for alias in node.names)


def place(path):
    """-1 for the small modules that serve every part."""
    stems = [part.removesuffix(".py").rstrip("/") + "/" for part in PARTS]
    path = path.removesuffix(".py") + "/"
    return max((i for i, stem in enumerate(stems) if path.startswith(stem)), default=-1)


# The package's front door gathers the public names of all parts, and starts the command.
FRONT_DOOR = ("pyomo_dsdavb/__init__.py", "pyomo_dsdavb/__main__.py")
# Those of `flowsheets` do the same for their folders.
LAYERED = [
    file
    for file in FILES
    if file not in FRONT_DOOR
    and not (file.startswith("flowsheets") and file.endswith("__init__.py"))
]


@pytest.mark.parametrize("file", LAYERED)
def test_imports_run_one_way(file):
    for module, name in imports(file):
        if file.startswith(module.partition(".")[0]):
            assert place(f"{module}.{name}".replace(".", "/")) <= place(file), (module, name)


@pytest.mark.parametrize("file", [file for file in FILES if "/execution/" in file])
def test_execution_names_no_higher_part_even_in_text(file):
    """A module's name in a string would get past the test of imports."""
    for path in re.findall(r"pyomo_dsdavb(?:\.\w+)+", (ROOT / file).read_text()):
        assert place(path.replace(".", "/")) <= place(file), path


@pytest.mark.parametrize("file", [file for file in FILES if file.startswith("pyomo_dsdavb")])
def test_the_solver_knows_no_flowsheet_and_the_search_only_numpy(file):
    packages = {module.partition(".")[0] for module, _ in imports(file)}
    assert packages.isdisjoint({"flowsheets", "benchmarks", "examples", "idaes"})
    if "/search/" in file:
        allowed = {"numpy", "pyomo_dsdavb", *sys.stdlib_module_names}
        assert packages <= allowed - {"os", "io", "time", "pathlib"}


@pytest.mark.parametrize("file", [file for file in FILES if file.startswith("flowsheets")])
def test_flowsheets_use_only_the_solvers_public_names(file):
    for module, name in imports(file):
        if module.startswith("pyomo_dsdavb"):
            assert module in ("pyomo_dsdavb", "pyomo_dsdavb.declare")
            assert name in ("", *import_module(module).__all__)
    for owner, name in re.findall(r"\b(pyomo_dsdavb|declare)\.(\w+)", (ROOT / file).read_text()):
        assert name in import_module(owner.replace("declare", "pyomo_dsdavb.declare")).__all__


def test_the_page_lists_the_tree():
    assert [part for part in PARTS if not (ROOT / part).exists()] == []
    unlisted = [file for file in FILES if place(file) < 0]
    assert [file for file in unlisted if not Path(file).name.startswith("_")] == []


def test_no_folder_holds_more_than_a_dozen_modules():
    folders = [Path(file).parent for file in FILES if not file.endswith("__.py")]
    assert {str(folder) for folder in folders if folders.count(folder) > 12} == set()
