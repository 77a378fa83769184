"""The arithmetic behind the tables. Every objective is minimised; `inf` stands for never."""

import math
from collections.abc import Iterable, Sequence
from statistics import geometric_mean, median

from benchmarks.feasibility import TOLERANCE
from benchmarks.log import Result

SAME = 1e-4  # objectives this close, relatively, are equally good


def reaches(objective: float, target: float, tolerance: float = SAME) -> bool:
    return math.isfinite(objective) and objective <= target + tolerance * abs(target)


def incumbents(result: Result) -> list[tuple[float, float]]:
    """Seconds and objective of each better design that came within the time limit.

    A solver's own claims count only if its final answer passed the check and bears them out.
    """
    steps = [step for step in result["checked"] if step["violation"] <= TOLERANCE]
    if steps:
        checked = min(step["objective"] for step in steps)
        steps += [step for step in result["claims"] if reaches(checked, step["objective"], 1e-6)]
    improving: list[tuple[float, float]] = []
    for seconds, objective in sorted((step["seconds"], step["objective"]) for step in steps):
        if seconds <= result["limit"] and (not improving or objective < improving[-1][1]):
            improving.append((seconds, objective))
    return improving


def objective_of(result: Result) -> float:
    return min((objective for _, objective in incumbents(result)), default=math.inf)


def best_of(results: Iterable[Result]) -> float:
    return min(map(objective_of, results), default=math.inf)


def time_to(result: Result, target: float, tolerance: float = SAME) -> float:
    times = (s for s, objective in incumbents(result) if reaches(objective, target, tolerance))
    return next(times, math.inf)


def charged_time(result: Result, target: float) -> float:
    """A peer that never reaches the target is charged its limit, the least that it could need."""
    return min(time_to(result, target), result["limit"])


def speed_up(times: Sequence[tuple[float, float]]) -> float:
    """The geometric mean of (theirs, ours) ratios; 0 if we missed a target."""
    ratios = [theirs / ours for theirs, ours in times]
    return geometric_mean(ratios) if all(ratios) else 0.0


def median_and_worst(values: Iterable[float]) -> tuple[float, float]:
    ordered = sorted(values)
    return median(ordered), ordered[-1]
