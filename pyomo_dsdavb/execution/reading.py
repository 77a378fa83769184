"""A run's record from either file that holds one."""

import os
from typing import Any

from pyomo_dsdavb.execution.entries import HEADER
from pyomo_dsdavb.execution.journal import read_record
from pyomo_dsdavb.report.files import FileName, parse_object, read_text
from pyomo_dsdavb.report.schema import checked_result


def _is_journal(path: FileName) -> bool:
    """A journal may be large, or end in a torn line, so only its opening decides."""
    if not os.path.isfile(os.path.expanduser(path)):
        return False  # a pipe can be read only once
    try:
        with open(os.path.expanduser(path), "rb") as file:
            return HEADER.encode() in file.read(200).replace(b"\0", b"")
    except OSError:
        return False


def read_content(path: FileName) -> dict[str, Any]:
    """The record of a journal, or whatever object a JSON file holds."""
    return read_record(path) if _is_journal(path) else parse_object(read_text(path), path)


def read_result(path: FileName) -> dict[str, Any]:
    return checked_result(read_content(path), path)
