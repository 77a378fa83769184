"""The lines of a journal: one JSON object each. docs/journal.md describes the format."""

import base64
import codecs
import json
import math
import zlib
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.record.schema import BATCH_JOURNAL, STUDY_JOURNAL
from pyomo_dsdavb.search.points import DETL, DSDA, Box, Evaluation, Outcome, Proposal, Space, Task


class JournalFormat(NamedTuple):
    version: int  # the latest
    writer: str  # as messages name it
    subject: str  # what the header identifies


RUN_JOURNAL = "hybrid_dsda journal"
# By the `kind` of the first line.
JOURNAL_FORMATS = {
    RUN_JOURNAL: JournalFormat(2, "one solve", "problem"),  # version 1 lacks only `attempt`
    STUDY_JOURNAL: JournalFormat(1, "pareto or sweep", "study"),
    BATCH_JOURNAL: JournalFormat(1, "design", "case"),
}
Entry = dict[str, Any]
_COUNTS = ("simulations", "failed_simulations", "nlp_solves", "effort")
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)


def encoded(entry: Entry) -> bytes:
    return _ENCODER.encode(entry).encode() + b"\n"


class Lines:
    """Reads one entry at a time. `intact` counts the bytes before a torn last line."""

    def __init__(self, file: IO[bytes], path: str, kind: str = RUN_JOURNAL) -> None:
        self.number = self.intact = 0
        self.has_header = False
        self._file, self._path, self._kind = file, path, kind

    def __iter__(self) -> Iterator[Entry]:
        for line in self._file:
            self.number += 1
            text = line.removeprefix(codecs.BOM_UTF8).strip()
            if text:
                entry = _parsed(text)
                if entry is None and self._is_torn(line, text):
                    return
                if not self.has_header:
                    self._check_header(entry, line)
                    self.has_header = True
                if entry is None:
                    raise self.damage("it is not a JSON object")
                yield entry
            self.intact += len(line)

    def _is_torn(self, line: bytes, text: bytes) -> bool:
        """Only a write that was cut off leaves a line with no line break at all."""
        if line.endswith(b"\n") or b"\r" in line:
            return False
        opening = b'{"kind":"%s"' % self._kind.encode()
        return self.has_header or opening.startswith(text[: len(opening)])

    def damage(self, reason: str) -> InputError:
        return InputError(
            f"The journal '{self._path}' is damaged at line {self.number}: {reason}. "
            "Delete the lines from there on to keep the rest, or name another file."
        )

    def _check_header(self, entry: Entry | None, line: bytes) -> None:
        if entry is None and self._kind.encode() in line.replace(b"\0", b""):
            raise InputError(
                f"The header of the journal '{self._path}' is not one line of JSON in UTF-8. "
                "Save it as UTF-8, with one entry on each line."
            )
        kind = None if entry is None else entry.get("kind")
        if kind != self._kind and str(kind) in JOURNAL_FORMATS:
            writer = JOURNAL_FORMATS[str(kind)].writer
            raise InputError(f"'{self._path}' is the journal of {writer}. Name another file.")
        if entry is None or kind != self._kind:
            raise InputError(
                f"'{self._path}' is not a journal of hybrid_dsda: line {self.number} is not a "
                "journal's header. Name another file."
            )
        latest = JOURNAL_FORMATS[self._kind].version
        if entry.get("format_version") not in range(1, latest + 1):
            raise InputError(
                f"The journal '{self._path}' has format version {entry.get('format_version')!r}, "
                f"and this pyomo-dsdavb reads versions up to {latest}. Upgrade "
                "it from its repository, or name another file."
            )


def _parsed(text: bytes) -> Entry | None:
    try:
        entry = json.loads(text.decode())
    except (ValueError, RecursionError):
        return None
    return entry if isinstance(entry, dict) else None


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def box_entry(box: Box) -> list[list[float]]:
    return [box.lower.tolist(), box.upper.tolist()]


def box_from(ends: list[list[float]], size: int) -> Box:
    return Box(*np.array(ends, dtype=float).reshape(2, size))


def state_entry(state: dict[str, Any]) -> Entry:
    return {
        name: {
            "dtype": array.dtype.str,
            "shape": array.shape,
            "data": base64.b64encode(zlib.compress(array.tobytes(), 1)).decode(),
        }
        for name, value in state.items()
        for array in [np.asarray(value)]
    }


def state_from(entry: Entry) -> dict[str, Any]:
    return {
        name: np.frombuffer(zlib.decompress(base64.b64decode(item["data"])), item["dtype"])
        .reshape(item["shape"])
        .copy()
        for name, item in entry.items()
    }


def evaluation_entry(task: Task, result: Evaluation) -> Entry:
    x = result.x.tolist()
    entry: Entry = {
        "search": task.source,
        "task": "nlp" if task.is_nlp_of(result) else "simulation",
        "y": list(map(int, result.y)),
        "x": x if math.isfinite(sum(x)) else list(map(_finite, x)),
        "outcome": result.outcome.value,
        "objective": _finite(result.objective),
        "violation": _finite(result.violation),
        **{name: int(getattr(result, name)) for name in _COUNTS if getattr(result, name)},
    }
    if task.is_nlp_of(result):
        entry["attempt"] = task.attempt.number
    if result.proposal is not None:
        bound = result.proposal.bound
        entry["milp"] = {"bound": _finite(bound), "infeasible": bool(bound == math.inf)}
    if result.message:
        entry["message"] = result.message
    if result.box is not None:
        entry["box"] = box_entry(result.box)
    return entry


def evaluation_from(entry: Entry, space: Space) -> tuple[Task, Evaluation]:
    """Of the task, only what the ledger reads comes back."""
    y, x = tuple(map(int, entry["y"])), np.array(entry["x"], dtype=float)
    if (len(y), *x.shape) != (len(space.discrete_names), len(space.continuous_names)):
        raise ValueError("y or x has the wrong length")
    if entry["search"] not in (DETL, DSDA) or entry["task"] not in ("simulation", "nlp"):
        raise ValueError("the search or the task is unknown")
    objective, violation = (
        math.inf if entry[name] is None else float(entry[name])
        for name in ("objective", "violation")
    )
    result = Evaluation(y, x, Outcome(entry["outcome"]), objective, violation)
    result.message = str(entry.get("message", ""))
    result.state = state_from(entry["state"]) if "state" in entry else None
    result.box = box_from(entry["box"], len(x)) if "box" in entry else None
    milp = entry.get("milp")
    if milp is not None:
        bound = -math.inf if milp["bound"] is None else float(milp["bound"])
        result.proposal = Proposal(math.inf if milp["infeasible"] else bound)
    for name in _COUNTS:
        setattr(result, name, int(entry.get(name, 0)))
    # An NLP that a limit cut short may hold the best design, but it answers nothing.
    is_answer = entry["task"] == "nlp" and not entry.get("cut")
    return Task(y, x, space.continuous if is_answer else None, source=entry["search"]), result
