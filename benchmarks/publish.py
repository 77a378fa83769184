"""Copies the tables and plots into the marked places of the documentation."""

import os
import platform
import re
import shutil
from importlib.metadata import version
from pathlib import Path

from benchmarks.plots import PLOTS

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
_PACKAGES = ("pyomo", "casadi", "scipy", "highspy", "pyomo-pounce", "pyscipopt", "pynomadbbo")


def hardware() -> str:
    info = Path("/proc/cpuinfo").read_text(encoding="utf-8")
    name = re.search(r"model name\s*: (.*)", info)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    return (
        f"Measured on {len(os.sched_getaffinity(0))} cores of "
        f"{name[1] if name else platform.machine()} with {memory:.0f} GB, {platform.system()}, "
        f"Python {platform.python_version()}, "
        f"{', '.join(f'{package} {version(package)}' for package in _PACKAGES)}."
    )


def filled(page: str, name: str, text: str) -> str:
    """The page with `text` between the two marks called `name`."""
    opening, closing = f"<!-- {name} -->", f"<!-- end of {name} -->"
    before, _, rest = page.partition(opening)
    _, mark, after = rest.partition(closing)
    if not mark:
        raise ValueError(f"The page has no place for '{name}'. Add {opening} and {closing}.")
    return f"{before}{opening}\n{text.strip()}\n{closing}{after}"


def publish(out: Path) -> None:
    page = PAGE.read_text(encoding="utf-8")
    for path in out.glob("*.md"):
        page = filled(page, path.stem, path.read_text(encoding="utf-8"))
    PAGE.write_text(page, encoding="utf-8")
    if (out / PLOTS).exists():
        shutil.copytree(out / PLOTS, PAGE.parent / PLOTS, dirs_exist_ok=True)
