"""Workers on this machine. One that dies or hangs is replaced."""

import math
import mmap
import os
import selectors
from collections import deque
from contextlib import suppress

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.child import Child
from pyomo_dsdavb.execution.transport import Failure, Reply, perform, timeout_message
from pyomo_dsdavb.problem.interface import INTERRUPTED, Problem
from pyomo_dsdavb.search.points import Evaluation, Outcome, Task

_GRACE_SECONDS = 0.5  # for a worker to stop by itself; the final check needs time too
_CHECK_SECONDS = 0.1


def can_fork() -> bool:
    return hasattr(os, "fork")


class Pool:
    """A worker's next task waits here, not in its pipe: a full pipe would block the hub."""

    depth = 2

    def __init__(self, problem: Problem, budget: Budget, size: int) -> None:
        self.size = self.ready = size
        self._problem, self._budget = problem, budget
        self._tasks: list[deque[Task]] = [deque() for _ in range(size)]
        self._started = [0.0] * size
        self._stop = mmap.mmap(-1, 1)  # shared with the workers
        self._cancelled_at, self._checked_at = math.inf, 0.0
        self._children: dict[int, Child] = {}
        self._selector = selectors.PollSelector()  # the workers would share an epoll object
        try:
            for worker in range(size):
                self._spawn(worker)
        except OSError as error:
            self.close()
            raise InputError(
                f"Cannot start workers={size} processes: {error.strerror}. Ask for fewer."
            ) from None

    def send(self, worker: int, task: Task) -> None:
        self._tasks[worker].append(task)
        if len(self._tasks[worker]) == 1:
            self._begin(worker)

    def receive(self, seconds: float) -> list[Reply]:
        events = self._selector.select(min(seconds, _CHECK_SECONDS))
        replies = [self._read(key.data) for key, _ in events]
        if self._budget.elapsed() > self._checked_at + _CHECK_SECONDS:
            self._checked_at = self._budget.elapsed()
            replies += [self._check(worker) for worker in range(self.size)]
        return [reply for reply in replies if reply is not None]

    def cancel(self) -> None:
        self._stop[0] = 1
        self._cancelled_at = min(self._cancelled_at, self._budget.elapsed())

    def close(self) -> None:
        while self._children:
            self._children.popitem()[1].kill()
        self._selector.close()
        self._stop.close()

    def _spawn(self, worker: int) -> None:
        child = self._children[worker] = Child(self._answer, self._children.values())
        self._selector.register(child.connection, selectors.EVENT_READ, worker)

    def _answer(self, task: Task) -> Reply:
        return perform(self._problem, task, self._budget, lambda: bool(self._stop[0]))

    def _begin(self, worker: int) -> None:
        self._started[worker] = self._budget.elapsed()
        with suppress(OSError):  # it is dead, as the next read will find
            self._children[worker].connection.send(self._tasks[worker][0])

    def _finish(self, worker: int, reply: Reply) -> Reply:
        self._tasks[worker].popleft()
        if self._tasks[worker]:
            self._begin(worker)
        reply.worker = worker
        return reply

    def _read(self, worker: int) -> Reply | None:
        try:
            reply = self._children[worker].connection.recv()
        except (EOFError, OSError):
            return self._replace(worker)
        if isinstance(reply, Failure):
            raise reply.error()
        return self._finish(worker, reply)

    def _check(self, worker: int) -> Reply | None:
        child, now = self._children[worker], self._budget.elapsed() - _GRACE_SECONDS
        if child.has_ended():  # a process that it forked may be holding its pipe open
            return self._replace(worker)
        is_late = now > self._started[worker] + self._budget.evaluation_timeout
        if not (self._tasks[worker] and (is_late or now > self._cancelled_at)):
            return None
        if child.connection.poll():
            return self._read(worker)
        return self._replace(worker, timeout_message(self._budget) if is_late else INTERRUPTED)

    def _replace(self, worker: int, message: str = "") -> Reply | None:
        """Start a new worker. The task of the old one fails, and the search may retry it."""
        child = self._children.pop(worker)
        self._selector.unregister(child.connection)
        ending = child.kill()
        self._spawn(worker)
        if not self._tasks[worker]:
            return None
        task = self._tasks[worker][0]
        result = Evaluation(task.y, task.x, Outcome.FAILED)
        result.message = message or f"its worker died with {ending}"
        result.nlp_solves = int(task.box is not None)
        result.simulations = result.failed_simulations = int(task.box is None)
        reply = Reply(result, self._started[worker], self._budget.elapsed(), message == INTERRUPTED)
        if not reply.is_cut:
            reply.warning = f"An evaluation failed: {result.message}. A new worker took over."
        return self._finish(worker, reply)
