"""Workers that are fresh interpreters, for systems that cannot fork."""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

import psutil

from pyomo_dsdavb import _launcher as launcher
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.transport import Work
from pyomo_dsdavb.execution.workers.crew import Message, News, StartError, ending
from pyomo_dsdavb.execution.workers.spawning import entry, family
from pyomo_dsdavb.execution.workers.spawning.channel import Channel
from pyomo_dsdavb.execution.workers.spawning.parcel import Parcel
from pyomo_dsdavb.numerics.deadline import Expired
from pyomo_dsdavb.search.points import Task

_SERVICE = "pyomo_dsdavb.execution.workers.spawning.service"


def _python(script: Any, *arguments: Any, stdout: int) -> "subprocess.Popen[bytes]":
    """In a group of its own, so that Ctrl-C reaches the hub alone."""
    return subprocess.Popen(
        [sys.executable, "-P", script.__file__, *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=stdout,
        env=launcher.environment_of_no_rank(),
        start_new_session=hasattr(os, "setsid"),
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


class Child:
    """`service` names the module whose `serve` it runs."""

    def __init__(
        self, deliver: Callable[[tuple["Child", Any]], None], service: str = _SERVICE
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
            self._guard = _python(family, process.pid, self._born, stdout=subprocess.DEVNULL)
        except OSError:
            self.kill()
            raise
        self.channel.send((sys.path, sys.argv, service))

    def kill(self) -> str:
        if self._born:
            family.kill_family(self.process.pid, self._born)
        self.process.kill()
        self.channel.close()
        if self._guard is not None:
            with self._guard:
                self._guard.kill()
        return ending(self.process.wait())


class Spawned:
    reach = 1

    def __init__(self, work: Work, budget: Budget) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise StartError("This program has no Python to start workers with. Pass workers=1.")
        self._work, self._budget = work, budget
        self._children: dict[int, Child] = {}
        self._inbox: SimpleQueue[tuple[Child, Any]] = SimpleQueue()
        self._parcel: Parcel | None = None

    def start(self, worker: int) -> bool:
        child = self._children[worker] = Child(self._inbox.put)
        if self._parcel is not None:
            child.channel.send(self._parcel)
        return False

    def send(self, worker: int, task: Task) -> None:
        self._children[worker].channel.send(replace(task, ticket=None))

    def wait(self, seconds: float) -> list[tuple[int, Message]]:
        if self._parcel is None:  # only now, so that the workers import meanwhile
            with suppress(Expired):
                self._parcel = Parcel.of(self._work, self._budget)
                self._tell_all(self._parcel)
        letters = []
        with suppress(Empty):
            letters.append(self._inbox.get(timeout=seconds))
            letters += [self._inbox.get() for _ in range(self._inbox.qsize())]
        numbers = {child: worker for worker, child in self._children.items()}
        messages = []
        for child, message in letters:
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
        self._tell_all(News.CANCELLED)

    def close(self) -> None:
        while self._children:
            self._children.popitem()[1].kill()

    def _tell_all(self, message: Any) -> None:
        for child in self._children.values():
            child.channel.send(message)
