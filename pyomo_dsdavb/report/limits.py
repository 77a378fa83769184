"""The tables of a design's constraints, and of what its limits cost."""

import re
from collections import defaultdict

from pyomo_dsdavb._text import amount, number, percent, roughly
from pyomo_dsdavb.record.savings import as_shown
from pyomo_dsdavb.report.table import Table
from pyomo_dsdavb.report.tables import Record, objective_units, shown_design

BROKEN, ACTIVE = "broken", "active"
_NOISE = 1e-6  # times the size of the bound, as in the final check
_RELATIONS = {"lower": "≥", "upper": "≤", "both": "="}


def _statement(label: str, lower: float | None, upper: float | None, unit: str) -> str:
    if lower is None or upper is None or lower == upper:
        side = "upper" if lower is None else "lower" if upper is None else "both"
        return f"{label} {_RELATIONS[side]} {amount(upper if lower is None else lower, unit, 8)}"
    return f"{label} from {number(lower, 8)} to {amount(upper, unit, 8)}"


def _state(entry: Record, is_feasible: bool) -> str:
    margin = entry["margin"]
    if margin is None:  # it could not be evaluated, or has no bound
        return "" if entry["value"] is not None else BROKEN
    noise = _NOISE * max(1, abs(entry["lower"] or 0), abs(entry["upper"] or 0))
    if margin < -noise and not is_feasible:
        return BROKEN
    return ACTIVE if margin <= noise or entry["shadow_price"] else ""


def _family(entry: Record) -> str:
    if match := re.fullmatch(r"(.* on stage) \d+", entry.get("label", "")):
        return match[1]
    return re.sub(r"\[\d+\]\.", "[*].", entry["name"])


def constraints_table(record: Record) -> Table:
    design = shown_design(record) or {}
    # A limit that repeats on every stage would bury the rest, so its tightest case stands for it.
    groups: dict[str, list[tuple[Record, str]]] = defaultdict(list)
    for entry in design.get("constraints", []):
        state = _state(entry, record["objective"] is not None)
        if state or not entry.get("routine"):
            groups[entry["name"] if state else _family(entry)].append((as_shown(entry), state))
    tight = {_family(entry) for (entry, state), *_ in groups.values() if state and "shown" in entry}
    has_prices = "savings" not in design  # an older result has no table of them
    rows = [
        [
            _statement(entry["label"], entry["lower"], entry["upper"], entry["unit"]),
            amount(entry["value"] and round(entry["value"], 12), entry["unit"]),
            "0" if state == ACTIVE else amount(entry["margin"], entry["unit"], 3),
            number((has_prices and entry["shadow_price"]) or None, 4),
            entry.get("takes_up", ""),
            f"tightest of {1 + len(alike)} listed" if alike and "shown" not in entry else state,
        ]
        for key, ((entry, state), *alike) in groups.items()
        if state or key not in tight
    ]
    note = "The margin is the distance to the nearer limit, negative beyond it."
    if has_prices and any(entry["shadow_price"] for entry in design.get("constraints", [])):
        note += " The shadow price is the objective's change per unit rise of that limit."
    header = ["constraint", "value", "margin", "shadow price", "takes up", ""]
    return Table("Specifications", header, "<>>><<", rows, note)


def savings_table(record: Record) -> Table:
    items, objective = record.get("savings", []), abs(record["objective"] or 0)
    rows = [
        [
            f"{item['label']} {_RELATIONS.get(item['side'], '=')} "
            + amount(item["limit"], item["unit"], 8),
            amount(item["limit"] + item["step"], item["unit"], 8),
            "unknown" if item["saving"] is None else number(roughly(item["saving"], 3)),
            percent(roughly(item["saving"] / objective, 2)) if objective and item["saving"] else "",
            "estimate" if item["estimated"] else "",
        ]
        for item in items
    ]
    note = "Each gain is for moving that limit alone, and holds for small moves."
    if any(item["estimated"] for item in items):
        note += " An estimate is what the step in the other direction loses, which is usually more."
    gain = "saves" if record["sense"] == "minimize" else "gains"
    header = ["limit", "moved to", f"{gain} {objective_units(record)}".strip(), "share", ""]
    return Table("What the limits cost", header, "<>>><", rows, note)
