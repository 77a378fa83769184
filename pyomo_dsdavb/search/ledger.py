"""What a run has learnt: its best designs, the solved structures, and the feasible set F_S."""

import math
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyomo_dsdavb.search.attempts import Attempt, attempt_after
from pyomo_dsdavb.search.points import DETL, MILP, Box, Evaluation, Outcome, Structure, Task

DESIGNS_KEPT = 20
_STATES_KEPT = 200  # warm starts, which are large
_PROPOSALS_KEPT = 60
_SAME_MINIMUM = 1e-5  # relative; NLPs that end closer than this have found one minimum


class FeasibleSet:
    """F_S, the feasible points that DETL found itself. The method reads only these summaries."""

    def __init__(self) -> None:
        self.best: Evaluation | None = None
        self.envelope: Box | None = None
        self.has_two = False

    def add(self, result: Evaluation) -> None:
        if self.best is None or self.envelope is None:
            self.best, self.envelope = result, Box(result.x, result.x)
            return
        self.has_two |= result.y != self.best.y or not np.array_equal(result.x, self.best.x)
        self.envelope = self.envelope.joined(Box(result.x, result.x))
        if result.objective < self.best.objective:
            self.best = result


@dataclass(frozen=True)
class Improvement:
    seconds: float
    source: str
    design: Evaluation

    @property
    def objective(self) -> float:
        return self.design.objective


class Ledger:
    """The store of all results.

    Memory grows with the NLPs solved, by a few numbers each, and never with simulations.
    """

    def __init__(self, clock: Callable[[], float]) -> None:
        self.clock = clock
        self.designs: list[Evaluation] = []  # best first, one for each structure
        self.solved: dict[Structure, Evaluation] = {}
        self.descent_ends: dict[Structure, Evaluation] = {}
        self.arrivals: Counter[Structure] = Counter()  # how many descents ended feasibly at each
        self.attempts: Counter[Structure] = Counter()
        self.starts: Counter[Structure] = Counter()  # the NLPs that ran to their end
        self.minima: dict[Structure, list[float]] = {}  # the objectives at which those ended
        self.proposed: deque[Evaluation] = deque(maxlen=_PROPOSALS_KEPT)  # the latest
        self._bound = -math.inf
        self.feasible = FeasibleSet()
        self.descent_objective = math.inf  # f_B
        self.history: list[Improvement] = []  # of the best feasible design
        self.trace: list[Improvement] = []  # of f_S and of f_B
        self.boxes: list[tuple[float, Box, Box]] = []  # the bounds of each DETL restart
        self.evaluations = self.simulations = self.failed_simulations = self.nlp_solves = 0
        self.effort: Counter[str] = Counter()
        self.last_failure = ""
        self.workers = 1  # the most that were ever busy at once
        self.running: Counter[Structure] = Counter()  # the NLPs that are out, of either search
        self._with_state: deque[Structure] = deque()

    @property
    def best(self) -> Evaluation | None:
        return self.designs[0] if self.designs else None

    @property
    def bound(self) -> float:
        """A proved lower bound on the objective. A design below it voids the proof."""
        best = self.best.objective if self.best and self.best.is_feasible else math.inf
        is_refuted = best < self._bound - _SAME_MINIMUM * abs(best)
        return -math.inf if is_refuted else min(self._bound, best)

    @property
    def has_no_design(self) -> bool:
        """Whether it is proved that no design exists."""
        return self.bound == math.inf

    @property
    def stochastic_objective(self) -> float:
        """f_S."""
        return math.inf if self.feasible.best is None else self.feasible.best.objective

    @property
    def gap(self) -> float:
        """The relative gap of step D6."""
        difference = abs(self.stochastic_objective - self.descent_objective)
        if not math.isfinite(difference):
            return math.inf
        return difference / max(abs(self.descent_objective), 1e-10)

    def has_finished(self, y: Structure) -> bool:
        """Whether an NLP of y has run to its end, well or not."""
        return y in self.solved and self.solved[y].outcome is not Outcome.PRUNED

    def next_attempt(self, y: Structure) -> Attempt:
        return attempt_after(self.attempts[y])

    def record(self, task: Task, result: Evaluation) -> None:
        self.evaluations += max(result.simulations, 1)
        self.simulations += result.simulations
        self.failed_simulations += result.failed_simulations
        self.nlp_solves += result.nlp_solves
        self.effort[task.source] += max(result.effort, 1)
        if result.outcome is Outcome.FAILED:
            self.last_failure = result.message
        if task.master_request is not None:
            self.proposed.append(result)
        if result.proposal is not None:
            self._bound = max(self._bound, result.proposal.bound)
        if task.is_nlp_of(result):
            self._remember(result)
            if result.outcome is not Outcome.PRUNED:  # both searches may have made the same attempt
                self.attempts[result.y] = max(self.attempts[result.y], task.attempt.number + 1)
                self._count_start(result)
        self._offer(result, task.source if result.proposal is None else MILP)
        self.credit(result, task.source)

    def credit(self, result: Evaluation, source: str) -> None:
        """Count a design toward f_S or f_B, as the search that proposed it."""
        if not result.is_feasible:
            return
        held = self.stochastic_objective if source == DETL else self.descent_objective
        if result.objective < held:
            self.trace.append(self._step(result, source))
        if source == DETL:
            self.feasible.add(result)
        else:
            self.descent_objective = min(held, result.objective)

    def _step(self, result: Evaluation, source: str) -> Improvement:
        return Improvement(self.clock(), source, replace(result, state=None))

    def _count_start(self, result: Evaluation) -> None:
        self.starts[result.y] += 1
        if result.outcome is Outcome.STATIONARY:
            minima, value = self.minima.setdefault(result.y, []), result.objective
            noise = _SAME_MINIMUM * max(abs(value), 0.1 * result.objective_size)
            if all(abs(value - other) > noise for other in minima):
                minima.append(value)

    def _remember(self, result: Evaluation) -> None:
        if result.supersedes(self.solved.get(result.y)):
            self.solved[result.y] = result
            self._with_state.append(result.y)
            if len(self._with_state) > _STATES_KEPT:
                oldest = self._with_state.popleft()
                if oldest not in self._with_state:
                    self.solved[oldest] = replace(self.solved[oldest], state=None)

    def _offer(self, result: Evaluation, source: str) -> None:
        if not math.isfinite(result.violation):
            return
        is_outranked = len(self.designs) == DESIGNS_KEPT and result.rank > self.designs[-1].rank
        if is_outranked and not result.is_settled:
            return
        held = next((design for design in self.designs if design.y == result.y), None)
        if not result.supersedes(held):
            return
        others = [design for design in self.designs if design is not held]
        self.designs = sorted([*others, result], key=lambda item: item.rank)[:DESIGNS_KEPT]
        if result.is_feasible and not (
            self.history and self.history[-1].objective <= result.objective
        ):
            self.history.append(self._step(result, source))
