"""NLPs that free workers solve before the descent needs them.

Their results wait until it does, so the descent takes the path that it would take with one worker.
"""

from collections.abc import Iterable
from itertools import islice

from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.moves import distinct
from pyomo_dsdavb.search.points import Structure

_PER_WORKER = 3  # one worker may answer several while another is at the NLP that is needed


class Speculation:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._started: dict[Structure, None] = {}  # in order, unlike a set

    @property
    def capacity(self) -> int:
        return _PER_WORKER * (self._ledger.workers - 1)

    def choose(self, likely: Iterable[Structure]) -> list[Structure]:
        """The first of these that nobody has asked for."""
        new = (y for y in likely if not self._is_started(y))
        return list(islice(distinct(new), self.capacity))

    def remember(self, offered: Iterable[Structure]) -> None:
        """Keep those that a worker has taken."""
        self._started |= dict.fromkeys(filter(self._is_started, offered))

    def take_all(self) -> list[Structure]:
        points, self._started = list(self._started), {}
        return points

    def _is_started(self, y: Structure) -> bool:
        return y in self._ledger.solved or y in self._ledger.running
