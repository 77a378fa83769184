"""A search is a generator. It yields what it waits for, and reads the results from the ledger."""

from collections.abc import Generator
from dataclasses import dataclass

from pyomo_dsdavb.search.points import Task


@dataclass(frozen=True)
class Concurrent:
    """Generators that run side by side. The one that yields them goes on when all have ended."""

    members: list["Steps"]


Awaited = list[Task] | Concurrent  # an empty list waits for any next result
Steps = Generator[Awaited, None, None]
