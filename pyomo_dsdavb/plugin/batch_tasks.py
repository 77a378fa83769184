"""One call of `Batch.solve` as a source of tasks: which models are solved, and what is kept."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo_dsdavb._text import one_line
from pyomo_dsdavb._version import __version__
from pyomo_dsdavb.execution.budget import FINISHED, Budget
from pyomo_dsdavb.execution.journal import journal_of_solves
from pyomo_dsdavb.execution.transport import Reply
from pyomo_dsdavb.plugin.batch_work import (
    Build,
    ModelTask,
    failure_text,
    pickled_build,
    seconds_for_solves,
)
from pyomo_dsdavb.plugin.run import Run
from pyomo_dsdavb.record.entries import Entry, Lines
from pyomo_dsdavb.record.schema import BATCH_JOURNAL, batch_fault
from pyomo_dsdavb.report.studies.bar import Bar

Record = dict[str, Any]
_OUTDATED = "The journal's solve is of another model or release, so it is not used."
_CUT_SHORT = ("interrupted", "time_limit")


class BatchJournal:
    """`past` holds the latest entry for each key."""

    def __init__(self, path: str | None, subject: str) -> None:
        self.past: dict[str, Entry] = {}
        self.file = journal_of_solves(path, BATCH_JOURNAL, subject, self._take)

    def _take(self, entry: Entry, lines: Lines) -> None:
        fault = batch_fault(entry)
        if fault:
            raise lines.damage(fault)
        self.past[entry["key"]] = entry


@dataclass(frozen=True)
class BatchModel:
    build: Build
    key: str  # in the journal
    doubt: Callable[[Run], str] | None


@dataclass
class BatchResults:
    """By the models' names. Every MPI rank gets this."""

    records: dict[str, Record] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    interrupted: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    stop_reason: str = FINISHED


@dataclass
class BatchTasks:
    models: Mapping[str, BatchModel]
    options: dict[str, Any]
    budget: Budget
    journal: BatchJournal
    bar: Bar
    has_workers: bool  # processes other than this one

    def __post_init__(self) -> None:
        self.results = BatchResults()
        self._waiting: deque[str] = deque()
        self._running: list[str] = []
        self._is_late = False  # the batch's limit has cut a solve short
        for name in self.models:
            if not self._restore(name):
                self._waiting.append(name)

    def stop_reason(self) -> str:
        if self._running:
            return self.budget.stop_reason()
        if self._is_late or (self._waiting and not self._has_time()):
            return self.budget.stop_reason() or "time_limit"
        return self.budget.stop_reason() or ("" if self._waiting else FINISHED)

    def next_task(self, workers: int) -> ModelTask | None:
        while self._waiting and self._has_time():
            name = self._waiting.popleft()
            build = self.models[name].build
            try:
                build = pickled_build(build) if self.has_workers else build
            except Exception as error:
                self._fail(name, f"It cannot be pickled for the workers: {failure_text(error)}")
                continue
            self._running.append(name)
            self.bar.begin(" | ".join(self._running))
            return ModelTask(name, build, self.options)
        return None

    def take(self, task: ModelTask, reply: Reply, is_stopping: bool) -> None:
        name, record = task.name, reply.result
        self._running.remove(name)
        self._is_late |= reply.is_cut
        faults = [reply.warning] if reply.warning else []
        self._warn(name, faults)
        if reply.is_cut or (record is not None and record["stop_reason"] in _CUT_SHORT):
            self.results.interrupted.append(name)
        if reply.is_cut and not _improves(record, self.results.records.get(name)):
            self.bar.finish(name, "interrupted")  # it has not failed, and has no answer
        elif record is None:
            self._fail(name, reply.failure)
        else:
            record["warnings"] += faults
            record = self._keep(name, record)
            entry = {"key": self.models[name].key, "name": name, "result": record, "faults": faults}
            self.journal.file.append(entry, sync=True)
            self._show(name, record)
        if self._running:
            self.bar.begin(" | ".join(self._running))

    def show_progress(self) -> None:
        self.bar.update()

    def _has_time(self) -> bool:
        return not self._is_late and seconds_for_solves(self.budget) > 0

    def _restore(self, name: str) -> bool:
        """Take the journal's result. Returns whether that makes another solve needless."""
        entry = self.journal.past.get(self.models[name].key)
        if entry is None or entry["result"]["solver_version"] != __version__:
            # Another release may build other equations from the same mark.
            if any(other.get("name") == name for other in self.journal.past.values()):
                self._warn(name, [_OUTDATED])
            return False
        record = self._keep(name, entry["result"])
        if record["stop_reason"] in _CUT_SHORT:
            return False
        self._warn(name, entry.get("faults", []))
        self._show(name, record)
        return True

    def _keep(self, name: str, record: Record) -> Record:
        """Returns the record as the caller gets it, with the status that a doubt leaves it."""
        find_doubt = self.models[name].doubt
        if find_doubt is not None and record["objective"] is not None:
            doubt = find_doubt(Run(record))
            if doubt:
                record = record | {"status": "feasible", "message": doubt}
        self.results.records[name] = record
        return record

    def _show(self, name: str, record: Record) -> None:
        if record["objective"] is not None:
            self.bar.finish(name, f"{record['objective']:.7g}, {record['status']}")
        else:
            self.bar.finish(name, "interrupted" if name in self.results.interrupted else "failed")

    def _fail(self, name: str, reason: str) -> None:
        self.results.records.pop(name, None)
        self.results.failures[name] = reason
        self.bar.finish(name, "failed")

    def _warn(self, name: str, faults: list[str]) -> None:
        for fault in faults:
            self.results.warnings.append(f"{name}: {fault}")
            self.bar.warn(one_line(f"{name}: {fault}"))


def _improves(record: Record | None, held: Record | None) -> bool:
    """Whether a solve that was cut short has a design, and none worse than the journal's."""
    if record is None or record["objective"] is None:
        return False
    if held is None or held["objective"] is None:
        return True
    sign = 1 if record["sense"] == "minimize" else -1
    return bool(sign * record["objective"] <= sign * held["objective"])
