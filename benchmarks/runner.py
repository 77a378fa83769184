"""Runs each job in a forked process of its own, under a hard limit, and keeps its result."""

import gc
import json
import os
import re
import signal
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from benchmarks.log import Log, Result, read_log

_OFF_CLOCK = 120.0  # the longest silence while a run is set up or checked
_POLL = 0.02


@dataclass(frozen=True)
class Job:
    problem: str
    solver: str
    work: Callable[[Log], None]
    limit: float
    seed: int = 0
    grace: float = 2.0  # seconds past the limit in which it may still stop by itself
    is_peer: bool = False
    is_alone: bool = False  # it gets the whole machine, and not one core
    settings: dict[str, Any] = field(default_factory=dict)  # a change makes the stored result stale
    repeat: int = 0  # how often the same run was made before

    def label(self) -> dict[str, Any]:
        names = ("problem", "solver", "seed", "limit", "is_peer", "settings")
        label = {name: getattr(self, name) for name in names}
        return label | {"repeat": self.repeat} if self.repeat else label

    def path(self, folder: Path) -> Path:
        name = f"{self.problem} {self.solver} {self.seed}" + " again" * self.repeat
        return folder / (re.sub(r"\W+", "-", name) + ".json")


def cores() -> list[int]:
    return sorted(os.sched_getaffinity(0))


def stored(folder: Path) -> list[Result]:
    return [json.loads(path.read_text(encoding="utf-8")) for path in sorted(folder.rglob("*.json"))]


class _Process:
    def __init__(self, job: Job, folder: Path, core: int) -> None:
        self.job, self._path = job, job.path(folder)
        self._events = self._path.with_suffix(".events")
        self._events.write_text("")
        self._size, self._deadline = 0, time.monotonic() + _OFF_CLOCK
        self._is_on_clock = False
        sys.stdout.flush()
        gc.freeze()  # else each run's garbage collector would walk all the other models
        self._pid = os.fork()
        if not self._pid:
            self._work(core)

    def _work(self, core: int) -> NoReturn:
        log = Log(self._events, self.job.limit)
        try:
            os.setsid()
            if not self.job.is_alone:
                os.sched_setaffinity(0, {core})
            with self._path.with_suffix(".txt").open("w") as output:
                os.dup2(output.fileno(), 1)
                os.dup2(output.fileno(), 2)
            self.job.work(log)
        except Exception as error:
            traceback.print_exc()
            log.stop(f"{type(error).__name__}: {' '.join(str(error).split()):.160}")
        finally:
            sys.stdout.flush()
            os._exit(0)

    def kill(self) -> int:
        """End the run and all that it started. Returns its exit code."""
        for send in (os.kill, os.killpg):
            with suppress(ProcessLookupError):
                send(self._pid, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])

    def _is_overdue(self) -> bool:
        if (size := self._events.stat().st_size) != self._size:
            self._size, deadline = size, read_log(self._events).get("deadline")
            self._is_on_clock = deadline is not None
            self._deadline = (
                deadline + self.job.grace if deadline else time.monotonic() + _OFF_CLOCK
            )
        return time.monotonic() > self._deadline

    def poll(self) -> Result | None:
        """Store and return the result, once the run has ended or had to be killed."""
        # WNOWAIT keeps the id reserved until the process group has been killed too.
        has_ended = os.waitid(os.P_PID, self._pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        if not (has_ended or self._is_overdue()):
            return None
        code, limit = self.kill(), self.job.limit
        if has_ended:
            ending = {"status": f"crashed with exit code {code}"}
        elif self._is_on_clock:
            ending = {"status": "killed at the time limit", "seconds": limit}
        else:
            ending = {"status": "killed while being set up or checked"}
        result = {**self.job.label(), **ending, **read_log(self._events)}
        result.pop("deadline", None)
        self._events.write_text(json.dumps(result, indent=1), encoding="utf-8")
        self._events.replace(self._path)
        return result


def _resumed(job: Job, folder: Path) -> Result | None:
    if not job.path(folder).exists():
        return None
    result: Result = json.loads(job.path(folder).read_text(encoding="utf-8"))
    return result if result.items() >= job.label().items() else None


def run_jobs(jobs: Sequence[Job], folder: Path, slots: int) -> list[Result]:
    """One result for each job, from the folder where it holds one."""
    folder.mkdir(parents=True, exist_ok=True)
    waiting = [job for job in jobs if _resumed(job, folder) is None]
    waiting.sort(key=lambda job: (job.is_alone, -job.limit))
    running: dict[int, _Process] = {}
    try:
        while waiting or running:
            free = [core for core in cores()[:slots] if core not in running]
            if waiting and free and not (waiting[0].is_alone and running):
                running[free[0]] = _Process(waiting.pop(0), folder, free[0])
                continue
            time.sleep(_POLL)
            for core, process in list(running.items()):
                if (result := process.poll()) is not None:
                    job = running.pop(core).job
                    print(f"  {job.problem}, {job.solver}, seed {job.seed}: {result['status']}")
    finally:
        for process in running.values():
            process.kill()
    return [result for job in jobs if (result := _resumed(job, folder)) is not None]
