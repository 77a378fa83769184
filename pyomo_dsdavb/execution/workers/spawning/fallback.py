"""Spawned workers, with this process as the fallback in case they cannot start."""

from collections import deque
from dataclasses import replace
from typing import Any

from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.serial import Inline
from pyomo_dsdavb.execution.transport import Reply, Work
from pyomo_dsdavb.execution.workers.pool import Pool
from pyomo_dsdavb.execution.workers.processes import StartError
from pyomo_dsdavb.execution.workers.spawning.spawned import Spawned


class SpawnedOrInline:
    """`may_work` lets this process take the tasks until the first worker is up."""

    def __init__(self, work: Work, budget: Budget, size: int, at_once: int, may_work: bool) -> None:
        self.size, self.ready, self.depth = size, 1, 1
        self._inline = Inline(work, budget)
        self._held: deque[int] = deque()  # the workers whose tasks this process has
        self._may_work, self._warning = may_work, ""
        self._pool: Pool | None = None
        try:
            self._pool = Pool(Spawned(work, budget), work, budget, size, at_once)
        except StartError as error:
            self._give_up(error)

    def send(self, worker: int, task: Any) -> None:
        if self._pool is None or self._may_work:
            self._held.append(worker)
            self._inline.send(worker, task)
        else:
            self._pool.send(worker, task)

    def receive(self, seconds: float) -> list[Reply]:
        if self._held or self._pool is None:
            replies = [
                replace(reply, worker=self._held.popleft(), warning=self._warnings(reply))
                for reply in self._inline.receive(seconds)
            ]
            return replies + self._from_pool(0)
        return self._from_pool(seconds)

    def cancel(self) -> None:
        self._inline.cancel()
        if self._pool is not None:
            self._pool.cancel()

    def close(self) -> None:
        if self._pool is not None:
            self._pool.close()

    def _warnings(self, reply: Reply) -> str:
        return f"{self._warning} {reply.warning}".strip()

    def _from_pool(self, seconds: float) -> list[Reply]:
        pool = self._pool
        if pool is None:
            return []
        try:
            replies = pool.receive(seconds)
        except StartError as error:
            self._give_up(error)
            replies, tasks = pool.unfinished()
            for worker, task in tasks:
                self.send(worker, task)
            return replies
        if pool.started:
            self._may_work = False
            self.ready, self.depth = pool.started, pool.depth
        return replies

    def _give_up(self, error: StartError) -> None:
        """The warning goes with the replies, so that rank 0 gives it once for all ranks."""
        self.close()
        self._pool, self.depth = None, 1
        self._warning = f"{error} The calling process does the work alone."
