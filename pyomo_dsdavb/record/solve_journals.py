"""The journal of a study or of a batch as a record, so that it opens without its model."""

from typing import Any

from pyomo_dsdavb._version import __version__
from pyomo_dsdavb.record.entries import Entry, Lines
from pyomo_dsdavb.record.schema import (
    FROM_JOURNAL,
    RANKING,
    RANKING_VERSION,
    STUDY_KINDS,
    STUDY_VERSION,
    batch_fault,
    solve_fault,
)

_ROW_KEYS = ("status", "message", "warnings", "discrete", "continuous")


def study_record(lines: Lines) -> dict[str, Any]:
    """A row for the latest solve at each value of the parameters."""
    entries = iter(lines)
    match next(entries, {}).get("of"):
        case [str(kind), str(problem), *names] if kind in STUDY_KINDS:
            is_sweep = kind == "sweep"
        case _:
            raise lines.damage("it does not say which study it is of")
    rows: dict[tuple[float, ...], Entry] = {}
    for entry in entries:
        fault = solve_fault(entry)
        if fault:
            raise lines.damage(fault)
        parameters, outputs = entry["knobs"], entry["outputs"]
        if is_sweep or outputs:
            values = [*parameters, *(outputs or [None])] if is_sweep else outputs
            rows[tuple(parameters)] = {"values": values, **{key: entry[key] for key in _ROW_KEYS}}
    message = "These are the solves in the study's journal."
    if is_sweep:
        names.append("objective")
    else:
        message += " Some may be dominated, and a maximised objective has its sign reversed."
    return {
        **_heading(kind, STUDY_VERSION, problem),
        "message": message,
        "axes": [{"name": name, "unit": "", "sense": None} for name in names],
        "rows": list(rows.values()),
    }


def batch_record(lines: Lines) -> dict[str, Any]:
    """A ranking with a row for the latest solve of each model, in the journal's order."""
    entries = iter(lines)
    subject = next(entries, {}).get("of")
    rows: dict[str, Entry] = {}
    for entry in entries:
        fault = batch_fault(entry)
        if fault:
            raise lines.damage(fault)
        result = entry["result"]
        rows[entry["key"]] = {
            "name": entry.get("name", result["problem"]),
            "kinds": [],
            "status": "failed" if result["objective"] is None else result["status"],
            "message": result["message"],
            "objective": result["objective"],
            "estimate": None,
            "result": result,
        }
    heading = _heading(RANKING, RANKING_VERSION, f"The journal of {subject or 'a batch'}")
    designs_first = sorted(rows.values(), key=lambda row: row["objective"] is None)
    return {**heading, "flowsheets": designs_first}


def _heading(kind: str, version: int, problem: str) -> dict[str, Any]:
    return {
        "format_version": version,
        "kind": kind,
        "solver_version": __version__,
        "problem": problem,
        "stop_reason": FROM_JOURNAL,
        "seconds": 0.0,
    }
