"""Workers that are fresh interpreters, for systems that cannot fork."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import psutil

from pyomo_dsdavb import _launcher as launcher
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.transport import Work
from pyomo_dsdavb.execution.workers.processes import Message, StartError, WorkerEvent, exit_text
from pyomo_dsdavb.execution.workers.spawning import entry, process_tree
from pyomo_dsdavb.execution.workers.spawning.channel import Channel
from pyomo_dsdavb.execution.workers.spawning.pickled_work import PickledWork
from pyomo_dsdavb.numerics.deadline import Expired


def _python(script: Any, *arguments: Any, stdout: int) -> "subprocess.Popen[bytes]":
    """In a group of its own, so that Ctrl-C reaches the parent alone."""
    return subprocess.Popen(
        [sys.executable, "-P", script.__file__, *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=stdout,
        env=launcher.environment_of_no_rank(),
        start_new_session=hasattr(os, "setsid"),
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


class _SpawnedWorker:
    """One worker, and the small process that kills it if the parent dies."""

    def __init__(
        self, deliver: Callable[[tuple["_SpawnedWorker", Any]], None], modules: Sequence[str]
    ) -> None:
        self.process = process = _python(entry, stdout=subprocess.PIPE)
        assert process.stdin is not None and process.stdout is not None
        self.channel = Channel(
            process.stdout, process.stdin, lambda message: deliver((self, message)), entry.GREETING
        )
        self._born, self._guard = 0.0, None
        with suppress(psutil.Error):  # it died at once, as the pool will find
            self._born = psutil.Process(process.pid).create_time()
        try:
            self._guard = _python(process_tree, process.pid, self._born, stdout=subprocess.DEVNULL)
        except OSError:
            self.kill()
            raise
        self.channel.send((sys.path, sys.argv, list(modules)))

    def kill(self) -> str:
        if self._born:
            process_tree.kill_tree(self.process.pid, self._born)
        self.process.kill()
        self.channel.close()
        if self._guard is not None:
            with self._guard:
                self._guard.kill()
        return exit_text(self.process.wait())


class Spawned:
    pipe_capacity = 1

    def __init__(self, work: Work, budget: Budget) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise StartError("This program has no Python to start workers with. Pass workers=1.")
        self._work, self._budget = work, budget
        self._children: dict[int, _SpawnedWorker] = {}
        self._inbox: SimpleQueue[tuple[_SpawnedWorker, Any]] = SimpleQueue()
        self._pickled: PickledWork | None = None

    def start(self, worker: int) -> bool:
        child = self._children[worker] = _SpawnedWorker(self._inbox.put, self._work.modules)
        if self._pickled is not None:
            child.channel.send(self._pickled)
        return False

    def send(self, worker: int, task: Any) -> None:
        self._children[worker].channel.send(task)

    def wait(self, seconds: float) -> list[tuple[int, Message]]:
        if self._pickled is None:  # only now, so that the workers import meanwhile
            with suppress(Expired):
                self._pickled = PickledWork.of(self._work, self._budget)
                self._tell_all(self._pickled)
        arrived = []
        with suppress(Empty):
            arrived.append(self._inbox.get(timeout=seconds))
            arrived += [self._inbox.get() for _ in range(self._inbox.qsize())]
        numbers = {child: worker for worker, child in self._children.items()}
        messages = []
        for child, message in arrived:
            if isinstance(message, str):
                with suppress(OSError, ValueError):  # closed, or it lacks a character
                    print(message, end="")
            elif child in numbers:
                messages.append((numbers[child], message))
        return messages

    def has_ended(self, worker: int) -> bool:
        return self._children[worker].process.poll() is not None

    def kill(self, worker: int) -> str:
        return self._children.pop(worker).kill()

    def cancel(self) -> None:
        self._tell_all(WorkerEvent.CANCELLED)

    def close(self) -> None:
        while self._children:
            self._children.popitem()[1].kill()

    def _tell_all(self, message: Any) -> None:
        for child in self._children.values():
            child.channel.send(message)
