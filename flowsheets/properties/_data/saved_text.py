"""Text and numbers as editors and spreadsheets save them."""

import json
import locale
import math
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from pyomo_dsdavb import InputError

# A space or an apostrophe may stand only between groups of three digits: "1 200" or "0.123 45".
_GAP = r"[\s'\u2019]"
_GROUPED = re.compile(
    rf"[-+]?\s*([1-9]\d{{0,2}}({_GAP}\d{{3}})+|\d*)([.,](\d{{3}}{_GAP})*\d*)?([eE][-+]?\d+)?"
)


def read_text(path: str | os.PathLike[str], what: str) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; else the Windows code page."""
    try:
        data = Path(path).expanduser().read_bytes()
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "that is no file name"
        raise InputError(f"Cannot read {what} '{path}': {reason}. Check the name.") from None
    try:
        text = _decoded(data)
    except UnicodeDecodeError:
        raise InputError(f"Cannot read {what} '{path}': it is no text. Save it as UTF-8.") from None
    return re.sub("\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))


def _decoded(data: bytes) -> str:
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise
    code_page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    # Text that was pasted in from elsewhere leaves a few bytes of the code page amid UTF-8.
    mixed = data.decode(encoding, "surrogateescape")
    stray = re.findall("[\udc80-\udcff]", mixed)
    if len(stray) > sum(not letter.isascii() for letter in mixed) / 2:
        return data.decode(code_page)
    return mixed.translate({ord(s): bytes([ord(s) & 0xFF]).decode(code_page) for s in stray})


def number_in(text: str, what: str, decimal_mark: str | None = None) -> float | None:
    """The number that a text spells, or None.

    Where nothing else in the file tells the `decimal_mark`, "1,234" could be two numbers.
    """
    spelt = text.strip().replace("\u2212", "-")
    plain = re.sub(_GAP, "", spelt)
    if plain != spelt and not _GROUPED.fullmatch(spelt):
        return None
    if decimal_mark is None:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
            raise InputError(
                f"{what} is {text!r}, whose comma may mark thousands or decimals. "
                "Write it with a decimal point."
            )
        is_last = plain.count(",") == 1 and plain.rfind(",") > plain.rfind(".")
        decimal_mark = "," if is_last else "."
    group, mark = map(re.escape, (".", ",") if decimal_mark == "," else (",", "."))
    whole = rf"(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    if not re.fullmatch(rf"[-+]?(?={mark}?\d){whole}({mark}\d*)?([eE][-+]?\d+)?", plain):
        return None
    found = float(re.sub(group, "", plain).replace(",", "."))
    return found if math.isfinite(found) else None


def decimal_mark_of(numbers: Iterable[str]) -> str | None:
    """The one mark that a table's numbers show to be its decimal one, or None."""
    marks = set()
    for text in numbers:
        readable = [mark for mark in ".," if number_in(text.rstrip("%"), "", mark) is not None]
        marks |= set(readable) if len(readable) == 1 else set()
    return marks.pop() if len(marks) == 1 else None
