"""The append-only file of a solve, a study or a batch: a header, and one JSON object a line."""

import errno
import logging
import os
import stat
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.record.entries import JOURNAL_FORMATS, Entry, Lines, encoded

_SYNC_SECONDS = 5.0
_logger = logging.getLogger("pyomo_dsdavb")


class Journal:
    """Opens and locks the file, and has `read` go through what it holds.

    `read` raises if the file cannot be resumed. Nothing in the file changes before the first
    `append`. With no path, or once a write fails, nothing is written.

    `header` gives the fields of a new file's first line, beside its kind and version.
    """

    def __init__(
        self,
        path: str | None,
        kind: str,
        header: Callable[[], Entry],
        read: Callable[[Lines], None],
    ) -> None:
        self._path, self._kind, self._header = path, kind, header
        self._file: IO[bytes] | None = None
        self._is_regular = False  # a device or a pipe has no past, and is neither locked nor synced
        self._has_header = self._has_written = False
        self._intact = 0  # the bytes before a torn last line
        self._synced_at = time.monotonic()
        if path is None:
            return
        try:
            self._open(path, read)
        except OSError as error:
            self.close()
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise InputError(
                    f"Cannot use the journal '{path}': {error.strerror}. Name another file."
                ) from None
            self._give_up(error)
        except BaseException:
            self.close()
            raise

    @property
    def is_open(self) -> bool:
        return self._file is not None

    def append(self, entry: Entry, sync: bool = False) -> None:
        """The line reaches the operating system now. `sync` also forces it to the disk."""
        if self._file is None:
            return
        try:
            data = encoded(entry) if self._has_written else self._begin(self._file) + encoded(entry)
            while data:
                data = data[self._file.write(data) :]
            if self._is_regular and (sync or time.monotonic() - self._synced_at > _SYNC_SECONDS):
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        except OSError as error:
            self._give_up(error)

    def close(self) -> None:
        file, self._file = self._file, None
        if file is None:
            return
        if self._is_regular:
            from filelock import unlock_descriptor

            with suppress(OSError):  # closing would not release it while a fork shares the file
                unlock_descriptor(file.fileno())
        with suppress(OSError):
            file.close()

    def _open(self, path: str, read: Callable[[Lines], None]) -> None:
        # Unbuffered, so that a kill loses nothing and a forked worker has nothing to flush.
        self._file = file = open(os.path.expanduser(path), "a+b", buffering=0)  # noqa: SIM115
        self._is_regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        if not self._is_regular:
            return
        if not _try_lock(file):
            raise InputError(
                f"The journal '{path}' is in use by another run. Wait for it, or name another file."
            )
        file.seek(0)
        with open(file.fileno(), "rb", closefd=False) as reader:
            lines = Lines(reader, path, self._kind)
            read(lines)
        self._intact, self._has_header = lines.intact, lines.has_header

    def _begin(self, file: IO[bytes]) -> bytes:
        """Drop a torn last line. Returns what must come before the first new entry."""
        self._has_written = True
        opening = b""
        if self._is_regular:
            file.truncate(self._intact)
            file.seek(max(self._intact - 1, 0))
            if file.read(1) not in (b"", b"\n"):
                opening = b"\n"
        if not self._has_header:
            version = JOURNAL_FORMATS[self._kind].version
            opening += encoded({"kind": self._kind, "format_version": version, **self._header()})
        return opening

    def _give_up(self, error: OSError) -> None:
        self.close()
        _logger.warning(
            "Cannot write the journal '%s': %s. The run goes on without it; what the journal "
            "holds so far can still be resumed.",
            self._path,
            error.strerror,
        )


def _try_lock(file: IO[bytes]) -> bool:
    """False if another run has the lock, in this process or in another."""
    from filelock import lock_descriptor  # only a run with a journal pays for the import

    try:
        return lock_descriptor(file.fileno(), blocking=False)
    except OSError:  # some network file systems have no locks
        return True


def journal_of_solves(
    path: str | None, kind: str, subject: Any, take: Callable[[Entry, Lines], None]
) -> Journal:
    """That of a study or a batch: a line for each finished solve. `take` gets those that it has."""

    def read(lines: Lines) -> None:
        for place, entry in enumerate(lines):
            if place:
                take(entry, lines)
            elif entry.get("of") != subject:
                raise InputError(
                    f"The journal '{path}' belongs to another {JOURNAL_FORMATS[kind].subject}, "
                    f"{entry.get('of')}. Name another file, or delete this one to start again."
                )

    return Journal(path, kind, lambda: {"of": subject}, read)
