"""What each binding limit costs, from the multipliers and neighbours that the search solved."""

import math
from collections.abc import Iterator
from typing import Any

from pyomo_dsdavb._text import amount, number, percent, roughly
from pyomo_dsdavb.problem.interface import Findings, Problem

_NEGLIGIBLE = 1e-6  # of the objective, for one step; the NLPs resolve little less
_NOTICEABLE = 5e-4
_NAMED = 12  # in the warning
_LARGEST_SAVING = 0.2  # of the objective; a step that gains more is not small
_MOST_SHRINKINGS = 3  # tenfold each; an objective near zero would otherwise ask for ever more
_KELVIN = "K"

Record = dict[str, Any]


def as_shown(entry: Record) -> Record:
    """A constraint's entry under its label, with its figures in the units that a reader expects."""
    label = entry.get("label", entry["name"])
    return {"unit": "", "step": None, **entry, **entry.get("shown", {}), "label": label}


def savings(problem: Problem, design: Record, findings: Findings) -> list[Record]:
    """For each limit, what loosening it by one step gains; the largest gain first."""
    least = _NEGLIGIBLE * abs(design["objective"])
    items = [*_of_constraints(problem.sign, design), *_of_bounds(problem, design, findings)]
    kept = [item for item in items if item["saving"] is None or item["saving"] > least]
    return sorted(kept, key=lambda item: -(item["saving"] or math.inf))


def range_warnings(problem: Problem, design: Record) -> list[str]:
    least = _NOTICEABLE * abs(design["objective"])
    held = [
        item
        for item in design["savings"]
        if item["kind"] == "bound" and problem.is_search_range(item["name"])
        if item["saving"] is None or item["saving"] > least
    ]
    if not held:
        return []
    unit = problem.units.get(problem.objective_name, "")
    parts = [_move(item, unit) for item in held[:_NAMED]]
    if len(held) > _NAMED:
        parts.append(f"and {len(held) - _NAMED} more")
    whole = _whole_gain(problem, held, abs(design["objective"]), unit)
    return [
        f"Ranges may hold the design back; widen them and solve again. {whole}Each move would "
        f"gain about this much: {'; '.join(parts)}."
    ]


def room_beyond(problem: Problem, name: str, side: str, bound: float) -> float:
    """How far a bound could move outward."""
    low, high = problem.possible(name)
    return max(high - bound if side == "upper" else bound - low, 0.0)


def _whole_gain(problem: Problem, held: list[Record], objective: float, unit: str) -> str:
    """A sentence on widening all these ranges a long way; empty where that has no meaning.

    The gain is the slope times half the bound. That holds for halving a variable to which a cost is
    proportional, and for doubling one to which it is inversely so, but never for a temperature.
    """
    gain = 0.0
    for item in held:
        if item["unit"] == _KELVIN:
            return ""
        step = abs(item["step"])
        room = room_beyond(problem, item["name"], item["side"], item["limit"])
        gain += (item["saving"] or 0) / step * max(min(abs(item["limit"]) / 2, room), step)
    if not 0 < gain < objective:
        return ""
    return (
        "If the trends held, halving these lower bounds and doubling the upper ones would gain "
        f"something like {amount(roughly(gain, 1), unit)} "
        f"({percent(roughly(gain / objective, 1))}); only a solve can tell. "
    )


def _move(item: Record, objective_unit: str) -> str:
    moved = amount(item["limit"] + item["step"], item["unit"])
    gain = (
        "an unknown amount, as a step inward is infeasible"
        if item["saving"] is None
        else amount(roughly(item["saving"], 2), objective_unit)
    )
    return f"'{item['name']}' from {number(item['limit'])} to {moved}, {gain}"


def _round_step(size: float) -> float:
    """The power of ten nearest to a tenth of the size."""
    return 10.0 ** round(math.log10(abs(size)) - 1) if size else 1.0


def _small_step(limit: float, unit: str, slope: float, objective: float) -> float:
    """The size of a move of a limit for which its slope can be trusted."""
    size = abs(limit)
    if unit in ("", "%"):
        # 0.99 or 99 may be a purity. Its cost follows the impurity, so the step does too.
        whole = 1 if size < 1 and not unit else 100
        if size < whole:
            size = min(size, whole - size)
    step = _round_step(size)
    if unit == _KELVIN:
        step = min(step, 1.0)
    for _ in range(_MOST_SHRINKINGS):
        if abs(slope) * step > _LARGEST_SAVING * abs(objective) > 0:
            step /= 10
    return step


def _of_constraints(sign: float, design: Record) -> Iterator[Record]:
    for entry in map(as_shown, design["constraints"]):
        if not entry["shadow_price"] or (entry.get("routine") and not entry["step"]):
            continue
        slope = sign * entry["shadow_price"]
        side = "lower" if slope > 0 else "upper"
        limit, unit = entry[side], entry["unit"]
        if limit is None:
            continue
        if side == "lower" and limit == 0 and unit and not entry["step"]:
            continue  # a flow or a duty cannot run backwards
        size = entry["step"] or _small_step(limit, unit, slope, design["objective"])
        step = math.copysign(size, -slope)
        yield {
            "kind": "constraint", "name": entry["name"], "label": entry["label"],
            "side": "both" if entry["lower"] == entry["upper"] else side, "limit": limit,
            "step": step, "unit": unit, "saving": -slope * step, "estimated": False,
        }  # fmt: skip


def _of_bounds(problem: Problem, design: Record, findings: Findings) -> Iterator[Record]:
    space, units = problem.space, problem.units
    for entry in design["at_bounds"]:
        name, limit = entry["name"], entry["bound"]
        outward, is_discrete = 1 if entry["side"] == "upper" else -1, name in design["discrete"]
        if outward > 0 and name in space.open_ranges:  # no range of the user's; the message says so
            continue
        saving: float | None
        if is_discrete:
            step = float(outward)
            inward = _inward_neighbor(design, name, limit - outward)
            if inward is None or not problem.can_take(name, round(limit + outward)):
                continue
            saving = inward["objective"]
            saving = None if saving is None else problem.sign * (saving - design["objective"])
        else:
            room = room_beyond(problem, name, entry["side"], limit)
            if not room or (not limit and outward < 0):  # a flow or a size that is switched off
                continue
            width = space.continuous.width[space.continuous_names.index(name)]
            slope = problem.sign * findings.bound_prices.get(name, 0.0)
            small = _small_step(limit or width, units.get(name, ""), slope, design["objective"])
            step = outward * min(small, _round_step(2 * width), room)
            saving = -slope * step
        yield {
            "kind": "bound", "name": name, "label": name, "side": entry["side"], "limit": limit,
            "step": step, "unit": units.get(name, ""), "saving": saving, "estimated": is_discrete,
        }  # fmt: skip


def _inward_neighbor(design: Record, name: str, value: float) -> Record | None:
    """The solved neighbour one step inside a bound. A step outward should gain what it loses."""
    settled = [
        neighbor
        for neighbor in (design.get("certificate") or {}).get("neighbors", [])
        if neighbor["changes"].get(name) == value
        if neighbor["outcome"] in ("stationary", "infeasible", "impossible")
    ]
    return min(settled, key=lambda neighbor: len(neighbor["changes"]), default=None)
