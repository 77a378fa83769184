"""The ask-and-tell interface of every strategy; the same object serves every transport."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo_dsdavb.search.coroutines import Awaited, Concurrent
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import DETL, DSDA, Evaluation, Space, Structure, Task
from pyomo_dsdavb.search.settings import Settings
from pyomo_dsdavb.search.strategies import chosen
from pyomo_dsdavb.search.strategies.base import EXHAUSTED, RATED

_LONG_TRIAL = 2  # a trial is long if it takes the effort of more than so many NLPs
_DESCENTS_WORKERS = 2  # long trials leave so many workers free for the descent


@dataclass(eq=False)
class _Coroutine:
    """A generator, and the tasks that it has asked for. Each of them holds it as its ticket."""

    generator: Generator[Awaited, None, Any]
    parent: "_Coroutine | None" = None  # the one that yielded it, in a `Concurrent`
    children: int = 0  # how many members of the `Concurrent` that it yielded are still running
    waiting: deque[Task] = field(default_factory=deque)
    speculative: deque[Task] = field(default_factory=deque)
    awaited: set[Structure] = field(default_factory=set)  # NLPs that were already out
    needed_out: int = 0  # its tasks that are with a worker, without the speculative ones

    @property
    def is_blocked(self) -> bool:
        return bool(self.waiting or self.awaited or self.needed_out or self.children)


class Coordinator:
    """Any number of tasks may be out at once, and their results may come in any order.

    `ask` returns None when it must first hear a result, or once `stop_reason` is set.
    `earlier` holds the evaluations of a run that this one resumes.
    """

    def __init__(
        self,
        space: Space,
        ledger: Ledger,
        settings: Settings,
        budget_used: Callable[[], float] = lambda: 0.0,
        earlier: Iterable[Evaluation] = (),
        workers: int = sys.maxsize,
    ) -> None:
        self.stop_reason, self._workers = "", workers
        self._is_untried = space.has_user_function and ledger.best is None
        self._ledger, self._is_rating = ledger, settings.is_rating
        self._strategy = chosen(settings.strategy, space)(space, ledger, settings, budget_used)
        self._explorer = self._strategy.explorer
        self._explorer.inherited = list(earlier)
        self._main = _Coroutine(self._strategy.run())
        self._coroutines = [self._main]
        self._out, self._told = {DETL: 0, DSDA: 0}, {DETL: 0, DSDA: 0}
        if space.is_impossible:
            self.stop_reason = EXHAUSTED
        else:
            self._advance(self._main)

    def ask(self) -> Task | None:
        while not self.stop_reason:
            queue = self._next_queue()
            if not queue and self._is_worker_reserved():
                self._note_busy_workers(sum(self._out.values()) + 1)
                return None
            task = None if queue and self._is_descents_turn() else self._explorer.ask()
            if task is None and queue:
                task = queue.popleft()
            if task is not None:
                self._take(task)
                if self._is_untried:
                    task, self._is_untried = replace(task, is_first=True), False
                return replace(task, is_serial=True) if self._strategy.is_serial else task
            if any(self._out.values()):
                return None
            self._strategy.is_exhausted = True
            self._advance(self._main)
        return None

    def tell(self, task: Task, result: Evaluation) -> None:
        self._release(task)
        self._told[task.source] += 1
        self._ledger.record(task, result)
        if task.is_serial and not self._strategy.is_serial:  # the next step can count on workers
            self._note_busy_workers(_DESCENTS_WORKERS)
        if task.source == DETL:
            self._explorer.tell(task, result)
        if self._is_rating and result.is_feasible:
            self.stop_reason = RATED
        for coroutine in self._coroutines[:]:
            if not (coroutine.is_blocked or self.stop_reason):
                self._advance(coroutine)
        if not self.stop_reason and (generator := self._strategy.side_descent()) is not None:
            self._coroutines.append(_Coroutine(generator))
            self._advance(self._coroutines[-1])

    def withdraw(self, task: Task) -> bool:
        """Forget a task that was cut short, if nobody waits for it."""
        is_unwanted = task.is_speculative and not any(task.y in s.awaited for s in self._coroutines)
        if is_unwanted:
            self._release(task)
        return is_unwanted

    def _next_queue(self) -> deque[Task] | None:
        """What a generator waits for comes before what it may need."""
        queues = [coroutine.waiting for coroutine in self._coroutines]
        queues += [coroutine.speculative for coroutine in self._main_and_children()]
        return next(filter(None, queues), None)

    def _main_and_children(self) -> list[_Coroutine]:
        return [
            coroutine
            for coroutine in self._coroutines
            if self._main in (coroutine, coroutine.parent)
        ]

    def _note_busy_workers(self, busy: int) -> None:
        """The searches plan for as many workers as have ever been busy at once."""
        self._ledger.workers = min(max(self._ledger.workers, busy), self._workers)

    def _take(self, task: Task) -> None:
        self._out[task.source] += 1
        self._note_busy_workers(sum(self._out.values()))
        if task.source == DSDA and not task.is_speculative:
            task.ticket.needed_out += 1
        if task.box is not None:
            self._ledger.running[task.y] += 1

    def _release(self, task: Task) -> None:
        self._out[task.source] -= 1
        if task.source == DSDA and not task.is_speculative:
            task.ticket.needed_out -= 1
        if task.box is not None:
            running = self._ledger.running
            running[task.y] -= 1
            if not running[task.y]:
                del running[task.y]
            for coroutine in self._coroutines:
                coroutine.awaited.discard(task.y)

    def _is_descents_turn(self) -> bool:
        if self._out[DETL] and not self._out[DSDA]:  # the descent keeps one worker at least
            return True
        effort = self._ledger.effort
        return effort[DSDA] <= self._strategy.descent_share * effort.total()

    def _is_worker_reserved(self) -> bool:
        """A trial that lasts for many NLPs would hold a worker that the descent soon needs."""
        if self._workers - self._out[DETL] > _DESCENTS_WORKERS:
            return False
        effort, told = self._ledger.effort, self._told
        is_long = effort[DETL] * told[DSDA] > _LONG_TRIAL * effort[DSDA] * told[DETL]
        is_long |= self._explorer.is_steered  # steered trials are long, with no need to measure
        is_due = effort[DSDA] > self._strategy.descent_share * effort.total()
        is_waiting = any(
            coroutine.needed_out or coroutine.awaited for coroutine in self._main_and_children()
        )
        return is_long and is_waiting and self._strategy.is_descending and not is_due

    def _advance(self, coroutine: _Coroutine) -> None:
        """Run a generator to its next yield, and queue the tasks that it asks for."""
        coroutine.speculative.clear()
        try:
            tasks = next(coroutine.generator)
        except StopIteration as end:
            if coroutine is self._main:
                self.stop_reason = end.value
            else:
                self._coroutines.remove(coroutine)
                self._end_child_of(coroutine.parent)
            return
        if isinstance(tasks, Concurrent):
            self._start_children(coroutine, tasks)
            return
        for task in tasks:
            if (
                not task.is_speculative
                and task.y in self._ledger.running
                and task.cutoff is not None
            ):
                coroutine.awaited.add(task.y)
            else:
                queue = coroutine.speculative if task.is_speculative else coroutine.waiting
                queue.append(replace(task, ticket=coroutine))

    def _start_children(self, parent: _Coroutine, group: Concurrent) -> None:
        children = [_Coroutine(generator, parent) for generator in group.members]
        parent.children = len(children)
        place = self._coroutines.index(parent) + 1
        self._coroutines[place:place] = children
        for child in children:
            self._advance(child)

    def _end_child_of(self, parent: _Coroutine | None) -> None:
        if parent is not None:
            parent.children -= 1
            if not parent.children:
                self._advance(parent)
