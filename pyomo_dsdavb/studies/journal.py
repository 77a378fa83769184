"""A study's finished solves as lines of its journal. docs/studies.md describes the format."""

import zlib
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from pyomo_dsdavb.execution.journal import Journal, journal_of_solves
from pyomo_dsdavb.record import entries
from pyomo_dsdavb.record.schema import STUDY_JOURNAL, solve_fault

_PARAMETERS_KEY = "knobs"  # as stored journals have it


@dataclass
class StudySolve:
    """One solve of a series. With no design, `outputs` and the next three are empty."""

    parameters: list[float]
    fingerprint: str
    settings: dict[str, Any]
    status: str
    stop_reason: str
    message: str
    warnings: list[str]
    outputs: list[float] = field(default_factory=list)
    discrete: dict[str, int] = field(default_factory=dict)
    continuous: dict[str, float] = field(default_factory=dict)
    state: dict[str, Any] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)  # the warnings that concern the machine


def open_journal(path: str | None, subject: list[str]) -> tuple[Journal, list[StudySolve]]:
    """The journal, and the solves that it holds."""
    past: list[StudySolve] = []

    def take(entry: entries.Entry, lines: entries.Lines) -> None:
        past.append(_solve_from(entry, lines))

    return journal_of_solves(path, STUDY_JOURNAL, subject, take), past


def entry_of(solve: StudySolve) -> entries.Entry:
    entry = asdict(replace(solve, state=entries.state_entry(solve.state)))
    return {_PARAMETERS_KEY: entry.pop("parameters"), **entry}


def _solve_from(entry: entries.Entry, lines: entries.Lines) -> StudySolve:
    fault = solve_fault(entry)
    if fault:
        raise lines.damage(fault)
    try:
        stored = {"faults": [], **entry, "parameters": entry[_PARAMETERS_KEY]}
        solve = StudySolve(**{item.name: stored[item.name] for item in fields(StudySolve)})
        solve.state = entries.state_from(solve.state)
    except (KeyError, TypeError, ValueError, zlib.error) as error:
        raise lines.damage(f"its state cannot be read ({error})") from None
    if solve.outputs and "values" not in solve.state:
        raise lines.damage("its design has no values")
    return solve
