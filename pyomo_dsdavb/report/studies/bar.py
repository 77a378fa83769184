"""The progress of a study or a batch: a bar on a terminal, and a line for each solve anywhere."""

import logging
import math
from collections.abc import Callable, Sequence
from typing import Any

from tqdm import tqdm

from pyomo_dsdavb._launcher import is_launched
from pyomo_dsdavb._text import one_line
from pyomo_dsdavb.report.console import Console

_FORMAT = "[{bar:20}] {n_fmt}/{total_fmt} {elapsed_s:6.1f} s  "
_REDRAW_SECONDS = 0.1
_logger = logging.getLogger("pyomo_dsdavb")


class Bar:
    """Also the `Watcher` of a study's solves. `total` counts the solves that are expected."""

    def __init__(self, streams: Sequence[Any], total: int, clock: Callable[[], float]) -> None:
        self.consoles = [Console(stream, not is_launched()) for stream in streams]
        self._total, self._clock = total, clock
        self._done, self._label, self._drawn_at = 0, "", -math.inf

    @property
    def remaining(self) -> int:
        return self._total - self._done

    def begin(self, label: str) -> None:
        self._total = max(self._total, self._done + 1)
        self._label, self._drawn_at = label, -math.inf
        self.update()

    def finish(self, label: str, status: str) -> None:
        self._done += 1
        self.say(self._line(f"{label}: {status}"))

    def say(self, text: str) -> None:
        for console in self.consoles:
            console.line(one_line(text))

    def update(self) -> None:
        if self._clock() - self._drawn_at >= _REDRAW_SECONDS:
            self._drawn_at = self._clock()
            for console in self.consoles:
                if console.is_live:
                    console.status(self._line(self._label))

    def warn(self, text: str) -> None:
        self.clear()
        _logger.warning("%s", one_line(text))

    def close(self, record: dict[str, Any]) -> None:
        """The end of one solve, which `finish` reports."""

    def clear(self) -> None:
        for console in self.consoles:
            console.clear_status()

    def _line(self, text: str) -> str:
        # The text is added afterwards, as tqdm would take braces in it for fields.
        meter = tqdm.format_meter(
            self._done, self._total, self._clock(), ascii=".#", bar_format=_FORMAT
        )
        return f"{meter}{one_line(text)}"
