"""What a run writes as it goes, so that killing it loses nothing."""

import json
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.feasibility import Verdict

Result = dict[str, Any]


class Log:
    """The run's clock and its events. The clock stands still while an answer is checked."""

    def __init__(self, path: Path, limit: float) -> None:
        self.limit = limit
        self._path, self._origin = path, math.nan

    def start(self) -> None:
        self._origin = time.monotonic()
        self.note(deadline=self._origin + self.limit)

    def seconds(self) -> float:
        return time.monotonic() - self._origin

    def stop(self, status: str) -> None:
        self.note(seconds=self.seconds(), status=status, deadline=None)

    @contextmanager
    def paused(self) -> Iterator[None]:
        began = time.monotonic()
        self.note(deadline=None)
        yield
        self._origin += time.monotonic() - began
        self.note(deadline=self._origin + self.limit)

    def claim(self, seconds: float, objective: float, **facts: Any) -> None:
        """An incumbent that only its solver vouches for."""
        self.append("claims", {"seconds": seconds, "objective": objective, **facts})

    def checked(self, seconds: float, verdict: Verdict) -> None:
        self.append("checked", {"seconds": seconds, **asdict(verdict)})

    def note(self, **facts: Any) -> None:
        self._write({"facts": facts})

    def append(self, name: str, item: Any) -> None:
        self._write({"list": name, "item": item})

    def _write(self, event: dict[str, Any]) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(event) + "\n")


def read_log(path: Path) -> Result:
    """The latest value of each fact, and each list. A torn last line is left out."""
    result: Result = {"claims": [], "checked": []}
    for line in path.read_text(encoding="utf-8").split("\n")[:-1]:
        event = json.loads(line)
        if "facts" in event:
            result |= event["facts"]
        else:
            result.setdefault(event["list"], []).append(event["item"])
    return result
