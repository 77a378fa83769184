"""Run the benchmarks, and write their raw results, tables and plots. See docs/benchmarks.md."""

import argparse
import json
import pkgutil
import signal
import sys
import time
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

import pyomo_dsdavb
from benchmarks.bench import Bench
from benchmarks.catalog import ENTRIES
from benchmarks.profiles import PROFILES, Profile
from benchmarks.publish import hardware, publish
from benchmarks.runner import cores
from benchmarks.solvers.subproblems import load_libraries

# In this order, as later sections measure against the best designs of earlier ones.
SECTIONS = (
    "command", "workers", "peers", "black_box", "paper", "ablation", "robustness", "scaling",
    "time_shares", "public", "models", "front",
)  # fmt: skip
# A solver would otherwise load these on its clock.
_LIBRARIES = (
    "highspy", "PyNomad", "pyomo_pounce", "pyscipopt", "sympy", "pyomo.contrib.mindtpy.MindtPy",
)  # fmt: skip


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--profile", choices=PROFILES, default="quick")
    add("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="Run these sections.")
    add("--out", type=Path, metavar="DIR", help="Default: benchmarks/out/PROFILE.")
    add("--redo", choices=("ours", "all"), help="Discard these stored runs of the sections.")
    add("--slots", type=int, default=2, metavar="N", help="Single-process runs that go at once.")
    add("--publish", action="store_true", help="Copy tables and plots into the manual.")
    add = parser.add_argument_group("changes to the profile (see profiles.py)").add_argument
    for field in fields(Profile):
        flag, shown = "--" + field.name.replace("_", "-"), f"Full profile: {field.default}."
        if isinstance(field.default, tuple):
            add(flag, nargs="+", choices=ENTRIES, metavar="PROBLEM")
        else:
            add(flag, type=type(field.default), metavar="N", help=shown)
    return parser


def _import_everything() -> None:
    for module in pkgutil.walk_packages(pyomo_dsdavb.__path__, "pyomo_dsdavb."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
    for name in _LIBRARIES:
        import_module(name)
    load_libraries()


def _discard(folder: Path, keeps_peers: bool) -> None:
    for path in folder.glob("*.json"):
        if not (keeps_peers and json.loads(path.read_text(encoding="utf-8"))["is_peer"]):
            path.unlink()


def main() -> None:
    parser = _parser()
    arguments = parser.parse_args()
    given = {field.name: getattr(arguments, field.name) for field in fields(Profile)}
    changes = {name: value for name, value in given.items() if value is not None}
    for name, value in {**changes, "slots": arguments.slots}.items():
        if not isinstance(value, list) and not value > 0:
            parser.error(f"--{name.replace('_', '-')} must be positive")
    profile = replace(PROFILES[arguments.profile], **changes)
    out = arguments.out or Path(__file__).parent / "out" / arguments.profile
    out.mkdir(parents=True, exist_ok=True)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the runs are killed too
    _import_everything()
    threadpool_limits(1)
    for section in (name for name in SECTIONS if name in arguments.only):
        began = time.monotonic()
        print(section)
        if arguments.redo:
            _discard(out / "raw" / section, keeps_peers=arguments.redo == "ours")
        bench = Bench(profile, out, section, min(arguments.slots, len(cores())))
        text = import_module(f"benchmarks.sections.{section}").measure(bench)
        (out / f"{section}.md").write_text(text + "\n", encoding="utf-8")
        print(f"\n{text}\n\n{section} took {time.monotonic() - began:.0f} s\n")
    (out / "hardware.md").write_text(hardware() + "\n", encoding="utf-8")
    if arguments.publish:
        publish(out)


if __name__ == "__main__":
    main()
