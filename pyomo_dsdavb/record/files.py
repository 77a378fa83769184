"""Reading JSON that people have edited, and writing files that are never left half written."""

import json
import os
import shutil
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pyomo_dsdavb._errors import InputError

FileName = str | os.PathLike[str]
_INPUT_SUFFIXES = (".py", ".toml")  # of models and case files
_JOURNAL_MARK = b'"kind":"hybrid_dsda '


def parse_object(text: str, path: FileName) -> dict[str, Any]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise InputError(f"'{path}' gives '{key}' twice. Keep one.")
            members[key] = value
        return members

    if not text.strip():
        raise InputError(f"'{path}' is empty. Name a file that holds JSON.")
    try:
        content = json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        near = text.split("\n")[error.lineno - 1][max(error.colno - 30, 0) : error.colno + 20]
        quote = f", near '{near.strip()}'" if near.strip() else ""
        raise InputError(
            f"'{path}' is not valid JSON at line {error.lineno}, column {error.colno}{quote}: "
            f"{error.msg}. Correct it there."
        ) from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:  # a number or a nesting beyond all reason
        raise InputError(f"'{path}' is not usable JSON: {error}. Name another file.") from None
    if not isinstance(content, dict):
        raise InputError(f"'{path}' holds no JSON object. Write it as {{\"name\": value, ...}}.")
    return content


def check_writable(path: FileName, is_script: bool = False) -> None:
    """Fail now as `write_text` would later, and change nothing."""
    if not _is_stream(path):
        try:
            target = _target(path, may_be_input=is_script)
            _staged(target, b"").unlink()
        except OSError as error:
            raise _unwritable(path, error.strerror) from None


def write_text(path: FileName, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_bytes(
    path: FileName, data: bytes, before_replacing: Callable[[Path], None] | None = None
) -> None:
    """Replaces no journal, and no input file unless `before_replacing` is there to save it."""
    try:
        if _is_stream(path):
            with open(path, "ab") as stream:
                stream.write(data)
            return
        target = _target(path, may_be_input=before_replacing is not None)
        staged = _staged(target, data)
        try:
            if before_replacing is not None and target.exists():
                before_replacing(target)
            staged.replace(target)
        finally:
            staged.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


def is_same_file(first: FileName, second: FileName) -> bool:
    one, other = (os.path.realpath(os.path.expanduser(name)) for name in (first, second))
    are_linked = os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)
    return (one == other or are_linked) and not _is_stream(first)


def _is_stream(path: FileName) -> bool:
    """A pipe or a device is written in place: a rename would destroy it."""
    is_special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return is_special or os.fspath(path) in ("/dev/stdout", "/dev/stderr")


def _target(path: FileName, may_be_input: bool) -> Path:
    target = os.path.realpath(os.path.expanduser(path))
    if os.path.isdir(target) or os.fspath(path).endswith(os.sep):
        raise _unwritable(path, "it is a folder")
    if not os.path.isdir(os.path.dirname(target)):
        raise _unwritable(path, "its folder does not exist")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise _unwritable(path, "it is read-only")
    if os.path.isfile(target):
        with open(target, "rb") as file:
            opening = file.read(200)
        if _JOURNAL_MARK in opening:
            raise _unwritable(path, "it is a journal")
        if opening and target.endswith(_INPUT_SUFFIXES) and not may_be_input:
            raise _unwritable(path, "it would replace a program or a case file")
    return Path(target)


def _staged(target: Path, data: bytes) -> Path:
    staged = target.with_name(f".{target.name}.{uuid.uuid4().hex[:6]}")
    with open(staged, "xb") as file:
        try:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, staged)
        except BaseException:
            staged.unlink()
            raise
    return staged


def _unwritable(path: FileName, reason: str | None) -> InputError:
    return InputError(f"Cannot write '{path}': {reason}. Choose another file.")
