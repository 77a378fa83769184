"""Writing a flowsheet's script, which users are invited to edit, without losing their edits."""

import hashlib
import itertools
import logging
from pathlib import Path

from pyomo_dsdavb.record.files import FileName, write_bytes

_CHECKSUM = "# Tells hybrid-dsda whether this file was edited: "
_logger = logging.getLogger("pyomo_dsdavb")


def with_checksum(script: str) -> str:
    body = script.rstrip("\n") + "\n"
    digest = hashlib.sha256(body.encode("utf-8", "backslashreplace")).hexdigest()[:16]
    return f"{body}{_CHECKSUM}{digest}\n"


def write_script(path: FileName, script: str) -> None:
    """A file in its place that is not a script as we wrote it is first renamed, with a warning."""
    data = script.encode("utf-8", "backslashreplace")

    def keep_edits(existing: Path) -> None:
        content = existing.read_bytes()
        if content in (b"", data) or _is_unedited(content):
            return
        kept = existing.rename(_unused_name(existing))
        _logger.warning("'%s' may hold your edits, so it is kept as '%s'.", path, kept.name)

    write_bytes(path, data, before_replacing=keep_edits)


def _is_unedited(content: bytes) -> bool:
    text = content.decode("utf-8", "replace").replace("\r\n", "\n")  # as Git may check it out
    return text == with_checksum(text.rpartition(_CHECKSUM)[0])


def _unused_name(file: Path) -> Path:
    names = (file.with_stem(f"{file.stem}_edited_{number}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())
