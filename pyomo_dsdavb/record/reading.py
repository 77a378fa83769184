"""A run's record from either file that holds one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pyomo_dsdavb._decoding import read_text
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.record.entries import RUN_JOURNAL, Lines
from pyomo_dsdavb.record.files import FileName, parse_object
from pyomo_dsdavb.record.replay import Replay
from pyomo_dsdavb.record.schema import BATCH_JOURNAL, STUDY_JOURNAL, checked_result, checked_study
from pyomo_dsdavb.record.solve_journals import batch_record, study_record


@contextmanager
def _lines(path: FileName, kind: str) -> Iterator[Lines]:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            yield Lines(file, os.fspath(path), kind)
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}. Check the name.") from None


def read_record(path: FileName) -> dict[str, Any]:
    """The record of a finished or a killed run, from its journal alone."""
    past = Replay()
    with _lines(path, RUN_JOURNAL) as lines:
        past.read(lines)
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
        with (
            suppress(InputError, KeyError, TypeError, StopIteration),
            _lines(path, RUN_JOURNAL) as lines,
        ):
            return list(map(str, next(iter(lines))["discrete_names"]))
    return []


def read_content(path: FileName) -> dict[str, Any]:
    """The record of a journal, or whatever object a JSON file holds."""
    for kind, record_of in ((STUDY_JOURNAL, study_record), (BATCH_JOURNAL, batch_record)):
        if _is_journal(path, f'"kind":"{kind}"'):
            with _lines(path, kind) as lines:
                return record_of(lines)
    return read_record(path) if _is_journal(path) else parse_object(read_text(path), path)


def read_result(path: FileName) -> dict[str, Any]:
    return checked_result(read_content(path), path)


def read_study(path: FileName) -> dict[str, Any]:
    return checked_study(read_content(path), path)
