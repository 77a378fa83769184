"""The loop that hands the coordinator's tasks to workers, and their results back."""

import logging
import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.journal import Journal
from pyomo_dsdavb.execution.transport import Reply, Transport
from pyomo_dsdavb.numerics.deadline import Expired
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.search.coordinator import Coordinator
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import Task

_WAIT_SECONDS = 0.1
# After a longer simulation, waiting for the next task costs little. More workers wait longer.
_QUICK_SECONDS, _WAIT_PER_WORKER = 0.03, 0.005
_logger = logging.getLogger("pyomo_dsdavb")


@dataclass
class Hub:
    problem: Problem
    coordinator: Coordinator
    ledger: Ledger
    budget: Budget
    transport: Transport
    journal: Journal
    on_progress: Callable[[], None]
    _unanswered: deque[Task] = field(default_factory=deque)  # cut short, and to be sent again
    _reserved: float = 0  # evaluations that the tasks now out may still spend
    _simulation_seconds: float | None = None  # a running mean
    _warned: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._out: list[deque[Task]] = [deque() for _ in range(self.transport.size)]

    def run(self) -> str:
        """Return the stop reason. A limit may cut the coordinator short, at a `checkpoint`."""
        while not (reason := self.coordinator.stop_reason or self.budget.stop_reason(self.ledger)):
            with suppress(Expired):
                self._hand_out()
            if any(self._out):
                self._collect(is_searching=True)
        self.transport.cancel()
        while any(self._out):
            self._collect(is_searching=False)
        return reason

    def _hand_out(self) -> None:
        """Idle workers first. Then further tasks hide the hub's delay, but never behind an NLP."""
        quick = max(_QUICK_SECONDS, _WAIT_PER_WORKER * self.transport.size)
        is_quick = self._simulation_seconds is not None and self._simulation_seconds < quick
        for held in range(self.transport.depth if is_quick else 1):
            for worker, out in enumerate(self._out):
                if worker >= self.transport.ready:  # which a task may raise
                    break
                if len(out) == held and (not out or out[-1].is_one_simulation):
                    task = self._next_task()
                    if task is None:
                        return
                    out.append(task)
                    self.transport.send(worker, task)

    def _next_task(self) -> Task | None:
        """Each task gets a part of the evaluations that are left, so their sum keeps the limit."""
        free = self.budget.max_evaluations - self.ledger.evaluations - self._reserved
        if free < 1:
            return None
        sharers = 1 if self._unanswered else self.transport.ready
        task = self._unanswered.popleft() if self._unanswered else self.coordinator.ask()
        if task is None or free == math.inf:
            return task
        allowance = 1 if task.is_one_simulation else max(free // sharers, 1)
        self._reserved += allowance
        return replace(task, allowance=allowance)

    def _collect(self, is_searching: bool) -> None:
        for reply in self.transport.receive(_WAIT_SECONDS):
            task = self._out[reply.worker].popleft()
            self._reserved -= task.allowance if task.allowance < math.inf else 0
            self._note(task, reply)
            if reply.is_cut:
                self._salvage(task, reply)
                continue
            if is_searching:
                with suppress(Expired):
                    self.coordinator.tell(task, reply.result)
            else:
                self.ledger.record(task, reply.result)
            self.journal.evaluation(task, reply)
        self.on_progress()

    def _note(self, task: Task, reply: Reply) -> None:
        if reply.sign is not None:
            self.problem.sign = reply.sign
        if task.is_one_simulation:
            seconds = reply.finished - reply.started
            mean = seconds if self._simulation_seconds is None else self._simulation_seconds
            self._simulation_seconds = mean + (seconds - mean) / 8
        if reply.warning and reply.warning not in self._warned:
            self._warned.add(reply.warning)
            _logger.warning("%s", reply.warning)

    def _salvage(self, task: Task, reply: Reply) -> None:
        """Keep the design that an unfinished NLP reached. It goes on if it is still wanted."""
        result = reply.result
        if task.is_nlp_of(result) and result.nlp_solves:
            self.ledger.record(replace(task, box=None, inquiry=None), result)
            self.journal.evaluation(task, reply)
            task = task.resumed_from(result)
        if not self.coordinator.withdraw(task):
            self._unanswered.append(task)
