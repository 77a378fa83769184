"""A user's script: `parallel_job.py SCENARIO FOLDER OPTIONS`. Each rank saves what it got."""

import json
import logging
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pyomo.environ as pyo

from pyomo_dsdavb import BlackBox, Builder
from pyomo_dsdavb import _launcher as launcher
from pyomo_dsdavb.execution.mpi import cluster

RANK = launcher.rank()
OPTIMUM = 1.25


def bowl(point):
    """Least at n = 7, m = 3 and x = 0.5, where the constraint holds x back."""
    cost = 1 + (point["n"] - 7) ** 2 + (point["m"] - 3) ** 2 + point["x"] ** 2
    return cost, [0.5 - point["x"]]


def box(before=lambda point: None, most=12, answer=bowl):
    def evaluate(point):
        before(point)
        return answer(point)

    return BlackBox(evaluate, {"n": (1, most), "m": (1, 6)}, {"x": (0, 2)})


def slow_box(seconds=0.005):
    return box(lambda point: time.sleep(seconds))


def hill(n):
    """To be maximised: 9 at n = 4."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 3), initialize=0)
    model.profit = pyo.Objective(expr=9 - (n - 4) ** 2 - (model.x - 1) ** 2, sense=pyo.maximize)
    return model


def is_first(folder, name):
    """True for one caller among all processes."""
    try:
        Path(folder, name).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def hang():
    """Wait for a simulator, as deaf to alarms as native code is."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
    subprocess.run(["sleep", "600"])


def fail(*_):
    raise ZeroDivisionError(f"no licence on rank {RANK}")


def _target(scenario, folder):
    name, _, culprit = scenario.partition("@")
    if culprit and int(culprit) != RANK:
        return slow_box()
    if name == "case1":
        from flowsheets.thermally_coupled import build

        return build()
    return {
        "plain": slow_box,
        "builder": lambda: Builder(hill, {"n": (1, 6)}),
        "raises": lambda: box(fail),
        "exits": lambda: box(lambda point: sys.exit("the simulator quit")),
        "wrong_answer": lambda: box(answer=lambda point: "?"),
        "other_bounds": lambda: box(most=13),
        "no_objective": pyo.ConcreteModel,
        "script_raises": fail,
        "hangs_once": lambda: box(lambda point: is_first(folder, "hung") and hang()),
        "hangs": lambda: box(lambda point: (Path(folder, "hung").touch(), hang())),
        "sleeps": lambda: slow_box(600),
    }[name]()


def _loaded(target):
    if isinstance(target, BlackBox | Builder):
        return target.point
    return pyo.value(next(target.component_data_objects(pyo.Objective, active=True)))


def main(scenario, folder, options):
    Path(folder, f"pid{RANK}").write_text(str(os.getpid()))
    options, target = json.loads(options), _target(scenario, folder)
    if is_split := options.pop("split", False):
        from mpi4py import MPI

        comm = options["comm"] = MPI.COMM_WORLD.Split(RANK // 2)
        options["journal"] = f"{folder}/journal{RANK // 2}"
        own = comm.isend("the user's own message", 1 - comm.rank)
    if options.pop("no_idup", False):
        from mpi4py import MPI

        class Microsoft(MPI.Intracomm):
            def Idup(self, info=None):
                raise NotImplementedError

        options["comm"] = Microsoft(MPI.COMM_WORLD)
    if seconds := options.pop("silence", None):
        cluster._HEARTBEAT_SECONDS, cluster._SILENT_SECONDS = seconds / 10, seconds
        logging.basicConfig(filename=f"{folder}/log{RANK}")
    usual_limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    if room := options.pop("room", None):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual_limits[1]))
    try:
        results = pyo.SolverFactory("hybrid_dsda").solve(target, **options)
    except Exception as error:
        saved = {"error": f"{type(error).__name__}: {error}"}
        raise
    else:
        saved = results.run.to_dict() | {"loaded": _loaded(target)}
        if is_split:
            saved["heard"] = comm.recv()
            own.wait()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual_limits)
        Path(folder, f"rank{RANK}.json").write_text(json.dumps(saved))


if __name__ == "__main__":
    main(*sys.argv[1:])
