"""The DETL populations that run beside the descent."""

from dataclasses import replace

import numpy as np

from pyomo_dsdavb.search.detl.population import Detl
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.moves import valid_structures
from pyomo_dsdavb.search.points import DETL, Box, Evaluation, Space, Structure, Task

_FREE_TRIALS = 5  # in a row may repeat a solved structure, which costs no NLP
_SWEEP_LIMIT = 20_000  # structures; a larger space is never listed


class Explorer:
    """Takes trials from its populations in turn. If `is_nested`, each trial is an NLP in y."""

    def __init__(self, space: Space, ledger: Ledger, rng: np.random.Generator) -> None:
        self.populations: list[Detl] = []
        self.is_nested = not space.continuous_names
        self.is_steered = False
        self.inherited: list[Evaluation] = []
        self._space, self._ledger, self._rng = space, ledger, rng
        self._turn = 0
        self._sweep = valid_structures(space) if space.size <= _SWEEP_LIMIT else iter(())

    def population(self, discrete: Box, continuous: Box) -> Detl:
        reals = None if self.is_nested else continuous
        population = Detl(self._space, discrete, reals, self._rng)
        for result in self.inherited:
            population.adopt(result)
        return population

    def set_populations(self, populations: list[Detl]) -> None:
        """The first of them makes the next trial."""
        self.populations, self._turn = populations, -1

    def ask(self) -> Task | None:
        for _ in self.populations:
            self._turn += 1
            population = self.populations[self._turn % len(self.populations)]
            task = self._ask_nested(population) if self.is_nested else population.ask()
            if task is not None:
                return replace(task, is_steered=True) if self.is_steered else task
        if self.is_nested and any(p.discrete is self._space.discrete for p in self.populations):
            unseen = next((y for y in self._sweep if not self._is_known(y)), None)
            if unseen is not None:
                return self._as_nlp(Task(unseen, np.zeros(0)))
        return None

    def tell(self, task: Task, result: Evaluation) -> None:
        if task.ticket is not None:
            task.ticket.search.tell(task.ticket, result, has_moved=task.is_steered)

    def _is_known(self, y: Structure) -> bool:
        return y in self._ledger.solved or self._is_running(y)

    def _is_running(self, y: Structure) -> bool:
        return y in self._ledger.running

    def _ask_nested(self, population: Detl) -> Task | None:
        for _ in range(_FREE_TRIALS):
            task = population.ask(self._is_running)
            if task is None:
                return None
            known = self._ledger.solved.get(task.y)
            if known is None:
                return self._as_nlp(task)
            # DETL proposed it unaided, so it is DETL's find, though the NLP need not run again.
            population.tell(task.ticket, known)
            self._ledger.credit(known, DETL)
        task = population.ask(self._is_known)
        return None if task is None else self._as_nlp(task)

    def _as_nlp(self, task: Task) -> Task:
        box, warm = self._space.continuous, self._ledger.best
        return replace(task, x=box.likely.middle if warm is None else warm.x, box=box, warm=warm)
