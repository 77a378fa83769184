"""DSDA-VB: steepest descent over structures, each scored by its NLP (Liñán et al., 2024)."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import islice

from pyomo_dsdavb.search import moves
from pyomo_dsdavb.search.attempts import COLD, USUAL
from pyomo_dsdavb.search.dsda.bowl import Bowl
from pyomo_dsdavb.search.dsda.line import Line, cost_of
from pyomo_dsdavb.search.dsda.shift import Shift
from pyomo_dsdavb.search.dsda.turns import Turns
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import (
    DSDA,
    Box,
    Evaluation,
    Outcome,
    Space,
    Structure,
    Task,
    by_rank,
)
from pyomo_dsdavb.search.scripts import Awaited, Steps, Team
from pyomo_dsdavb.search.settings import Remedy

_PAIRS_PER_DECISION = 4
_SPARES_PER_WORKER = 3
_SAVING = 1e-3  # the least share of the objective that is worth a move while infeasible
_WEAK = 0.9  # of the violation
_FAR = 0.01  # a violation, in shares of the constraints' sizes, above which leaps pay
_SLIGHT = 1e-5  # a gain, in shares of the objective, that changes no other move's prospects


def _distinct(points: Iterable[Structure]) -> Iterator[Structure]:
    seen = set[Structure]()
    for y in points:
        if y not in seen:
            seen.add(y)
            yield y


class Descent:
    """One descent. `current` is the best design so far; while infeasible, violation descends.

    In haste it takes the first neighbour that is better, and solves NLPs only as far as that
    question needs. Either way it ends with every neighbour of a feasible design fully solved.
    """

    def __init__(
        self,
        space: Space,
        ledger: Ledger,
        start: Evaluation,
        box: Box,
        norm: str,
        remedies: frozenset[Remedy],
        tries_pairs: bool = True,
    ) -> None:
        self._tries_pairs = tries_pairs
        self.current, self.box = start, box
        self._held = start  # `current`, unless that is only a promise
        self._broken_promises: set[Structure] = set()  # shared with its branches
        self._nearest = start  # to feasibility
        self._space, self._ledger, self._norm, self._remedies = space, ledger, norm, remedies
        self._is_hasty = Remedy.FIRST_IMPROVEMENT in remedies
        # With design variables a poor structure is slow to solve, so it pays to leave it fast.
        self._may_leap = (
            Remedy.LEAPS in remedies and bool(space.continuous_names) and not space.is_costly
        )
        self._turns = Turns(space, by_room=self._may_leap)
        self._spares: dict[Structure, None] = {}  # in order, unlike a set
        self._pruned_from: dict[Structure, Evaluation] = {}
        self._paired_at: Evaluation | None = None  # where all pairs of moves were last tried

    def run(self) -> Steps:
        """After each move the steps begin again. The descent ends where none of them moves."""
        yield from self._settle_start()
        yield from self._leap()
        while True:
            before = self.current
            for step in self._steps():
                yield from step()
                yield from self._confirm()
                if self.current is not before:
                    break
            else:
                if self.current.is_feasible:
                    self._ledger.arrivals[self.current.y] += 1
                return

    def _steps(self) -> Iterator[Callable[[], Steps]]:
        """What to try at the current design, the cheapest first."""
        here, end = self.current, self._ledger.descent_ends.get(self.current.y)
        if end is not None and not here.beats(end):  # an earlier descent has tried the rest
            yield self._settle_spares
            return
        around = moves.neighbors(self._space, here.y, self._norm)
        if self._is_hasty and here.is_feasible:
            yield self._finish_own_nlp
        if self._is_hasty and here.is_feasible and self._space.can_steer:
            yield self._side_by_side
        if self._is_hasty:
            yield lambda: self._first_improvement(self._in_turn(around))
        if Remedy.COUPLED_MOVES in self._remedies and self._is_hasty and here.is_feasible:
            yield lambda: self._first_improvement(self._over_ties(around))
        if here.is_feasible or not self._is_hasty:
            yield lambda: self._steepest_improvement(around)
        if Remedy.COUPLED_MOVES in self._remedies and self._may_leap and here.is_feasible:
            yield self._sections_in_full
        if Remedy.COUPLED_MOVES in self._remedies:
            yield lambda: self._first_improvement(self._coupled(around))
        if not here.is_feasible:
            yield self._retry_own_nlp
        yield self._settle_spares
        self._ledger.descent_ends[here.y] = replace(here, state=None)

    def _finish_own_nlp(self) -> Steps:
        """It may have been left early, and would then mislead every neighbour's."""
        yield from self._solve([self.current.y], may_prune=False)
        yield from self._confirm()
        yield from self._follow(self._better([self.current.y]))

    def _confirm(self) -> Steps:
        """A line of forecasts must end at a better design, or it is undone and none follows."""
        if self.current is not self._held:
            yield from self._solve([y := self.current.y], may_prune=False)
            self.current = self._held
            if (result := self._ledger.solved[y]).beats(self._held):
                self._take(result)
            else:
                self._broken_promises.add(y)

    def _side_by_side(self) -> Steps:
        """A line search is serial, but those of unrelated decisions hardly affect each other."""
        shift = Shift(self._space, self._ledger.width)
        if shift.size > 1:
            yield Team([self._search_lines(shift) for _ in range(shift.size)])

    def _search_lines(self, shift: Shift) -> Steps:
        while shift.goes_on(self._ledger.width):
            origin = self.current
            around = self._in_turn(moves.neighbors(self._space, origin.y, self._norm))
            ways = (moves.direction(origin.y, y) for y in around)
            if (way := shift.claim(filter(self._turns.is_promising, ways))) is None:
                return
            branch = copy(self)
            yield from branch._first_improvement([moves.shifted(origin.y, way)], takes_weak=False)
            if not (branch.current.is_promise and (yield from self._merge(origin, branch.current))):
                yield from branch._finish_own_nlp()
                yield from self._merge(origin, branch.current)
            shift.release(way)

    def _merge(self, origin: Evaluation, end: Evaluation) -> Generator[Awaited, None, bool]:
        """Make a branch's move on top of those that others have made since, and say if it paid.

        The NLP of their sum also confirms a promise.
        """
        while end is not origin and (base := self.current) is not origin:
            y = moves.shifted(base.y, moves.direction(origin.y, end.y))
            if not self._space.is_valid(y):
                break
            if y not in self._ledger.solved:
                x = self.box.clip(base.x + end.x - origin.x)
                self._pruned_from[y] = base
                task = self._task(y, base.objective)
                yield [replace(task, x=x, detour=(origin, end), may_forecast=False)]
            if not (both := self._ledger.solved[y]).beats(min(base, end, key=by_rank)):
                break
            origin, end = base, both
        if has_paid := not end.is_promise and end.beats(self.current):
            self._take(end)
        return has_paid

    def _retry_own_nlp(self) -> Steps:
        yield from self._retry([self.current.y])
        yield from self._follow(self._better([self.current.y]))

    def _steepest_improvement(self, around: list[Structure]) -> Steps:
        """The published step: solve every neighbour in full, and walk the steepest way."""
        points = [self.current.y, *around]
        yield from self._solve(points, may_prune=False)
        if not self._better(around):
            yield from self._retry(points)
        yield from self._follow(self._better(points))

    def _sections_in_full(self) -> Steps:
        """Near a kink a hasty NLP can be far off. These are the likeliest moves that it missed."""
        points = moves.sections(self._space, self.current.y)
        yield from self._solve(points, may_prune=False)
        yield from self._follow(self._better(points))

    def _settle_start(self) -> Steps:
        start, known = self.current, self._ledger.solved.get(self.current.y)
        if known is None or not known.is_settled or start.beats(known):
            yield [self._task(start.y, math.inf if self._is_hasty else None)]
        if self._ledger.solved[start.y].outcome is not Outcome.PRUNED:
            yield from self._retry([start.y])
        result = self._ledger.solved[start.y]
        if not start.beats(result):
            self._move_to(result)

    def _leap(self) -> Steps:
        """Far from feasibility the violation has plateaus, which unit steps do not cross."""
        while self._is_hasty and self._may_leap and (before := self.current).violation > _FAR:
            steps = self._in_turn(moves.axial(self._space, before.y))
            leaps = (moves.leap(self._space, before.y, moves.direction(before.y, y)) for y in steps)
            yield from self._first_improvement(filter(None, leaps), takes_weak=False)
            if self.current is before:
                return

    def _settle_spares(self) -> Steps:
        """A spare task that the path never reached may still have found a better design."""
        ledger, points, self._spares = self._ledger, self._spares, {}
        yield from self._solve([y for y in points if y in ledger.running], may_prune=True)
        if better := self._better(y for y in points if y in ledger.solved):
            self._move_to(better[0])

    def _task(self, y: Structure, cutoff: float | None = None) -> Task:
        known, warm = self._ledger.solved.get(y), self.current
        if known is not None and known.state is not None and y != warm.y and self._is_judged(y):
            warm = known
        is_near = cutoff is not None and warm.y != y  # a neighbour, judged in haste
        attempt, may_forecast = self._ledger.next_attempt(y), is_near and self._goes_by_forecasts
        return Task(y, warm.x, self.box, warm, attempt, cutoff, DSDA, is_near, may_forecast)

    @property
    def _goes_by_forecasts(self) -> bool:
        is_trusting = self._is_hasty and self._space.can_steer and not self._broken_promises
        return is_trusting and self.current.is_feasible

    def _is_judged(self, y: Structure) -> bool:
        """Whether y's pruned NLP still counts: one left early from a poor start says little."""
        known, origin = self._ledger.solved[y], self._pruned_from.get(y)
        if known.outcome is not Outcome.PRUNED or origin is None:
            return False
        is_solved = origin.outcome is Outcome.STATIONARY or origin.is_promise
        return (is_solved and not known.failed_simulations) or origin is self.current

    def _solve(
        self, points: Iterable[Structure], *, may_prune: bool, ahead: Iterable[Structure] = ()
    ) -> Steps:
        """Solve those not solved yet. A pruned NLP serves only where pruning is allowed.

        Free workers meanwhile solve the points `ahead`, which are likely to be needed next. Their
        answers wait until they are, so that the path is that of one worker, and never longer.
        """
        ledger = self._ledger
        cutoff = self.current.objective if self.current.is_feasible else math.inf
        tasks = [
            self._task(y, cutoff if may_prune else None)
            for y in points
            if (known := ledger.solved.get(y)) is None
            or (known.outcome is Outcome.PRUNED and not (may_prune and self._is_judged(y)))
        ]
        if not tasks:
            return
        unasked = (y for y in ahead if y not in ledger.solved and y not in ledger.running)
        spares = list(islice(_distinct(unasked), self._spare_count))
        tasks += [replace(self._task(y, cutoff), is_spare=True) for y in spares]
        self._pruned_from |= {t.y: self.current for t in tasks if t.y not in ledger.running}
        yield tasks
        self._spares |= {y: None for y in spares if y in ledger.solved or y in ledger.running}

    @property
    def _spare_count(self) -> int:
        """A worker may answer several while another is at the task that is needed."""
        return _SPARES_PER_WORKER * (self._ledger.width - 1)

    def _retry(self, points: list[Structure]) -> Steps:
        while tasks := [self._task(y) for y in points if self._is_doubtful(y)]:
            yield tasks

    def _is_doubtful(self, y: Structure) -> bool:
        result, attempts = self._ledger.solved[y], self._ledger.attempts[y]
        if result.outcome is Outcome.INFEASIBLE:
            # A full-space solver may call an NLP infeasible only because of where it started.
            return attempts <= COLD.number and not self._space.continuous_names
        # If nothing converged, its attempts may all date from before there was a warm start.
        is_unlucky = math.isinf(result.violation) and math.isfinite(self.current.violation)
        return not result.is_settled and attempts < len(USUAL) + is_unlucky

    def _better(self, points: Iterable[Structure]) -> list[Evaluation]:
        return sorted(filter(self._is_progress, map(self._expected, points)), key=by_rank)

    def _expected(self, y: Structure) -> Evaluation:
        """Its result; or, if its NLP was left early, the design that it promises."""
        result = self._ledger.solved[y]
        if self._goes_by_forecasts and result.forecast < math.inf and not self._ledger.attempts[y]:
            return result.promise()
        return result

    def _is_progress(self, result: Evaluation) -> bool:
        """In haste the objective breaks ties in violation: surplus units make NLPs slow."""
        nearest = self._nearest
        if nearest.is_feasible or not (self._is_hasty and self._space.continuous_names):
            return result.beats(self.current)
        # Ties are with the least violation so far, so that they cannot add up to a circle.
        is_cheaper = result.objective < self.current.objective - _SAVING * abs(result.objective)
        return result.beats(nearest) or (is_cheaper and not nearest.beats(result))

    def _move_to(self, result: Evaluation) -> None:
        if result.is_feasible and not self.current.is_feasible:
            self._turns.forget()  # what lessened the violation says nothing about the objective
        self._turns.moved(moves.direction(self.current.y, result.y))
        self._take(result)

    def _take(self, result: Evaluation) -> None:
        self.current = result
        if result.is_promise:
            return
        self._held = result
        self._nearest = min(self._nearest, result, key=lambda item: item.violation)
        self._ledger.credit(result, DSDA)
        if result.box is not None:
            self.box = self.box.joined(result.box)

    def _follow(self, better: list[Evaluation]) -> Steps:
        """Search along the steepest direction; in haste, along the other good ones too."""
        if not better:
            return
        origin = self.current
        self._move_to(better[0])
        for result in better if self._is_hasty else better[:1]:
            way = moves.direction(origin.y, result.y)
            if any(way) and Remedy.DOUBLING in self._remedies:
                yield from self._line_search(
                    way, cost_of(origin) if result is self.current else math.inf
                )
            elif any(way):
                yield from self._walk(way)

    def _walk(self, way: Structure) -> Steps:
        """The published line search, in unit steps."""
        while self._space.is_valid(y := moves.shifted(self.current.y, way)):
            yield from self._solve([y], may_prune=self._is_hasty)
            if not self._better([y]):
                return
            self._move_to(self._ledger.solved[y])

    def _line_search(self, way: Structure, behind: float) -> Steps:
        """`behind` is the cost one step back."""
        at = partial(moves.shifted, self.current.y, way)
        line = Line(behind, cost_of(self.current), lambda place: self._space.is_valid(at(place)))
        while (place := line.next_place()) is not None:
            y, ahead = at(place), self._aside(way) if self._is_hasty else ()
            yield from self._solve([y], may_prune=self._is_hasty, ahead=ahead)
            result, is_better = self._expected(y), bool(self._better([y]))
            line.tell(place, cost_of(result), is_better)
            if is_better:
                self._move_to(result)
            elif self._is_hasty and not self.current.is_feasible:
                return  # the exact place will move again on the way to feasibility
        self._turns.note(way)
        self._turns.note(tuple(-step for step in way))

    def _aside(self, way: Structure) -> Iterator[Structure]:
        """Neighbours off the line. Their answers tell which direction to take after it."""
        for other in self._turns.ways():
            y = moves.shifted(self.current.y, other)
            if not moves.is_parallel(way, other) and self._space.is_valid(y):
                yield y

    def _first_improvement(self, candidates: Iterable[Structure], takes_weak: bool = True) -> Steps:
        unseen = _distinct(candidates)
        queue = deque(islice(unseen, self._spare_count + 1))
        weak = []
        while queue:
            y = queue.popleft()
            self._turns.note(moves.direction(self.current.y, y))
            yield from self._solve([y], may_prune=True, ahead=queue)
            if (better := self._better([y])) and self._is_weak(better[0]):
                weak.append(y)
            elif better:
                yield from self._follow(better)
                return
            queue.extend(islice(unseen, max(self._spare_count + 1 - len(queue), 0)))
        if takes_weak and weak and self.current.is_feasible:
            yield from self._across_plateau(weak)
        elif takes_weak:
            yield from self._follow(self._better(weak)[:1])

    def _across_plateau(self, points: list[Structure]) -> Steps:
        """Slight gains come in series. Only the level directions need trying after each."""
        here, solved = self.current, self._ledger.solved
        around = [*points, *moves.axial(self._space, here.y)]
        ways = [
            moves.direction(here.y, y)
            for y in dict.fromkeys(around)
            if y in solved and cost_of(solved[y]) < here.objective + _SLIGHT * abs(here.objective)
        ]
        while better := self._better(points):
            yield from self._follow(better)
            yield from self._confirm()
            ahead = (moves.shifted(self.current.y, way) for way in ways)
            points = list(filter(self._space.is_valid, ahead))
            yield from self._solve(points, may_prune=True)

    def _is_weak(self, result: Evaluation) -> bool:
        """A last resort: little less violation at a higher cost, or a simulation's slight gain."""
        held = self.current
        if held.is_feasible:
            return self._space.can_steer and not result.beats(held, _SLIGHT)
        return result.objective > held.objective and result.violation > _WEAK * held.violation

    def _in_turn(self, around: list[Structure]) -> list[Structure]:
        y = self.current.y
        has_sections = Remedy.COUPLED_MOVES in self._remedies and not self._space.is_costly
        sections = moves.sections(self._space, y) if has_sections else []
        return self._turns.ordered(y, [*sections, *around])

    def _coupled(self, around: list[Structure]) -> Iterator[Structure]:
        """Where no single move helps: moves of several decisions, and long ones."""
        space, y = self._space, self.current.y
        yield from moves.sections(space, y)
        if space.is_costly:
            return
        yield from moves.dragged(space, y, range(len(y)))
        yield from self._over_ties(around)
        is_repeat = space.can_steer and not self.current.beats(self._paired_at, _SLIGHT)
        if not self._tries_pairs or (is_repeat and self.current.is_feasible):
            return
        points: Iterable[Structure] = islice(moves.pairs(space, y), _PAIRS_PER_DECISION * len(y))
        if len(y) <= moves.FULL_NEIGHBORHOOD_LIMIT:
            points = moves.full(space, y)
        if space.can_steer and self.current.is_feasible and not space.unordered:
            points = Bowl(self.current, self._ledger.solved).unsettled(points)
        yield from points
        self._paired_at = self.current

    def _over_ties(self, around: list[Structure]) -> Iterator[Structure]:
        """A tie says nothing about what lies beyond it."""
        y, solved = self.current.y, self._ledger.solved
        for point in () if self._space.is_costly else around:
            if point in solved and not self.current.beats(solved[point]):
                yield from moves.ray(self._space, y, moves.direction(y, point))
