"""The manual's code, the examples, and the architecture that the manual describes."""

import ast
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ARCHITECTURE = (ROOT / "docs" / "architecture.md").read_text()
# Each may import those before it.
LAYERS = ["search", "numerics", "problem", "report", "execution", "plugin", "command", "cli"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def run(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_a_pages_python_runs_outside_the_checkout(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")))
    run(tmp_path, "page.py")


def test_the_readmes_commands_run_outside_the_checkout(tmp_path):
    lines = "".join(blocks(ROOT / "README.md", "sh")).splitlines()
    commands = [
        shlex.split(line, comments=True) for line in lines if line.startswith("hybrid-dsda")
    ]
    outputs = [run(tmp_path, "-m", "pyomo_dsdavb", *command[1:]) for command in commands]
    assert "locallyOptimal" in outputs[0]
    assert "<svg" in (tmp_path / "design.html").read_text()


def test_the_tutorial_is_the_example_and_fits_in_forty_lines():
    example = (ROOT / "examples" / "methanol_water.py").read_text().splitlines()
    tutorial = "".join(blocks(ROOT / "docs" / "tutorial.md", "python")).splitlines()
    assert len(example) <= 40
    assert [line for line in example[1:] if line.split("  #")[0] not in [*tutorial, ""]] == []


@pytest.mark.parametrize(
    "name", ["methanol_water", "recycle", "stock_tray_column", "subprocess_simulator"]
)
def test_an_example_ends_with_a_certified_design(name, tmp_path):
    assert "locallyOptimal" in run(tmp_path, ROOT / "examples" / f"{name}.py")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "pyomo_dsdavb").rglob("*.py")), ids=lambda p: f"{p.parent.name}/{p.name}"
)
def test_imports_run_one_way(path):
    layer = path.relative_to(ROOT).parts[1].removesuffix(".py")
    for package, *inside in imports(path):
        assert package not in ("flowsheets", "benchmarks", "examples", "idaes")
        if package == "pyomo_dsdavb" and inside and inside[0] in LAYERS and "__" not in layer:
            assert LAYERS.index(inside[0]) <= LAYERS.index(layer)
        if layer == "search":
            assert package in {"numpy", "pyomo_dsdavb", *sys.stdlib_module_names} - {
                "os",
                "io",
                "time",
            }


def test_the_architecture_page_lists_the_tree():
    listed = set(re.findall(r"^\| `([\w/.]+)`", ARCHITECTURE, re.MULTILINE))
    found = {
        path.relative_to(ROOT).as_posix() + "/" * path.is_dir()
        for package in ("pyomo_dsdavb", "flowsheets")
        for path in (ROOT / package).iterdir()
        if not path.name.startswith("_") and (path.is_dir() or path.suffix == ".py")
    }
    assert {entry for entry in listed if "/" in entry[:-1]} == found
