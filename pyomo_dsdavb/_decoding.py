"""The one place where a user's file becomes text."""

import io
import json
import os
from pathlib import Path

from pyomo_dsdavb._errors import InputError

# "surrogateescape" turns each byte that is no UTF-8 into U+DC00 plus that byte. Such bytes come
# from Windows's code page 1252. A statistical detector would mistake some UTF-8 for that, too.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_text(path: str | os.PathLike[str], what: str = "the file") -> str:
    """A file's text, with plain line ends, or an `InputError` that calls the file `what`.

    It may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or Windows-1252.

    >>> from importlib.resources import files
    >>> read_text(files("pyomo_dsdavb") / "__init__.py").startswith('"')
    True
    """
    try:
        data = Path(path).expanduser().read_bytes()
        stream = io.TextIOWrapper(io.BytesIO(data), json.detect_encoding(data), "surrogateescape")
        text = stream.read()
    except UnicodeError:
        raise InputError(f"Cannot read {what} '{path}': it is no text. Save it as UTF-8.") from None
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "that is no file name"
        raise InputError(f"Cannot read {what} '{path}': {reason}. Check the name.") from None
    return text.translate(_WINDOWS).lstrip("\ufeff").rstrip("\x1a\0")
