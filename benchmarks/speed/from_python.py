"""`python from_python.py MODULE:FUNCTION SEED` builds a model, solves it, and prints JSON.

The clocks start after the imports. It is a script, so that it also times an earlier commit.
"""

import json
import logging
import sys
import time
from pkgutil import resolve_name

import pyomo.environ as pyo

import pyomo_dsdavb  # noqa: F401


def main() -> None:
    logging.disable(logging.WARNING)
    build, seed = resolve_name(sys.argv[1]), int(sys.argv[2])
    solver = pyo.SolverFactory("hybrid_dsda")
    wall, cpu = time.perf_counter(), time.process_time()
    model = build()
    building = time.process_time() - cpu
    run = solver.solve(model, seed=seed, workers=1).run
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(json.dumps(run.to_dict() | {"wall": wall, "cpu": cpu, "building": building}))


if __name__ == "__main__":
    main()
