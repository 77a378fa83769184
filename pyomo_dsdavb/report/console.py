"""Writing to a terminal, a log file or a pipe, none of which may end a run."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm


class _StatusLine(tqdm):
    monitor_interval = 0  # no thread, as this process may fork


_StatusLine.set_lock(threading.RLock())  # tqdm's own would fix multiprocessing's start method


class Console:
    """Lines that stay and, on a terminal, one status line below them that is redrawn."""

    def __init__(self, stream: Any, may_redraw: bool = True) -> None:
        self._stream = stream
        is_terminal = not getattr(stream, "closed", False) and getattr(stream, "isatty", bool)()
        self.is_live = may_redraw and is_terminal and os.environ.get("TERM") != "dumb"
        self.encoding: str = getattr(stream, "encoding", None) or "utf-8"
        self._status: _StatusLine | None = None

    def line(self, text: str) -> None:
        self.clear_status()
        if self._stream is not None:
            with self._giving_up_on_errors():
                self._stream.write(f"{self._encodable(text)}\n")
                self._stream.flush()

    def status(self, text: str) -> None:
        if self._stream is None:
            return
        text = self._encodable(text)
        with self._giving_up_on_errors():
            if self._status is None:
                self._status = _StatusLine(
                    desc=text, bar_format="{desc}", file=self._stream, leave=False,
                    dynamic_ncols=True, position=0,
                )  # fmt: skip
            else:
                self._status.set_description_str(text)

    def clear_status(self) -> None:
        status, self._status = self._status, None
        if status is not None:
            with self._giving_up_on_errors():
                status.close()

    def _encodable(self, text: str) -> str:
        return text.encode(self.encoding, "backslashreplace").decode(self.encoding)

    @contextmanager
    def _giving_up_on_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError):  # the reader went away, or the disk is full
            self._stream = None
