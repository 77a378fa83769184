"""Many models, each solved by one process, within one time limit and with one journal."""

import hashlib
import json
import math
import os
import sys
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import cloudpickle

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._launcher import available_workers, is_launched
from pyomo_dsdavb._text import one_line
from pyomo_dsdavb.batches.crews import Crew, Crews, Slot, relay
from pyomo_dsdavb.batches.ranking import Ranking, ranking_record
from pyomo_dsdavb.batches.service import Answer, Order, answer
from pyomo_dsdavb.execution.cluster import on_every_rank, unwrapped
from pyomo_dsdavb.execution.logbook import Logbook
from pyomo_dsdavb.execution.mailbox import communicator
from pyomo_dsdavb.execution.transport import Failure
from pyomo_dsdavb.plugin import session
from pyomo_dsdavb.plugin.options import configured, new_config
from pyomo_dsdavb.plugin.run import Run
from pyomo_dsdavb.record import entries
from pyomo_dsdavb.record.schema import BATCH_JOURNAL, batch_fault
from pyomo_dsdavb.report.console import Console
from pyomo_dsdavb.report.studies.bar import Bar

FINISHED = "finished"
_CUT_SHORT = ("interrupted", "time_limit")
_EARLY = 4  # workers that start before there is work; more start when there is
_LAST_SECONDS = 1.5  # a solve keeps some of its time for the final check
_Ranking = TypeVar("_Ranking", bound=Ranking)


@dataclass(frozen=True)
class _Job:
    name: str
    build: Callable[[], Any]
    key: str


class Batch:
    """Solves several models side by side, each with `hybrid_dsda` in one process.

    Use it in a `with` block. Under MPI, every rank makes the same calls and gets the same results.

    Parameters
    ----------
    time_limit : float, optional
        Seconds from now, for all calls of `solve` together.
    workers : int, optional
        Local processes; by default one for each core, or one for each rank under MPI.
    journal : path, optional
        A file that keeps each finished solve, and from which the same calls resume.
    subject : str
        What the journal is of. One with another subject is refused.
    modules : list of str
        For the workers to import while they wait.
    tee : bool
        Print the progress.

    Attributes
    ----------
    failures : dict
        By name, why a model could not be built or read, or how its worker died.
    stop_reason : str
        "finished", "time_limit" or "interrupted". After the last two, nothing more is solved.

    Examples
    --------
    >>> from functools import partial
    >>> from pyomo_dsdavb import Batch, BlackBox
    >>> def build(price):
    ...     return BlackBox(lambda p: (p["n"] + price / p["n"], []), {"n": (1, 9)})
    >>> with Batch(workers=1) as batch:
    ...     runs = batch.solve({"cheap": partial(build, 4), "dear": partial(build, 36)}, seed=1)
    >>> {name: run.discrete["n"] for name, run in runs.items()}
    {'cheap': 2, 'dear': 6}
    """

    def __init__(
        self,
        *,
        time_limit: float | None = None,
        workers: int | None = None,
        journal: str | os.PathLike[str] | None = None,
        subject: str = "",
        modules: Sequence[str] = (),
        tee: bool = False,
    ) -> None:
        self.failures: dict[str, str] = {}
        self.stop_reason = FINISHED
        self._comm = comm = communicator(None)
        self._is_hub = comm is None or comm.Get_rank() == 0
        with on_every_rank(comm):
            workers = available_workers() if workers is None else workers
            given = {"time_limit": time_limit, "workers": workers, "journal": journal}
            config = configured(new_config(), given)
            path = config.journal if self._is_hub else None
            self._journal = Logbook(path, BATCH_JOURNAL, subject, _checked)
        self._budget = session.new_budget(config)
        self._past = {entry["key"]: entry["result"] for entry in self._journal.past}
        self._streams = [sys.stdout] * (tee and self._is_hub)
        self._held, self._is_catching = ExitStack(), False
        self._held.callback(self._journal.close)
        self._crew: Crew | None = None
        if comm is not None or config.workers > 1:
            self._crew = Crew(config.workers, modules)
            self._held.callback(self._crew.close)
            for worker in range(0 if self._past else min(config.workers, _EARLY)):
                self._crew.start(worker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    @property
    def seconds(self) -> float:
        """Since it was made."""
        return self._budget.elapsed()

    @property
    def seconds_left(self) -> float:
        """Of its time limit; infinite with none."""
        return self._budget.time_limit - self.seconds

    def say(self, text: str) -> None:
        """Add a line to the progress."""
        for stream in self._streams:
            Console(stream, not is_launched()).line(one_line(text))

    def solve(
        self,
        builds: Mapping[str, Callable[[], Any]],
        *,
        marks: Mapping[str, str] | None = None,
        doubts: Mapping[str, Callable[[Run], str]] | None = None,
        **options: Any,
    ) -> dict[str, Run]:
        """Solve these models, in this order. Returns the runs by name, which hold no model.

        Parameters
        ----------
        builds : dict
            By name, a function that returns a model, or a pair of one and its own options.
        marks : dict, optional
            By name, any text that changes with the model. The journal's result is used only if
            the name, the mark and the options are the same, and no time limit cut it short.
        doubts : dict, optional
            By name, a function that says why a run's design may not be the best, or returns "".
            A run with a doubt is only "feasible", and has that text as its message.
        **options
            Those of `hybrid_dsda`, for each solve. A `time_limit` here is each solve's own.
        """
        if shared := sorted({"workers", "comm", "journal", "tee"} & set(options)):
            raise InputError(f"'{shared[0]}' is no option of one solve. Pass it to the Batch.")
        most = configured(new_config(), options).time_limit or math.inf
        lasting = sorted((name, repr(v)) for name, v in options.items() if name != "time_limit")
        keys = ({"name": n, "mark": (marks or {}).get(n), "options": lasting} for n in builds)
        digests = (hashlib.sha256(json.dumps(key).encode()).hexdigest() for key in keys)
        jobs = [_Job(*item, key) for item, key in zip(builds.items(), digests, strict=True)]
        self._options, self._most_seconds, self._doubts = options, most, doubts or {}
        if not self._is_catching:  # from here on there are results to lose
            self._held.enter_context(self._budget.catching_signals())
            self._is_catching = True
        answers, self.stop_reason = unwrapped(self._share(jobs))
        self.failures |= {name: item for name, item in answers.items() if isinstance(item, str)}
        solved = (name for name in builds if isinstance(answers.get(name), dict))
        return {name: Run(self._reviewed(name, answers[name])) for name in solved}

    def ranking(self, content: Mapping[str, Any], kind: type[_Ranking]) -> _Ranking:
        """Rank the `flowsheets` of a dict in the form of docs/design.md, and print the summary.

        `kind` is `Ranking`, or a subclass of it.
        """
        found = kind(ranking_record(content, self.stop_reason, self.seconds))
        for line in ["", *found.summary().split("\n")] if self._streams else ():
            self.say(line)
        return found

    def _share(self, jobs: list[_Job]) -> Any:
        if self._crew is None:
            return self._lead(jobs, None)
        if not self._is_hub:
            return relay(self._crew, self._comm)
        crews = Crews(self._crew, self._comm)
        try:
            outcome: Any = self._lead(jobs, crews)
        except BaseException as error:
            outcome = Failure.of(error)
        crews.end(outcome)
        return outcome

    def _lead(self, jobs: list[_Job], crews: Crews | None) -> tuple[dict[str, Answer], str]:
        self._answers: dict[str, Answer] = {}
        self._bar = Bar(self._streams, len(jobs), self._budget.elapsed)
        waiting: deque[_Job] = deque()
        for job in jobs:
            if (stored := self._past.get(job.key)) is not None:
                self._answers[job.name] = stored
            if stored is None or stored["stop_reason"] in _CUT_SHORT:
                waiting.append(job)
            else:
                self._show(job, stored)
        if crews is None:
            self._work_alone(waiting)
        else:
            self._hand_out(waiting, crews)
        return self._answers, self.stop_reason

    def _work_alone(self, waiting: deque[_Job]) -> None:
        while waiting and not self._must_stop():
            self._bar.begin((job := waiting.popleft()).name)
            self._take(job, answer(job.build, self._options_now()))

    def _hand_out(self, waiting: deque[_Job], crews: Crews) -> None:
        out: dict[Slot, _Job] = {}
        while out or (waiting and not self._must_stop()):
            if self._must_stop():
                crews.stop()
            for slot in (slot for slot in crews.slots if slot not in out):
                if waiting and not self._must_stop():
                    out[slot] = job = waiting.popleft()
                    crews.send(slot, Order(cloudpickle.dumps(job.build), self._options_now()))
            self._bar.begin(" | ".join(job.name for job in out.values()))
            for slot, item in crews.poll():
                self._take(out.pop(slot), item)

    def _options_now(self) -> dict[str, Any]:
        seconds = min(self.seconds_left, self._most_seconds)
        return self._options | {"time_limit": max(seconds, 1e-3) if seconds < math.inf else None}

    def _must_stop(self) -> bool:
        if self._budget.is_interrupted:
            self.stop_reason = "interrupted"
        elif self.seconds >= self._budget.time_limit:
            self.stop_reason = "time_limit"
        return self.stop_reason != FINISHED

    def _take(self, job: _Job, item: Answer | None) -> None:
        """One that the batch's end cut off with no design has not failed: it has no answer."""
        if isinstance(item, dict) and item["stop_reason"] in _CUT_SHORT:
            self._budget.is_interrupted |= item["stop_reason"] == "interrupted" and not self._crew
            is_last = self.seconds_left < _LAST_SECONDS
            if is_last and not self._must_stop():
                self.stop_reason = "time_limit"
            held = self._answers.get(job.name)
            if self._must_stop() and (item["objective"] is None or _is_better(held, item)):
                return
        if item is not None:
            self._answers[job.name] = item
            if isinstance(item, dict):
                self._journal.append({"key": job.key, "name": job.name, "result": item})
            self._show(job, item)

    def _show(self, job: _Job, item: Answer) -> None:
        self._bar.begin(job.name)
        if isinstance(item, str) or item["objective"] is None:
            self._bar.finish("failed")
        else:
            self._bar.finish(f"{item['objective']:.7g}, {self._reviewed(job.name, item)['status']}")

    def _reviewed(self, name: str, record: dict[str, Any]) -> dict[str, Any]:
        if name not in self._doubts or record["objective"] is None:
            return record
        doubt = self._doubts[name](Run(record))
        return record | {"status": "feasible", "message": doubt} if doubt else record


def _is_better(held: Any, item: dict[str, Any]) -> bool:
    sign = 1 if item["sense"] == "minimize" else -1
    has_design = isinstance(held, dict) and held["objective"] is not None
    return has_design and sign * held["objective"] < sign * item["objective"]


def _checked(entry: entries.Entry, lines: entries.Lines) -> entries.Entry:
    if fault := batch_fault(entry):
        raise lines.damage(fault)
    return entry
