"""The one loop that hands tasks to workers, and their replies back to where the tasks came from."""

from collections import deque
from typing import Any, Protocol

from pyomo_dsdavb.execution.transport import Reply, Transport, Work

_WAIT_SECONDS = 0.1
# Tasks that take less than this are queued, so that a worker need not wait for its next one.
# The wait grows with the number of workers.
_QUEUE_BELOW_SECONDS, _WAIT_PER_WORKER = 0.03, 0.005


class TaskSource(Protocol):
    """A search, or the models of a batch."""

    def stop_reason(self) -> str:
        """Why no more tasks are wanted; empty while they are."""

    def next_task(self, workers: int) -> Any | None:
        """None if there is none for now. `workers` is the number that share the tasks."""

    def take(self, task: Any, reply: Reply, is_stopping: bool) -> None:
        """Receive a task's reply."""

    def show_progress(self) -> None:
        """Called after replies, and while waiting for one."""


class Scheduler:
    def __init__(self, source: TaskSource, work: Work, transport: Transport) -> None:
        self._source, self._work, self._transport = source, work, transport
        self._pending: list[deque[Any]] = [deque() for _ in range(transport.size)]  # by worker
        self._short_task_seconds: float | None = None  # a running mean

    def run(self) -> str:
        """Return the source's stop reason, once every task that was sent has its reply."""
        while not (reason := self._source.stop_reason()):
            self._hand_out()
            if any(self._pending):
                self._collect(is_stopping=False)
        if any(self._pending):
            self._transport.cancel()
        while any(self._pending):
            self._collect(is_stopping=True)
        return reason

    def _hand_out(self) -> None:
        """Give each idle worker a task. Then queue further ones, but never behind a long task."""
        for queued in range(self._queue_length()):
            for worker, pending in enumerate(self._pending):
                if worker >= self._transport.ready:  # sending a task may start more workers
                    break
                if len(pending) == queued and (not pending or self._work.is_short(pending[-1])):
                    task = self._source.next_task(self._transport.ready)
                    if task is None:
                        return
                    pending.append(task)
                    self._transport.send(worker, task)

    def _queue_length(self) -> int:
        limit = max(_QUEUE_BELOW_SECONDS, _WAIT_PER_WORKER * self._transport.size)
        is_quick = self._short_task_seconds is not None and self._short_task_seconds < limit
        return self._transport.depth if is_quick else 1

    def _collect(self, is_stopping: bool) -> None:
        for reply in self._transport.receive(_WAIT_SECONDS):
            task = self._pending[reply.worker].popleft()
            if self._work.is_short(task):
                seconds = reply.finished - reply.started
                mean = seconds if self._short_task_seconds is None else self._short_task_seconds
                self._short_task_seconds = mean + (seconds - mean) / 8
            self._source.take(task, reply, is_stopping)
        self._source.show_progress()
