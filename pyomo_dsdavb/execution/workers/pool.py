"""Workers on this machine. One that dies or hangs is replaced."""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.transport import Failure, Reply, Work
from pyomo_dsdavb.execution.workers.processes import Message, Processes, StartError, WorkerEvent

_OVERRUN = 0.5  # seconds past a time limit, for a worker to stop by itself
_CHECK_SECONDS = 0.1
_START_SECONDS = 600.0
_START_ATTEMPTS = 3
_TASK_ATTEMPTS = 3  # a task whose worker dies so often is taken to be the cause, and fails


@dataclass
class _Worker:
    number: int
    tasks: deque[Any] = field(default_factory=deque)
    sent: int = 0  # how many of the tasks, from the first on, its process has
    has_process: bool = False
    start_attempt: int = 0  # 0 unless its process is starting
    since: float = 0.0  # when its first task began, or else its process
    deaths: list[str] = field(default_factory=list)  # how processes ended on its first task


class Pool:
    """Starts `at_once` of its workers now, and each other one when it gets a task.

    Only small tasks wait in a worker's pipe, and the rest here, as a full pipe would block the
    scheduler. So do the tasks of a worker that is still starting, and their clock does not run.
    """

    depth = 2

    def __init__(
        self, processes: Processes, work: Work, budget: Budget, size: int, at_once: int
    ) -> None:
        self.size = self.ready = size
        self.started = 0  # how many workers, from the first on, are past their first start
        self._processes, self._work, self._budget = processes, work, budget
        self._workers = [_Worker(number) for number in range(size)]
        self._replies: list[Reply] = []
        self._kill_at = math.inf  # of the tasks that are cancelled
        self._checked_at = 0.0
        for worker in self._workers[:at_once]:
            self._start(worker)

    def send(self, worker: int, task: Any) -> None:
        self._workers[worker].tasks.append(task)
        self._feed(self._workers[worker])

    def receive(self, seconds: float) -> list[Reply]:
        for number, message in self._processes.wait(min(seconds, _CHECK_SECONDS)):
            self._take(self._workers[number], message)
        if self._budget.elapsed() > self._checked_at + _CHECK_SECONDS:
            self._checked_at = self._budget.elapsed()
            for worker in self._workers:
                self._check(worker)
        while self.started < self.size and not self._workers[self.started].start_attempt:
            self.started += 1
        replies, self._replies = self._replies, []
        return replies

    def cancel(self) -> None:
        self._processes.cancel()
        now = self._budget.elapsed()
        latest = max(self._budget.time_limit, now) + _OVERRUN
        self._kill_at = min(self._kill_at, now + self._work.grace_seconds, latest)

    def close(self) -> None:
        self._processes.close()

    def unfinished(self) -> tuple[list[Reply], list[tuple[int, Any]]]:
        """After a `StartError`: the replies not handed over, and the tasks that have none."""
        tasks = [(worker.number, task) for worker in self._workers for task in worker.tasks]
        return self._replies, tasks

    @property
    def _is_cancelled(self) -> bool:
        return self._kill_at < math.inf

    def _start(self, worker: _Worker) -> None:
        try:
            is_up = self._processes.start(worker.number)
        except OSError as error:
            self.close()
            raise InputError(
                f"Cannot start workers={self.size} processes: {error.strerror}. Ask for fewer."
            ) from None
        worker.has_process = True
        if not is_up:
            worker.start_attempt += 1
            worker.since = self._budget.elapsed()

    def _feed(self, worker: _Worker) -> None:
        """Send the worker as many of its tasks as its pipe can take."""
        if worker.tasks and not worker.has_process and not self._is_cancelled:
            self._start(worker)
        if worker.start_attempt or not worker.has_process:
            return
        for task in islice(worker.tasks, worker.sent, self._processes.pipe_capacity):
            if not worker.sent:
                worker.since = self._budget.elapsed()
            elif not self._work.is_small(task):
                return
            self._processes.send(worker.number, task)
            worker.sent += 1

    def _finish(self, worker: _Worker, reply: Reply) -> None:
        """Answer the worker's first task."""
        worker.tasks.popleft()
        if worker.sent:
            worker.sent -= 1
            worker.since = reply.finished
        if worker.deaths:
            death = f"A worker died with {worker.deaths[-1]}. A new one repeated its task."
            reply.warning = f"{death} {reply.warning}".rstrip()
            worker.deaths.clear()
        reply.worker = worker.number
        self._replies.append(reply)

    def _fail(self, worker: _Worker, failure: str) -> None:
        reply = Reply(None, worker.since, self._budget.elapsed(), failure=failure)
        reply.warning = f"A task counts as failed: {failure}."
        self._finish(worker, reply)

    def _take(self, worker: _Worker, message: Message) -> None:
        if isinstance(message, Reply):
            self._finish(worker, message)
            self._feed(worker)
        elif isinstance(message, Failure):
            raise message.error()
        elif isinstance(message, StartError):
            raise message
        elif message is WorkerEvent.GONE:
            self._recover(worker)
        elif not self._is_cancelled:
            worker.start_attempt = 0
            self._feed(worker)

    def _check(self, worker: _Worker) -> None:
        """Look for what no message reports: a silent death, a hang, or a start that is too slow."""
        now = self._budget.elapsed()
        if self._is_cancelled and (not worker.sent or now > self._kill_at):
            if worker.sent:
                self._kill(worker)
            while worker.tasks:
                self._finish(worker, Reply(None, now, now, is_cut=True))
        elif not worker.has_process:
            return
        elif self._processes.has_ended(worker.number):  # a child of it may hold its pipe open
            self._recover(worker)
        elif worker.start_attempt:
            if now > worker.since + _START_SECONDS:
                raise StartError(
                    f"A worker has not started in {_START_SECONDS:g} s. See that importing your "
                    "modules waits for nothing."
                )
        elif worker.sent and now - worker.since > self._budget.evaluation_timeout + _OVERRUN:
            self._kill(worker)
            self._fail(worker, self._budget.timeout_message())
            self._feed(worker)

    def _kill(self, worker: _Worker) -> str:
        worker.has_process, worker.sent = False, 0
        return self._processes.kill(worker.number)

    def _recover(self, worker: _Worker) -> None:
        """After a death, have a new process do the same task, so that the answer is the same."""
        ending = self._kill(worker)
        if self._is_cancelled:
            return
        if worker.start_attempt >= _START_ATTEMPTS:
            raise StartError(
                f"Workers die with {ending} as they start. See that a new Python process can "
                "import your modules, and that there is memory for it."
            )
        if worker.start_attempt:
            self._start(worker)
        elif worker.tasks:
            worker.deaths.append(ending)
            if len(worker.deaths) == _TASK_ATTEMPTS:
                worker.deaths.clear()  # the failure says it all
                self._fail(worker, f"its worker died {_TASK_ATTEMPTS} times, last with {ending}")
        self._feed(worker)
