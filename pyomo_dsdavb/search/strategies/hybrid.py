"""The default strategy: the published method, with the departures that `Remedy` lists."""

import math
from collections.abc import Generator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from pyomo_dsdavb.search import moves
from pyomo_dsdavb.search.attempts import COLD, SECOND_OPINION, attempt_after
from pyomo_dsdavb.search.coroutines import Awaited, Steps
from pyomo_dsdavb.search.dsda.bounding import tightened
from pyomo_dsdavb.search.points import DSDA, Box, Evaluation, Structure, Task, by_rank
from pyomo_dsdavb.search.remedies.hybrid_descent import HybridDescent
from pyomo_dsdavb.search.remedies.parallel import Claims
from pyomo_dsdavb.search.remedies.starts import fresh_start
from pyomo_dsdavb.search.remedies.stopping import (
    LEAST_EFFORT_SHARE,
    WORKERS_PER_DESCENT,
    Incumbent,
    StoppingRule,
)
from pyomo_dsdavb.search.settings import Remedy
from pyomo_dsdavb.search.strategies.base import (
    CONVERGED,
    EXHAUSTED,
    GAP,
    OBSTRUCTED,
    STALLED,
    Strategy,
    WholeRun,
)

# The first descent waits for so many infeasible trials, or for about the effort of one NLP.
_FIRST_TRIALS, _FIRST_EFFORT = 5, 200
_EXPLORING_SHARE = 0.1  # of the effort, while a descent has work
_FEW_LINE_SEARCHES = 2  # if no more can run side by side, workers do not pay
_MOST_PAIRED = 8  # with more decisions, the strategy `descent` tries no pairs of moves


class Hybrid(Strategy):
    """Descents from DETL's best points, until the `StoppingRule` ends the run."""

    _is_branching = False  # whether free workers may start descents
    _is_descent_serial = False
    _side_descents = 0
    _side_start_due = 2 * _FIRST_TRIALS

    @property
    def descent_share(self) -> float:
        return 1 - _EXPLORING_SHARE * max(1 / self._space.iteration_cost, LEAST_EFFORT_SHARE)

    @property
    def is_serial(self) -> bool:
        """A flowsheet's first NLP runs alone, so that the workers inherit what it sets up."""
        return self._is_descent_serial or (
            self._space.has_sensitivities and not self._ledger.effort[DSDA]
        )

    def run(self) -> WholeRun:
        start, self._is_descent_serial = self._given_start(), self._is_too_small_for_workers()
        if (yield from self._is_one_descent_enough()):
            return CONVERGED
        start = yield from self._begin_exploring(start)
        self.explorer.is_steered = (
            self._space.has_sensitivities and Remedy.STEERING in self._remedies
        )
        self._is_branching = True
        while True:
            start = self._next_start(start)
            if start is not None:
                end = yield from self._descend_from(start)
                self._is_descent_serial = False
                self._widen_open_ranges(end)
                self._keep_if_best(end)
                yield from self._solve_again_beside_detl(end)
                yield from self._look_far()
                start = None
                if self._is_obstructed():
                    return OBSTRUCTED
            elif reason := self._stop_reason():
                yield from self._look_further()
                if not self._has_new_best():
                    return reason
            else:
                yield []  # wait for DETL's next result

    def side_descent(self) -> Steps | None:
        room = (self._ledger.workers - 1) // WORKERS_PER_DESCENT
        if not self._is_branching or self._side_descents >= room:
            return None
        if self._whole.trials_done < self._side_start_due:
            return None
        self._side_start_due = self._whole.trials_done + _FIRST_TRIALS
        if (start := self._fresh_start()) is None:
            return None
        self._side_descents += 1
        return self._descend_aside(start)

    def _descend_aside(self, start: Evaluation) -> Steps:
        """A descent beside the main one. `run` does not wait, but takes up any better design."""
        yield from self._solve_again((yield from self._descend_from(start)))
        self._side_descents -= 1

    @property
    def _remedies(self) -> frozenset[Remedy]:
        return self._settings.remedies

    def _descent(self, start: Evaluation, box: Box) -> HybridDescent:
        space, norm = self._space, self._settings.norm
        return HybridDescent(
            space, self._ledger, start, box, norm, self._remedies, self._tries_pairs
        )

    @property
    def _tries_pairs(self) -> bool:
        return not (self._settings.is_small_change and self._space.has_sensitivities)

    def _is_too_small_for_workers(self) -> bool:
        """Sending short NLPs to a worker costs more than a few parallel line searches save."""
        space = self._space
        searches = Claims(space, _FEW_LINE_SEARCHES + 1).size
        return (
            space.has_sensitivities and not space.is_large_model and searches <= _FEW_LINE_SEARCHES
        )

    def _is_obstructed(self) -> bool:
        """Whether a descent has found no design, and the model knows a reason."""
        best = self._ledger.best
        return not (best is not None and best.is_feasible) and bool(self._space.obstacles())

    def _is_one_descent_enough(self) -> Generator[Awaited, None, bool]:
        """Descend without DETL where that should suffice, and say whether it found a design.

        It should where every structure takes seconds, and where a study starts a flowsheet from
        the solution of a nearby problem.
        """
        is_near = self._settings.neighbor is not None and self._space.has_sensitivities
        if not (self._space.is_costly or is_near):
            return False
        yield from self._descend_once()
        return self._ledger.best is not None and self._ledger.best.is_feasible

    def _begin_exploring(
        self, given: Evaluation | None
    ) -> Generator[Awaited, None, Evaluation | None]:
        """Start DETL on the whole box. Unless a start is given, wait until it offers one."""
        self._whole, self._incumbent = self._explore(), Incumbent()
        self._stopping = StoppingRule(self._space, self._ledger, self._settings, self.explorer)
        self._whole.is_centre_next = given is None and Remedy.CENTRAL_TRIAL in self._remedies
        self._descended: set[Structure] = set()  # the starts and ends so far
        self._restart_objective = math.inf
        self._fresh_start_due = self._whole.size  # in trials
        if Remedy.EARLY_START not in self._remedies:
            yield from self._until(lambda: self._ledger.feasible.has_two)
        elif given is None:
            yield from self._until(lambda: self._first_start() is not None)
            return self._first_start()
        return given

    def _first_start(self) -> Evaluation | None:
        """The best of DETL's first trials, or None while too few are in.

        A few trials avoid the worst starts; more would only delay the descent.
        They count in the order in which they were drawn, so any number of workers start alike.
        """
        ledger, whole = self._ledger, self._whole
        best, effort = None, 0
        for count, trial in enumerate(filter(None, takewhile(bool, whole.members)), 1):
            best, effort = min(best or trial, trial, key=by_rank), effort + max(trial.effort, 1)
            is_sampled = count >= _FIRST_TRIALS or effort >= _FIRST_EFFORT
            if best.is_feasible or (is_sampled and math.isfinite(best.violation)):
                return next((design for design in ledger.designs if design.y == best.y), best)
        is_overdue = (
            whole.trials_done >= _FIRST_TRIALS * ledger.workers
        )  # one of the first may hang
        return ledger.best if is_overdue else None

    def _next_start(self, given: Evaluation | None) -> Evaluation | None:
        """Any design that beats the incumbent; else, once a generation, one of another region."""
        best, whole = self._ledger.best, self._whole
        if given is not None or self._has_new_best():
            return given or best
        if whole.trials_done < self._fresh_start_due:
            return None
        self._fresh_start_due = whole.trials_done + whole.size
        return self._fresh_start()

    def _has_new_best(self) -> bool:
        return self._ledger.best is not None and self._ledger.best.beats(self._incumbent.design)

    def _look_further(self) -> Steps:
        """What else may find a better design, before the run stops."""
        yield from ()

    def _widen_open_ranges(self, end: Evaluation) -> None:
        """DETL's range of an unbounded decision grows to twice as far as a descent has gone."""
        space, old = self._space, self._whole
        if not space.unbounded or (old.discrete.clip(np.array(end.y)) == end.y).all():
            return
        far = space.discrete.clip(2 * np.array(end.y) - np.rint(old.discrete.middle))
        is_beyond = old.discrete.clip(np.array(end.y)) != end.y
        reached = np.where(is_beyond, far, old.discrete.lower)
        wider = old.discrete.joined(Box(reached, reached))
        self._whole = self.explorer.population(wider, space.continuous.likely)
        self._whole.trials_done = self._whole.improved_at = old.trials_done
        self.explorer.set_populations(
            [self._whole if p is old else p for p in self.explorer.populations]
        )
        self.is_exhausted = False

    def _fresh_start(self) -> Evaluation | None:
        return fresh_start(self._space, self._whole.ranked_members(), self._descended)

    def _descend_from(self, start: Evaluation) -> Generator[Awaited, None, Evaluation]:
        descent = self._descent(start, self._space.continuous)
        self._descended.add(start.y)
        yield from descent.run()
        self._descended.add(descent.current.y)
        return min(descent.current, start, key=lambda item: item.rank)

    def _solve_again_beside_detl(self, design: Evaluation) -> Steps:
        """`_solve_again`, while DETL has the other workers. It does not count toward a stall."""
        effort, self.is_descending = self._ledger.effort, False
        before = effort[DSDA]
        yield from self._solve_again(design)
        self.is_descending = True
        if self._incumbent.design is design:
            self._incumbent = replace(
                self._incumbent, effort=self._incumbent.effort + effort[DSDA] - before
            )

    def _solve_again(self, design: Evaluation) -> Steps:
        """Solve the best structures again from other starts, as their NLPs may not be convex."""
        ledger, box = self._ledger, self._space.continuous
        if self._space.is_costly or (ledger.best or design).beats(design):
            return
        targets = [(design, SECOND_OPINION)]
        if not box.lower.size:
            targets += [(d, COLD) for d in ledger.designs if d.y != design.y and d.ties(design)]
        if tasks := [
            Task(target.y, target.x, box, target, attempt_after(made), source=DSDA)
            for target, last in targets
            for made in range(ledger.attempts[target.y], last.number + 1)
        ]:
            yield tasks

    def _look_far(self) -> Steps:
        """Among several local optima, a better one may differ from the best in one decision."""
        space, best = self._space, self._incumbent.design
        if (
            best is None
            or self._stopping.count_optima() < 2
            or Remedy.FAR_LOOK not in self._remedies
        ):
            return
        directions = (moves.direction(best.y, y) for y in moves.axial(space, best.y))
        points = dict.fromkeys(y for step in directions for y in moves.ray(space, best.y, step))
        if tasks := [
            Task(y, best.x, space.continuous, best, cutoff=best.objective, source=DSDA)
            for y in points
            if y not in self._ledger.solved
        ]:
            yield tasks

    def _keep_if_best(self, end: Evaluation) -> None:
        """A gain of more than delta also restarts DETL around the design (D5, S4)."""
        if not end.beats(self._incumbent.design):
            return
        whole = self._whole
        self._incumbent = Incumbent(end, whole.trials_done, self._ledger.effort.total())
        self._fresh_start_due = whole.trials_done + whole.size
        if end.is_feasible and self._improves(end.objective, self._restart_objective):
            self._restart_objective = end.objective
            # The descent's own box is the user's whole one, which would narrow nothing.
            narrow = self._restarted(end, tightened(end.x, self._space.continuous))
            keeps_whole = Remedy.WHOLE_BOX in self._remedies
            self.explorer.set_populations([narrow, whole] if keeps_whole else [narrow])

    def _stop_reason(self) -> str:
        if self.is_exhausted:
            return EXHAUSTED
        if self._incumbent.design is not None:
            if self._stopping.is_gap_closed(self._incumbent, self._whole):
                return GAP
            if self._stopping.has_stalled(self._incumbent, self._whole):
                return STALLED
        return STALLED if self._has_detl_stalled() else ""


class DescentAlone(Hybrid):
    """The strategy `descent`: the first descent of `hybrid`, with no DETL."""

    @property
    def _tries_pairs(self) -> bool:
        """With many decisions, pairs take most of its time, and gain little."""
        return super()._tries_pairs and len(self._space.discrete_names) <= _MOST_PAIRED

    def run(self) -> WholeRun:
        yield from self._descend_once()
        return OBSTRUCTED if self._is_obstructed() else CONVERGED
