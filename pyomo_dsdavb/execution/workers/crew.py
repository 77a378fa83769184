"""What the pool needs of its processes, however they are started."""

from enum import Enum, auto
from typing import Protocol

from pyomo_dsdavb.execution.transport import Failure, Reply
from pyomo_dsdavb.search.points import Task


class News(Enum):
    UP = auto()  # the worker has its problem
    GONE = auto()  # the other end
    CANCELLED = auto()  # from the hub


class StartError(Exception):
    """Spawned workers cannot work on this problem. The message names the cause and the remedy."""


Message = Reply | Failure | News | StartError


class Crew(Protocol):
    reach: int  # how many single simulations fit into a worker's pipe without blocking the sender

    def start(self, worker: int) -> bool:
        """Whether it takes tasks at once. If not, it reports `News.UP` later."""

    def send(self, worker: int, task: Task) -> None: ...

    def wait(self, seconds: float) -> list[tuple[int, Message]]:
        """Return once workers have reported, or after this long."""

    def has_ended(self, worker: int) -> bool: ...

    def kill(self, worker: int) -> str:
        """End the worker and all that it started. Returns how the worker ended."""

    def cancel(self) -> None: ...

    def close(self) -> None: ...


def ending(code: int) -> str:
    return f"signal {-code}" if code < 0 else f"exit code {code}"
