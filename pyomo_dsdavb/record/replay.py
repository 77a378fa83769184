"""What a journal says about a run, gathered without the model."""

import heapq
import zlib
from dataclasses import dataclass, replace
from typing import Any, cast

from pyomo_dsdavb.problem.interface import Findings, Problem
from pyomo_dsdavb.record.entries import Entry, Lines, box_from, evaluation_from
from pyomo_dsdavb.record.verdict import design_record, named_point, plain, search_record
from pyomo_dsdavb.search.attempts import attempt_after
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DETL, Evaluation, Space, Structure
from pyomo_dsdavb.search.settings import Settings

_TRIALS_KEPT = 2000  # far more than a population takes
TIMED_KEYS = ("seconds", "history", "trace", "gap")  # a replay gives these only approximately
_ALWAYS_RECORDED = {"status", "stop_reason", "objective", *TIMED_KEYS}


@dataclass
class StoredProblem:
    """As much of a problem as a record needs."""

    name: str
    objective_name: str
    sign: float
    units: dict[str, str]
    space: Space
    fingerprint: str
    chosen: dict[Structure, dict[str, str]]

    def enumerations(self) -> set[str]:
        return set()  # a journal does not say

    def choices(self, y: Structure) -> dict[str, str]:
        return self.chosen.get(y, {})


def _stored_problem(header: Entry) -> StoredProblem:
    discrete, continuous = list(header["discrete_names"]), list(header["continuous_names"])
    space = Space(
        discrete,
        box_from(header["discrete_bounds"], len(discrete)),
        continuous,
        box_from(header["continuous_bounds"], len(continuous)),
        frozenset(header["unordered"]),
    )
    name, objective, sign = header["problem"], header["objective_name"], float(header["sign"])
    return StoredProblem(
        name, objective, sign, dict(header["units"]), space, header["fingerprint"], {}
    )


class Replay:
    """Fills a ledger as the run did. With no lines read, it is the past of a new run."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.ledger = Ledger(lambda: self.seconds)
        self.problem: StoredProblem | None = None
        self.release = ""  # that began the journal
        self.warnings: list[str] = []  # about faults of the machine
        self.settings: Entry = {}  # of the latest start
        self.record: dict[str, Any] | None = None  # if that start reached its end
        self._trials: list[tuple[float, float, int, Evaluation]] = []  # a heap, worst first

    def read(self, lines: Lines) -> None:
        for entry in lines:
            try:
                self._take(entry)
            except KeyError as error:
                raise lines.damage(f"it has no field {error}") from None
            except (TypeError, ValueError, AttributeError, OverflowError, zlib.error) as error:
                raise lines.damage(str(error)) from None

    def trials(self) -> list[Evaluation]:
        """The best points that DETL found itself, in the order that it found them."""
        return [item[3] for item in sorted(self._trials, key=lambda item: item[2])]

    def _take(self, entry: Entry) -> None:
        if self.problem is None:
            self.problem = _stored_problem(entry)
            return
        kind, space = entry["kind"], self.problem.space
        if kind not in ("start", "evaluation", "restart", "end"):
            raise ValueError(f"the kind {kind!r} is unexpected")
        self.seconds, self.record = float(entry["seconds"]), None
        if kind == "start":
            self.settings = dict(entry["settings"])
            self.release = self.release or str(entry.get("solver_version", ""))
        elif kind == "evaluation":
            self._evaluation(entry, self.problem)
        elif kind == "restart":
            discrete = box_from(entry["discrete_bounds"], len(space.discrete_names))
            continuous = box_from(entry["continuous_bounds"], len(space.continuous_names))
            self.ledger.boxes.append((self.seconds, discrete, continuous))
        else:
            self.record = dict(entry["record"])
            missing = _ALWAYS_RECORDED - self.record.keys()
            if missing:
                raise KeyError(min(missing))

    def _evaluation(self, entry: Entry, problem: StoredProblem) -> None:
        task, result = evaluation_from(entry, problem.space)
        made = int(entry.get("attempt", self.ledger.attempts[task.y]))
        if made < 0:
            raise ValueError("the attempt is negative")
        self.ledger.record(replace(task, attempt=attempt_after(made)), result)
        if "warning" in entry and entry["warning"] not in self.warnings:
            self.warnings.append(str(entry["warning"]))
        if result is self.ledger.best:
            if result.state is None and result.is_feasible:
                raise KeyError("state")
            problem.sign = float(entry["sign"])
            problem.chosen = {result.y: dict(entry["choices"])}
        if task.source == DETL and not entry.get("cut"):
            trial = replace(result, state=None)
            item = -result.violation, -result.objective, self.ledger.evaluations, trial
            if len(self._trials) == _TRIALS_KEPT:
                heapq.heappushpop(self._trials, item)
            else:
                heapq.heappush(self._trials, item)

    def unfinished_record(self) -> dict[str, Any]:
        """Like the record of a finished run, less all that only the model can tell."""
        problem, best = cast(Problem, self.problem), self.ledger.best
        chosen = {key: self.settings[key] for key in ("strategy", "seed") if key in self.settings}
        record: dict[str, Any] = search_record(problem, self.ledger, Settings(**chosen)) | {
            "status": "noSolution", "stop_reason": "killed",
            "message": "The run was killed, or is still going, and has no feasible design so far.",
            "objective": None, "discrete": {}, "continuous": {}, "choices": {},
            "max_violation": None, "constraints": [], "at_bounds": [], "views": {},
            "alternatives": [], "savings": [], "local_optima": [],
            "certificate": None, "least_infeasible": None, "warnings": self.warnings,
        }  # fmt: skip
        if best is not None:
            findings = Findings(problem.sign * best.objective, best.violation, best.is_feasible)
            best_record = design_record(problem, best, findings)
            if best.is_feasible:
                message = (
                    "The run was killed, or is still going. This is its best design so far; it "
                    "has had no final check. Repeat the command to resume."
                )
                record |= best_record | {
                    "status": "feasible",
                    "message": message,
                    "max_violation": None,
                }
            else:
                record["least_infeasible"] = best_record
        record["designs"] = [
            {
                "objective": problem.sign * design.objective,
                **named_point(problem, design),
                "outcome": design.outcome.value,
            }
            for design in self.ledger.designs
            if design.is_feasible
        ]
        return plain(record)
