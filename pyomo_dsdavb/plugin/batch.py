"""Many models, each solved by one process, within one time limit and with one journal."""

import hashlib
import json
import math
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from functools import partial
from typing import Any, Self, TypeVar

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._launcher import available_workers
from pyomo_dsdavb._text import one_line
from pyomo_dsdavb.execution.budget import FINISHED
from pyomo_dsdavb.execution.mpi.cluster import Workers, greeting_for, on_every_rank, run_on_ranks
from pyomo_dsdavb.execution.mpi.mailbox import communicator
from pyomo_dsdavb.execution.scheduler import Scheduler
from pyomo_dsdavb.execution.serial import Inline
from pyomo_dsdavb.execution.transport import Transport
from pyomo_dsdavb.execution.workers.deferred import start_workers
from pyomo_dsdavb.execution.workers.start_method import is_spawning
from pyomo_dsdavb.numerics.deadline import Deadline, Expired
from pyomo_dsdavb.numerics.threads import single_threaded
from pyomo_dsdavb.plugin import session
from pyomo_dsdavb.plugin.batch_tasks import BatchJournal, BatchModel, BatchResults, BatchTasks
from pyomo_dsdavb.plugin.batch_work import Solves
from pyomo_dsdavb.plugin.options import configured, new_config
from pyomo_dsdavb.plugin.ranking import Ranking, ranking_record
from pyomo_dsdavb.plugin.run import Run
from pyomo_dsdavb.report.console import Console
from pyomo_dsdavb.report.studies.bar import Bar

_EARLY_WORKERS = 4  # spawned ones that start before there is work; more start when there is
# `within_limit` allows this much beyond the limit; and under a tiny limit, this much in all.
_OVERRUN_SECONDS, _LEAST_SECONDS = 0.25, 2.0
_Result = TypeVar("_Result")
_Ranking = TypeVar("_Ranking", bound=Ranking)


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
    started : float, optional
        An earlier reading of `time.monotonic()`, from which the time counts.

    Attributes
    ----------
    failures : dict
        By name, why a model could not be built or read, or how its workers died.
    interrupted : list of str
        The models whose solves a time limit or Ctrl-C cut short, with or without a design.
    warnings : list of str
        Faults of the machine, such as a worker that died; and solves of the journal that are
        not used, as their model has changed.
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
        started: float | None = None,
    ) -> None:
        self.failures: dict[str, str] = {}
        self.interrupted: list[str] = []
        self.warnings: list[str] = []
        self.stop_reason = FINISHED
        self._comm = communicator(None)
        is_first_rank = self._comm is None or self._comm.Get_rank() == 0
        self._streams = [sys.stdout] if tee and is_first_rank else []
        self._work = Solves(modules)
        self._workers: Transport | None = None  # they outlive a call of `solve`
        self._is_catching_signals = False
        with ExitStack() as resources:
            with on_every_rank(self._comm):
                workers = available_workers() if workers is None else workers
                given = {"time_limit": time_limit, "workers": workers, "journal": journal}
                config = configured(new_config(), given)
                self._journal = BatchJournal(config.journal if is_first_rank else None, subject)
                resources.callback(self._journal.file.close)
            self._budget, self._size = session.new_budget(config), config.workers
            if started is not None:
                self._budget.started = started
            self._has_workers = self._comm is not None or self._size > 1
            resources.callback(self._close_workers)
            # A spawned worker takes seconds to start, which it can spend while the caller prepares.
            if self._has_workers and is_spawning() and not self._journal.past:
                self._local_workers(at_once=_EARLY_WORKERS)
            self._resources = resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def seconds(self) -> float:
        """Since it was made."""
        return self._budget.elapsed()

    @property
    def seconds_left(self) -> float:
        """Of its time limit; infinite with none."""
        return self._budget.seconds_left()

    def say(self, text: str) -> None:
        """Add a line to the progress."""
        for stream in self._streams:
            Console(stream).line(one_line(text))

    def within_limit(self, function: Callable[[], _Result]) -> _Result | None:
        """Call a function that prepares solves, or return None if the time limit ends it first.

        It is interrupted as Ctrl-C would interrupt it, and only in the main thread.
        """
        seconds = max(self.seconds_left + _OVERRUN_SECONDS, _LEAST_SECONDS - self.seconds)
        limit = Deadline(seconds).enforced() if seconds < math.inf else nullcontext()
        try:
            with on_every_rank(self._comm), limit:
                return function()
        except Expired:
            if self.stop_reason == FINISHED:
                self.stop_reason = "time_limit"
            return None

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
            the name, the mark, the options and the release are the same, and no time limit cut
            it short.
        doubts : dict, optional
            By name, a function that says why a run's design may not be the best, or returns "".
            A run with a doubt is only "feasible", and has that text as its message.
        **options
            Those of `hybrid_dsda`, for each solve. A `time_limit` here is each solve's own.
        """
        shared = sorted({"workers", "comm", "journal", "tee"} & set(options))
        if shared:
            raise InputError(f"'{shared[0]}' is no option of one solve. Pass it to the Batch.")
        configured(new_config(), options)  # names a wrong option before any model is built
        marks, doubts = marks or {}, doubts or {}
        models = {
            name: BatchModel(build, _key(name, marks.get(name), options), doubts.get(name))
            for name, build in builds.items()
        }
        if not self._is_catching_signals:  # from here on there are results to lose
            self._resources.enter_context(self._budget.catching_signals())
            self._is_catching_signals = True
        results = self._run(partial(self._lead, models, options))
        self.stop_reason = results.stop_reason
        begun = {*results.records, *results.failures, *results.interrupted}
        self.failures = {name: why for name, why in self.failures.items() if name not in begun}
        self.failures |= results.failures
        self.interrupted = [name for name in self.interrupted if name not in begun]
        self.interrupted += results.interrupted
        self.warnings += results.warnings
        return {name: Run(results.records[name]) for name in builds if name in results.records}

    def ranking(self, content: Mapping[str, Any], kind: type[_Ranking]) -> _Ranking:
        """Rank the `flowsheets` of a dict in the form of docs/formats.md, and print the summary.

        `kind` is `Ranking`, or a subclass of it. Its notes gain `warnings` and `interrupted`.
        """
        notes = [*content.get("notes", ()), *self.warnings]
        if self.interrupted:
            cause = (
                "Ctrl-C or a time limit" if self.stop_reason == "interrupted" else "A time limit"
            )
            notes.append(f"{cause} interrupted these solves: {' | '.join(self.interrupted)}.")
        ranking = kind(ranking_record({**content, "notes": notes}, self.stop_reason, self.seconds))
        if self._streams:
            for line in ["", *ranking.summary().split("\n")]:
                self.say(line)
        return ranking

    def _run(self, lead: Callable[[Workers], BatchResults]) -> BatchResults:
        def local_workers() -> nullcontext[Transport]:
            return nullcontext(self._local_workers(at_once=0))

        try:
            with single_threaded():
                if self._comm is None:
                    return lead(local_workers)
                greeting = greeting_for(self._work, self._size)
                return run_on_ranks(
                    self._comm, greeting, self._work, self._budget, local_workers, lead
                )
        except BaseException:
            self._close_workers()  # their replies would otherwise reach the next call
            raise

    def _lead(
        self, models: dict[str, BatchModel], options: dict[str, Any], workers: Workers
    ) -> BatchResults:
        bar = Bar(self._streams, len(models), self._budget.elapsed)
        tasks = BatchTasks(models, options, self._budget, self._journal, bar, self._has_workers)
        if self.stop_reason != FINISHED:
            tasks.results.stop_reason = self.stop_reason
            return tasks.results
        with workers() as transport:
            tasks.results.stop_reason = Scheduler(tasks, self._work, transport).run()
        return tasks.results

    def _local_workers(self, at_once: int) -> Transport:
        if self._workers is None:
            if self._has_workers:
                self._workers = start_workers(self._work, self._budget, self._size, at_once)
            else:
                self._workers = Inline(self._work, self._budget)
        return self._workers

    def _close_workers(self) -> None:
        workers, self._workers = self._workers, None
        if workers is not None:
            workers.close()


def _key(name: str, mark: str | None, options: dict[str, Any]) -> str:
    """A journal's result is used only for the same key. Stored journals rely on this form."""
    lasting = sorted((key, repr(value)) for key, value in options.items() if key != "time_limit")
    return hashlib.sha256(
        json.dumps({"name": name, "mark": mark, "options": lasting}).encode()
    ).hexdigest()
