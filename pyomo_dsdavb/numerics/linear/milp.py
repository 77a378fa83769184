"""HiGHS on a mixed-integer linear programme, under a deadline that Ctrl-C can cut short."""

import math
import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb.numerics.deadline import Deadline

_POLL_SECONDS, _GRACE_SECONDS = 0.02, 0.1
_PIVOTS_PER_TICK = 25  # about what one iteration of Ipopt costs
_LIGHT = {
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}


@dataclass
class Milp:
    """Minimise `cost @ v + offset` where `matrix @ v <= limits`."""

    cost: Floats
    offset: float
    matrix: csr_array
    limits: Floats
    lower: Floats
    upper: Floats
    is_integer: Mask


@dataclass(frozen=True)
class MilpOptions:
    gap: float = 1e-4
    nodes: int = 2**31 - 1
    seconds: float = math.inf
    cutoff: float = math.inf  # no solution above it is of interest
    is_light: bool = False  # leave out the heuristics and cuts that pay only in a long search
    tolerance: float | None = None  # by which a row or an integer may be missed; else HiGHS's own
    has_presolve: bool = True


@dataclass
class MilpAnswer:
    points: list[Floats] = field(default_factory=list)  # each is better than the one before
    bound: float = -math.inf  # infinite if there is no solution below the cutoff
    is_finished: bool = False
    is_unbounded: bool = False  # or else infeasible, as HiGHS does not always tell
    ticks: int = 0  # the work done, in iterations of Ipopt that would cost as much
    negligible: float = 0.0  # an objective below this size is as good as zero


def row_of(matrix: csr_array) -> Ints:
    """The row of each stored entry."""
    return np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))


def solve_milp(milp: Milp, options: MilpOptions, deadline: Deadline) -> MilpAnswer:
    """HiGHS runs in a thread of its own, so that this one still hears signals.

    That also gives it a scheduler of its own, apart from any that the user's HiGHS has started.
    """
    answer, stop = MilpAnswer(), threading.Event()
    # HiGHS's tolerances are absolute, and would hide a small objective. A proof needs more care
    # than this: see `scaled.solve_linear`.
    scale = 1 / min(np.abs(milp.cost).max(initial=0) or 1, 1)
    highs = _loaded(milp, options, scale, deadline)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: answer.points.append(np.array(event.data_out.mip_solution))
    )
    for callback in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
        callback.subscribe(lambda event: event.interrupt(stop.is_set()))
    thread = threading.Thread(target=highs.run, daemon=True)
    thread.start()
    try:
        while thread.is_alive() and not deadline.passed():
            thread.join(_POLL_SECONDS)
    finally:
        stop.set()
    thread.join(_GRACE_SECONDS)
    if thread.is_alive():  # it ends at its next check; nothing waits for that
        return MilpAnswer(list(answer.points))
    _read(highs, answer, bool(milp.is_integer.any()))
    answer.bound /= scale
    answer.ticks = 1 + max(highs.getInfo().simplex_iteration_count, 0) // _PIVOTS_PER_TICK
    deadline.ticks += answer.ticks
    return answer


def _loaded(milp: Milp, options: MilpOptions, scale: float, deadline: Deadline) -> Any:
    import highspy  # only models that need it pay for the import

    highs: Any = highspy.Highs()
    settings = {
        "output_flag": False,
        "threads": 1,
        "presolve": "choose" if options.has_presolve else "off",
        "mip_rel_gap": options.gap,
        "mip_abs_gap": 1e-10,
        "mip_max_nodes": options.nodes,
        "time_limit": max(min(options.seconds, deadline.remaining()), 0.0),
        "objective_bound": options.cutoff * scale,
    }
    if options.is_light:
        settings |= _LIGHT
    if options.tolerance is not None:
        settings["mip_feasibility_tolerance"] = options.tolerance
        settings["primal_feasibility_tolerance"] = options.tolerance
    for option in settings.items():
        highs.setOptionValue(*option)
    count, matrix = len(milp.cost), milp.matrix
    columns = np.arange(count, dtype=np.int32)
    highs.addVars(count, milp.lower, milp.upper)
    highs.changeColsCost(count, columns, milp.cost * scale)
    highs.changeObjectiveOffset(milp.offset * scale)
    highs.changeColsIntegrality(count, columns, milp.is_integer.astype(np.uint8))
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    below = np.full(len(milp.limits), -math.inf)
    highs.addRows(len(below), below, milp.limits, matrix.nnz, starts, indices, matrix.data)
    return highs


def _read(highs: Any, answer: MilpAnswer, has_integers: bool) -> None:
    status, info = highs.getModelStatus().name, highs.getInfo()
    answer.is_finished = status in ("kOptimal", "kInfeasible")
    if info.primal_solution_status == 2:  # feasible
        answer.points.append(np.array(highs.getSolution().col_value))
    if status == "kInfeasible":
        answer.bound = math.inf
    elif "Unbounded" in status:
        answer.points.clear()
        answer.is_unbounded = True
    elif has_integers and status in ("kOptimal", "kTimeLimit", "kSolutionLimit", "kInterrupt"):
        answer.bound = info.mip_dual_bound
    elif status == "kOptimal":
        answer.bound = info.objective_function_value
