"""What the scheduler needs to know of a kind of work, and of the places where it is done."""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.numerics.deadline import Expired


@dataclass
class Reply:
    """A worker's answer to one task. Its times are on the budget's clock."""

    result: Any  # None if the worker gave none
    started: float
    finished: float
    is_cut: bool = False  # a limit of the whole run ended the task, so it is not answered
    failure: str = ""  # why there is no result, if the task was not cut
    warning: str = ""  # about a fault of the machine, which the user must hear of
    worker: int = 0


class Work(ABC):
    """What workers do with their tasks: evaluate designs of one problem, or solve whole models."""

    name: str
    modules: Sequence[str] = ()  # a spawned worker imports these while it waits for its work
    grace_seconds = 0.5  # after a cancellation, for a worker to reply before it is killed

    @abstractmethod
    def perform(self, task: Any, budget: Budget, cancelled: Callable[[], bool]) -> Reply:
        """Do one task in this process."""

    @abstractmethod
    def recipe(self) -> Callable[[], "Work"]:
        """A function that can be pickled, and makes this work again in a spawned worker."""

    @abstractmethod
    def fingerprint(self) -> str:
        """Equal in all processes that have the same work."""

    def prepare_forks(self) -> None:  # noqa: B027
        """Derive now what each fork would otherwise derive for itself."""

    def is_short(self, task: Any) -> bool:
        """Whether further tasks may queue behind this one."""
        return False

    def is_small(self, task: Any) -> bool:
        """Whether several such tasks fit into a pipe."""
        return False


class Transport(Protocol):
    """Each task that is sent gets one reply, and each worker replies in order."""

    size: int  # the number of workers
    ready: int  # how many of them, from the first on, take tasks yet
    depth: int  # how many tasks one of them may hold

    def send(self, worker: int, task: Any) -> None: ...

    def receive(self, seconds: float) -> list[Reply]:
        """Return once there are replies, or after about this long."""

    def cancel(self) -> None:
        """Have every task reply soon, with the best that it has. This cannot be undone."""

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
