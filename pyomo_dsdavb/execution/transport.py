"""What the hub needs of the places where evaluations run, and what comes back from them."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.numerics.deadline import Deadline, Expired
from pyomo_dsdavb.problem.interface import INTERRUPTED, Problem
from pyomo_dsdavb.search.points import Evaluation, Outcome, Task


@dataclass(frozen=True)
class Work:
    problem: Problem
    recipe: Callable[[], Problem]  # makes it again; pickled only for a spawned worker


@dataclass
class Reply:
    result: Evaluation
    started: float  # on the budget's clock
    finished: float
    is_cut: bool = False  # by a limit of the run, so the task is not answered
    sign: float | None = None  # of the objective, which a Builder learns only from a model
    warning: str = ""
    worker: int = 0


class Transport(Protocol):
    """Each task that is sent gets one reply, and each worker replies in order."""

    size: int  # the number of workers
    ready: int  # how many of them, from the first on, take tasks yet
    depth: int  # how many tasks one of them may hold

    def send(self, worker: int, task: Task) -> None:
        """Its ticket must not leave this process."""

    def receive(self, seconds: float) -> list[Reply]:
        """Return once there are replies, or after about this long."""

    def cancel(self) -> None:
        """Have every task that is out reply soon, with the best design that it has met."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Failure:
    """An exception in a form that any process can unpickle."""

    kind: type[BaseException]
    text: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, InputError):
            return cls(InputError, str(error))
        if isinstance(error, KeyboardInterrupt):
            return cls(KeyboardInterrupt, "interrupted")
        if isinstance(error, Expired):
            return cls(Expired, "the time limit passed")
        if isinstance(error, RemoteError):
            return cls(RemoteError, str(error))
        trace = "".join(traceback.format_exception(error)).rstrip()
        return cls(RemoteError, f"{type(error).__name__}: {error}\n\n{trace}")

    def error(self) -> BaseException:
        return self.kind(self.text)


class RemoteError(RuntimeError):
    """Another process raised. The message holds its traceback."""


def timeout_message(budget: Budget) -> str:
    return f"it took longer than evaluation_timeout={budget.evaluation_timeout:g} s"


def perform(problem: Problem, task: Task, budget: Budget, cancelled: Callable[[], bool]) -> Reply:
    started = budget.elapsed()
    deadline = Deadline(budget.seconds_for_task(), cancelled)
    if deadline.passed():
        result = Evaluation(task.y, task.x, Outcome.FAILED, message=INTERRUPTED)
    else:
        result = problem.evaluate(task, deadline)
    reply = Reply(result, started, budget.elapsed())
    if result.state is not None:
        reply.sign = problem.sign
    if result.outcome is Outcome.FAILED:
        if reply.finished - started >= budget.evaluation_timeout:
            reply.result = replace(result, message=timeout_message(budget))
        else:
            reply.is_cut = result.message == INTERRUPTED or deadline.passed()
    return reply
