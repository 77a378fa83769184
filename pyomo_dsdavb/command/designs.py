"""A design from the command line: a file, NAME=VALUE, or both."""

import json
import os
from collections.abc import Sequence
from typing import Any

from pyomo_dsdavb._errors import InputError


def assignment(word: str, is_value_first: bool = False) -> tuple[str, Any]:
    """Split NAME=VALUE. The value is JSON if it can be, and otherwise text."""
    name, equals, text = word.partition("=") if is_value_first else word.rpartition("=")
    if not (equals and name.strip()):
        raise InputError(f"'{word}' is not of the form NAME=VALUE. Write it so, without spaces.")
    try:
        return name.strip(), json.loads(text)
    except ValueError:
        return name.strip(), text.strip()


def design_file(words: Sequence[str]) -> str | None:
    files = [word for word in words if "=" not in word or os.path.exists(word)]
    if len(files) > 1:
        raise InputError(
            f"'{files[0]}' and '{files[1]}' are both taken for design files. "
            "Give one file, and changes as NAME=VALUE without spaces."
        )
    return files[0] if files else None
