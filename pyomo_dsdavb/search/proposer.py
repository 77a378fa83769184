"""Asks the master problem, a MILP of the model, for structures for as long as that pays."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from pyomo_dsdavb.search.coroutines import Awaited, Steps
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DSDA, Evaluation, MasterRequest, Space, Structure, Task

_DESIGNS = 8  # the best, whose tangents go into the MILP beside those of the latest proposals
_MOST_TRIED = 300
_HARD = 300  # above this effort of branch and bound, smaller MILPs are tried in between
_FEWEST_FREE, _GROWTH = 4, 1.15


@dataclass(frozen=True)
class Patience:
    """How long proposals go on without a better design."""

    estimates: int  # proposals in a row, where the MILP only approximates the model
    relaxations: int  # the same, where it seems to be a relaxation
    effort: int


QUICK, THOROUGH = Patience(3, 10, 3000), Patience(12, 100, 20_000)


class Proposer:
    """While the whole MILP is hard, as much effort goes to neighbourhoods of the best design.

    A neighbourhood is the same MILP with most decisions fixed at that design's values.
    """

    def __init__(self, space: Space, ledger: Ledger, rng: np.random.Generator) -> None:
        self._space, self._ledger, self._rng = space, ledger, rng
        self._tried: dict[Structure, None] = {}  # in order, unlike a set
        self._free = len(space.discrete_names) / 2  # how many decisions a neighbourhood frees
        self._credit = 0  # the effort left to neighbourhoods until the next whole MILP
        self.is_spent = False  # the MILP has nothing more to offer
        self.is_relaxation = False  # if so, no better structure is left once it is spent

    def run(self, patience: Patience) -> Steps:
        ledger, misses, effort = self._ledger, 0, 0
        while not self.is_spent and effort < patience.effort:
            held = ledger.best
            is_neighborhood = self._credit > 0 and held is not None
            answer = yield from self._ask_neighborhood() if is_neighborhood else self.ask()
            if answer.proposal is None or not (
                answer.nlp_solves or is_neighborhood or self._credit
            ):
                return
            effort += answer.effort
            if not is_neighborhood:
                misses += 1
            if ledger.best is not None and ledger.best.beats(held):
                misses = effort = 0
            if misses >= (patience.relaxations if self.is_relaxation else patience.estimates):
                return

    def ask(self) -> Generator[Awaited, None, Evaluation]:
        """One MILP, and the NLP of the structure that it proposes."""
        count = len(self._tried)
        answer = yield from self._answer(None)
        if answer.nlp_solves:
            self.is_spent = len(self._tried) == count or not answer.y
        elif (proposal := answer.proposal) is not None:
            self.is_spent = proposal.is_finished and proposal.is_relaxation
        is_hard = _branching(answer) > _HARD and len(answer.y) > 2 * _FEWEST_FREE
        self._credit = _branching(answer) if is_hard else 0
        return answer

    def _ask_neighborhood(self) -> Generator[Awaited, None, Evaluation]:
        """A large-neighbourhood search (Shaw, 1998). It frees more while that is easy."""
        answer = yield from self._answer(round(self._free))
        self._credit -= max(answer.effort, _HARD // 5)
        free = self._free * (1 / _GROWTH if _branching(answer) > _HARD / 2 else _GROWTH)
        self._free = min(max(free, _FEWEST_FREE), 0.8 * len(answer.y))
        return answer

    def _answer(self, free: int | None) -> Generator[Awaited, None, Evaluation]:
        ledger = self._ledger
        designs = {id(d): d for d in (*ledger.designs[:_DESIGNS], *ledger.proposed) if d.state}
        ranked = sorted(designs.values(), key=lambda design: design.rank)
        best = ledger.best.objective if ledger.best and ledger.best.is_feasible else math.inf
        request = MasterRequest(
            ranked, list(self._tried)[-_MOST_TRIED:], best, free, int(self._rng.integers(2**31))
        )
        y = tuple(self._space.discrete.lower.astype(int).tolist())
        yield [Task(y, np.zeros(0), source=DSDA, master_request=request)]
        answer = ledger.proposed[-1]
        self.is_relaxation = answer.proposal is not None and answer.proposal.is_relaxation
        if answer.nlp_solves:
            self._tried[answer.y] = None
        return answer


def _branching(answer: Evaluation) -> int:
    return 0 if answer.proposal is None else answer.proposal.effort
