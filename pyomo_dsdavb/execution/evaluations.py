"""One search on the scheduler: what its workers do, and where their tasks come from."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.run_journal import RunJournal
from pyomo_dsdavb.execution.transport import Failure, Reply, Work
from pyomo_dsdavb.numerics.deadline import Deadline, Expired
from pyomo_dsdavb.problem.callables.errors import fails_everywhere
from pyomo_dsdavb.problem.interface import INTERRUPTED, Problem
from pyomo_dsdavb.search.coordinator import Coordinator
from pyomo_dsdavb.search.points import Evaluation, Outcome, Task

_SMALL_TASK = 200  # variables
_ONE_WORKER_FAILS = (
    "Your function raised an error at every point that one worker tried, though not for others. "
    "Unless it works only in a small region, check that worker's machine."
)


class Evaluations(Work):
    """Answers a `Task` with its `Evaluation` and the sign of the objective.

    The sign travels too, as a Builder learns it only from a model that a worker has built.
    `make_problem` is pickled for spawned workers, so its module is the one that they preload.

    If the user's function fails at every point that one worker tries, it may yet work for another.
    So where the search `is_shared`, that error is a result, and `SearchTasks` decides.
    """

    def __init__(self, problem: Problem, make_problem: Callable[[], Problem]) -> None:
        self.problem, self._make_problem = problem, make_problem
        self.name, self.modules = problem.name, [make_problem.__module__]
        self.is_shared = False

    def perform(self, task: Task, budget: Budget, cancelled: Callable[[], bool]) -> Reply:
        started = budget.elapsed()
        deadline = Deadline(budget.seconds_for_task(), cancelled)
        if deadline.passed():
            result = Evaluation(task.y, task.x, Outcome.FAILED, message=INTERRUPTED)
        else:
            try:
                result = self.problem.evaluate(task, deadline)
            except Exception as error:
                if not (self.is_shared and fails_everywhere(error)):
                    raise
                failure = f"it raised {type(error).__name__}: {error}"
                return Reply(Failure.of(error), started, budget.elapsed(), failure=failure)
        reply = Reply(None, started, budget.elapsed())
        if result.outcome is Outcome.FAILED:
            if reply.finished - started >= budget.evaluation_timeout:
                result = replace(result, message=budget.timeout_message())
                reply.warning = f"A task counts as failed: {result.message}."
            elif result.message == INTERRUPTED or deadline.passed():
                reply.is_cut = True
            elif MemoryError.__name__ in result.message:
                reply.warning = "A task counts as failed: it ran out of memory."
        reply.result = result, (None if result.state is None else self.problem.sign)
        return reply

    def recipe(self) -> Callable[[], Work]:
        return partial(_made_again, self._make_problem)

    def fingerprint(self) -> str:
        return self.problem.fingerprint()

    def is_short(self, task: Task) -> bool:
        return task.is_one_simulation

    def is_small(self, task: Task) -> bool:
        is_plain = task.is_one_simulation and task.warm is None
        return is_plain and len(task.y) + len(task.x) <= _SMALL_TASK


def _made_again(make_problem: Callable[[], Problem]) -> Evaluations:
    work = Evaluations(make_problem(), make_problem)
    work.is_shared = True
    return work


@dataclass
class SearchTasks:
    """The coordinator as a `TaskSource`. It keeps the limit on evaluations, and the journal."""

    problem: Problem
    coordinator: Coordinator
    budget: Budget
    journal: RunJournal
    show_progress: Callable[[], None]
    warn: Callable[[str], None]

    def __post_init__(self) -> None:
        self._ledger = self.journal.past.ledger
        self._unanswered: deque[Task] = deque()  # cut short, and to be sent again
        self._reserved = 0.0  # evaluations that the pending tasks may still spend
        # A task's ticket cannot be pickled. Workers get a copy without it, which is the key here.
        self._originals: dict[Task, Task] = {}
        self._error: Failure | None = None  # raised unless a pending task shows that it can work

    def stop_reason(self) -> str:
        if self._error is not None and not self._originals:
            raise self._error.error()
        return self.coordinator.stop_reason or self.budget.stop_reason(self._ledger.evaluations)

    def next_task(self, workers: int) -> Task | None:
        """Each task gets a part of the evaluations that are left, so their sum keeps the limit."""
        free = self.budget.max_evaluations - self._ledger.evaluations - self._reserved
        if free < 1 or self._error is not None:
            return None
        sharers = 1 if self._unanswered else workers
        task = self._unanswered.popleft() if self._unanswered else self._ask()
        if task is None:
            return None
        allowance = task.allowance
        if free < math.inf:
            allowance = 1 if task.is_one_simulation else max(free // sharers, 1)
            self._reserved += allowance
        sent = replace(task, allowance=allowance, ticket=None)
        self._originals[sent] = task
        return sent

    def take(self, task: Task, reply: Reply, is_stopping: bool) -> None:
        if task.allowance < math.inf:
            self._reserved -= task.allowance
        task = self._originals.pop(task)
        if isinstance(reply.result, Failure):
            self._error, reply.result = self._error or reply.result, None
        result, sign = reply.result or (_lost(task, reply), None)
        if self._error is not None and (self._ledger.best or math.isfinite(result.violation)):
            self._error = None
            reply.warning = reply.warning or _ONE_WORKER_FAILS
        if sign is not None:
            self.problem.sign = sign
        if reply.warning:
            self.warn(reply.warning)
        if reply.is_cut:
            self._salvage(task, result, reply)
            return
        if is_stopping:
            self._ledger.record(task, result)
        else:
            with suppress(Expired):
                self.coordinator.tell(task, result)
        self.journal.evaluation(task, result, reply)

    def _ask(self) -> Task | None:
        try:
            return self.coordinator.ask()
        except Expired:  # a limit reached the coordinator at a `checkpoint`
            return None

    def _salvage(self, task: Task, result: Evaluation, reply: Reply) -> None:
        """Keep the design that an unfinished NLP reached. It goes on if it is still wanted."""
        if task.is_nlp_of(result) and result.nlp_solves:
            self._ledger.record(replace(task, box=None, master_request=None), result)
            self.journal.evaluation(task, result, reply)
            task = task.resumed_from(result)
        if not self.coordinator.withdraw(task):
            self._unanswered.append(task)


def _lost(task: Task, reply: Reply) -> Evaluation:
    """The failed evaluation that stands for a task whose worker gave no result."""
    result = Evaluation(task.y, task.x, Outcome.FAILED, message=reply.failure or INTERRUPTED)
    if not reply.is_cut:
        result.nlp_solves = int(task.box is not None)
        result.simulations = result.failed_simulations = int(task.box is None)
    return result
