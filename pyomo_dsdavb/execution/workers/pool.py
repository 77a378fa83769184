"""Workers on this machine. One that dies or hangs is replaced."""

import math
from collections import deque
from itertools import islice

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.transport import Failure, Reply, timeout_message
from pyomo_dsdavb.execution.workers.crew import Crew, Message, News, StartError
from pyomo_dsdavb.problem.interface import INTERRUPTED
from pyomo_dsdavb.search.points import Evaluation, Outcome, Task

_GRACE_SECONDS = 0.5  # for a worker to stop by itself; the final check needs time too
_CHECK_SECONDS = 0.1
_START_SECONDS = 600.0
_START_ATTEMPTS = 3
_SMALL_TASK = 200  # variables


def _is_small(task: Task) -> bool:
    return task.is_one_simulation and task.warm is None and len(task.y) + len(task.x) <= _SMALL_TASK


class Pool:
    """Only small tasks wait in a worker's pipe, the rest here: a full pipe would block the hub.

    So does the task of a worker that is still starting, and its clock runs only from then on.
    """

    depth = 2

    def __init__(self, crew: Crew, budget: Budget, size: int) -> None:
        self.size = self.ready = size
        self.started = 0  # how many workers, from the first on, have been up
        self._crew, self._budget = crew, budget
        self._tasks: list[deque[Task]] = [deque() for _ in range(size)]
        self._sent = [0] * size  # how many of those, from the first on, the worker has
        self._since = [0.0] * size  # when the task began, or else the worker's start
        self._starting: dict[int, int] = {}  # the attempt of each worker that is not up
        self._replies: list[Reply] = []
        self._cancelled_at, self._checked_at = math.inf, 0.0
        try:
            for worker in range(size):
                self._start(worker)
        except OSError as error:
            self.close()
            raise InputError(
                f"Cannot start workers={size} processes: {error.strerror}. Ask for fewer."
            ) from None

    def send(self, worker: int, task: Task) -> None:
        self._tasks[worker].append(task)
        self._begin(worker)

    def receive(self, seconds: float) -> list[Reply]:
        for worker, message in self._crew.wait(min(seconds, _CHECK_SECONDS)):
            self._take(worker, message)
        if self._budget.elapsed() > self._checked_at + _CHECK_SECONDS:
            self._checked_at = self._budget.elapsed()
            for worker in range(self.size):
                self._check(worker)
        while self.started < self.size and self.started not in self._starting:
            self.started += 1
        replies, self._replies = self._replies, []
        return replies

    def cancel(self) -> None:
        self._crew.cancel()
        self._cancelled_at = min(self._cancelled_at, self._budget.elapsed())

    def close(self) -> None:
        self._crew.close()

    def remains(self) -> tuple[list[Reply], list[tuple[int, Task]]]:
        """After a `StartError`: the replies not handed over, and the tasks that have none."""
        tasks = [(worker, task) for worker, held in enumerate(self._tasks) for task in held]
        return self._replies, tasks

    def _start(self, worker: int) -> None:
        self._sent[worker] = 0
        if not self._crew.start(worker):
            self._starting[worker] = self._starting.get(worker, 0) + 1
            self._since[worker] = self._budget.elapsed()

    def _begin(self, worker: int) -> None:
        if worker in self._starting:
            return
        for task in islice(self._tasks[worker], self._sent[worker], self._crew.reach):
            if not self._sent[worker]:
                self._since[worker] = self._budget.elapsed()
            elif not _is_small(task):
                return
            self._crew.send(worker, task)
            self._sent[worker] += 1

    def _finish(self, worker: int, reply: Reply) -> None:
        self._tasks[worker].popleft()
        if self._sent[worker]:
            self._sent[worker] -= 1
            self._since[worker] = reply.finished
        reply.worker = worker
        self._replies.append(reply)

    def _take(self, worker: int, message: Message) -> None:
        if isinstance(message, Reply):
            self._finish(worker, message)
            self._begin(worker)
        elif isinstance(message, Failure):
            raise message.error()
        elif isinstance(message, StartError):
            raise message
        elif message is News.GONE:
            self._replace(worker)
        elif self._cancelled_at == math.inf:
            del self._starting[worker]
            self._begin(worker)

    def _check(self, worker: int) -> None:
        now = self._budget.elapsed() - _GRACE_SECONDS
        if worker in self._starting and self._cancelled_at < math.inf:
            while self._tasks[worker]:
                task, now = self._tasks[worker][0], self._budget.elapsed()
                result = Evaluation(task.y, task.x, Outcome.FAILED, message=INTERRUPTED)
                self._finish(worker, Reply(result, now, now, is_cut=True))
        elif self._crew.has_ended(worker):  # a process that it forked may be holding its pipe open
            self._replace(worker)
        elif worker in self._starting:
            if now > self._since[worker] + _START_SECONDS:
                raise StartError(
                    f"A worker has not started in {_START_SECONDS:g} s. See that importing your "
                    "modules waits for nothing."
                )
        elif self._tasks[worker]:
            if now > self._since[worker] + self._budget.evaluation_timeout:
                self._replace(worker, timeout_message(self._budget))
            elif now > self._cancelled_at:
                self._replace(worker, INTERRUPTED)

    def _replace(self, worker: int, message: str = "") -> None:
        """Start a new worker. The task of the old one fails, and the search may retry it."""
        ending = self._crew.kill(worker)
        if self._starting.get(worker, 0) >= _START_ATTEMPTS:
            raise StartError(
                f"Workers die with {ending} as they start. See that a new Python process can "
                "import your modules, and that there is memory for it."
            )
        if self._tasks[worker] and worker not in self._starting:
            self._fail(worker, message or f"its worker died with {ending}")
        self._start(worker)
        self._begin(worker)

    def _fail(self, worker: int, message: str) -> None:
        task = self._tasks[worker][0]
        result = Evaluation(task.y, task.x, Outcome.FAILED, message=message)
        result.nlp_solves = int(task.box is not None)
        result.simulations = result.failed_simulations = int(task.box is None)
        reply = Reply(result, self._since[worker], self._budget.elapsed(), message == INTERRUPTED)
        if not reply.is_cut:
            reply.warning = f"An evaluation failed: {result.message}. A new worker took over."
        self._finish(worker, reply)
