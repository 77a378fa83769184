"""What the pool needs of its processes, however they are started."""

from enum import Enum, auto
from typing import Any, Protocol

from pyomo_dsdavb.execution.transport import Failure, Reply


class WorkerEvent(Enum):
    UP = auto()  # the worker has its work, and takes tasks
    GONE = auto()  # the other end of the pipe has closed
    CANCELLED = auto()  # sent to the worker


class StartError(Exception):
    """Spawned workers cannot do this work. The message names the cause and the remedy."""


Message = Reply | Failure | WorkerEvent | StartError


class Processes(Protocol):
    pipe_capacity: int  # how many small tasks fit into a worker's pipe without blocking the sender

    def start(self, worker: int) -> bool:
        """Whether it takes tasks at once. If not, it reports `WorkerEvent.UP` later."""

    def send(self, worker: int, task: Any) -> None: ...

    def wait(self, seconds: float) -> list[tuple[int, Message]]:
        """Return once workers have reported, or after this long."""

    def has_ended(self, worker: int) -> bool: ...

    def kill(self, worker: int) -> str:
        """End the worker and all that it started. Returns how the worker ended."""

    def cancel(self) -> None: ...

    def close(self) -> None: ...


def exit_text(code: int) -> str:
    return f"signal {-code}" if code < 0 else f"exit code {code}"
