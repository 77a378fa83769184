"""A run's record from either file that holds one."""

import os
from contextlib import suppress
from typing import Any

from pyomo_dsdavb._decoding import read_text
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.record.entries import RUN_JOURNAL, Lines
from pyomo_dsdavb.record.files import FileName, parse_object
from pyomo_dsdavb.record.replay import Replay
from pyomo_dsdavb.record.schema import BATCH_JOURNAL, STUDY_JOURNAL, checked_result, checked_study


def read_record(path: FileName) -> dict[str, Any]:
    """The record of a finished or a killed run, from its journal alone."""
    past = Replay()
    try:
        with open(os.path.expanduser(path), "rb") as file:
            past.read(Lines(file, os.fspath(path)))
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}. Check the name.") from None
    if past.problem is None:
        raise InputError(f"The journal '{path}' is empty. Name the journal of a run that started.")
    return past.record or past.unfinished_record()


def _is_journal(path: FileName, header: str = RUN_JOURNAL) -> bool:
    """A journal may be large, or end in a torn line, so only its opening decides."""
    if not os.path.isfile(os.path.expanduser(path)):
        return False  # a pipe can be read only once
    try:
        with open(os.path.expanduser(path), "rb") as file:
            return header.encode() in file.read(200).replace(b"\0", b"")
    except OSError:
        return False


def journal_decisions(path: FileName | None) -> list[str]:
    """The names in a journal's header. Whatever is wrong with it is reported when it is opened."""
    if path is not None and _is_journal(path):
        faults = suppress(OSError, InputError, KeyError, TypeError, StopIteration)
        with faults, open(os.path.expanduser(path), "rb") as file:
            return list(map(str, next(iter(Lines(file, os.fspath(path))))["discrete_names"]))
    return []


def read_content(path: FileName) -> dict[str, Any]:
    """The record of a journal, or whatever object a JSON file holds."""
    for kind, its in ((STUDY_JOURNAL, "a study"), (BATCH_JOURNAL, "several flowsheets")):
        if _is_journal(path, f'"kind":"{kind}"'):
            raise InputError(
                f"'{path}' is the journal of {its}. Repeat its command with --json or --report."
            )
    return read_record(path) if _is_journal(path) else parse_object(read_text(path), path)


def read_result(path: FileName) -> dict[str, Any]:
    return checked_result(read_content(path), path)


def read_study(path: FileName) -> dict[str, Any]:
    return checked_study(read_content(path), path)
