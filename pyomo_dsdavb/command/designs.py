"""Values from the command line: an option, a sweep, or a design as a file and NAME=VALUE."""

import json
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.record.reading import read_content
from pyomo_dsdavb.record.schema import check_version, is_result_key

_SECTIONS = ("discrete", "continuous")


@dataclass
class GivenDesign:
    values: dict[str, Any] = field(default_factory=dict)
    file: str | None = None
    objective: float | None = None  # as the file records it


def option(word: str) -> tuple[str, Any]:
    """Split NAME=VALUE. The value is JSON if it can be, and otherwise text."""
    name, equals, text = word.partition("=")
    if not (equals and name):
        raise InputError(f"--option '{word}' is not of the form NAME=VALUE. Write it so.")
    try:
        return name, json.loads(text)
    except ValueError:
        return name, text


def swept(word: str) -> tuple[str, list[float]]:
    """Split NAME=1,2,5 or NAME=FIRST:LAST:COUNT."""
    name, _, text = word.rpartition("=")
    try:
        numbers = [float(part) for part in text.split(":" if ":" in text else ",")]
    except ValueError:
        numbers = []
    if ":" in text:
        first, last, count = numbers if len(numbers) == 3 else (0, 0, math.nan)
        steps = range(int(count)) if 2 <= count <= 1e6 and count.is_integer() else range(0)
        numbers = [float(f"{first + (last - first) * k / (count - 1):.15g}") for k in steps]
    if not (name and numbers):
        raise InputError(
            f"'{word}' gives no values to sweep. Write NAME=1,2.5,4 or NAME=FIRST:LAST:COUNT."
        )
    return name, numbers


def given_design(words: Sequence[str]) -> GivenDesign:
    if not words:
        raise InputError("simulate needs a design. Give a result JSON, NAME=VALUE, or both.")
    files = [word for word in words if "=" not in word or os.path.exists(word)]
    if len(files) > 1:
        raise InputError(
            f"'{files[0]}' and '{files[1]}' would both be design files. "
            "Give one file, and changes as NAME=VALUE without spaces."
        )
    design = _read(files[0]) if files else GivenDesign()
    changes = [word.rpartition("=")[::2] for word in words if word not in files]
    design.values |= _merged(changes, "The command line")
    return design


def _merged(pairs: Sequence[tuple[str, Any]], source: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in pairs:
        if name.strip() in values:
            raise InputError(f"{source} gives '{name.strip()}' twice. Keep one.")
        values[name.strip()] = value
    return values


def _read(path: str) -> GivenDesign:
    content = read_content(path)
    check_version(content, path)
    if not any(isinstance(item, dict) for item in content.values()):
        content.pop("format_version", None)
        return GivenDesign(_merged(list(content.items()), f"'{path}'"), path)
    pairs, objective = _sections(content, path), content.get("objective")
    if not pairs and isinstance(content.get("least_infeasible"), dict):
        pairs = _sections(content["least_infeasible"], path)
    if not pairs and "status" in content:
        raise InputError(f"'{path}' holds no design. Give one as NAME=VALUE, without the file.")
    # A value beside the sections must not be passed over. A later result may hold keys
    # that are unknown here, so there only the design's own names count.
    names = {name for name, _ in pairs}
    pairs += [
        (key, value)
        for key, value in content.items()
        if not is_result_key(key) and (key in names or "status" not in content)
    ]
    recorded = objective if type(objective) in (int, float) else None
    return GivenDesign(_merged(pairs, f"'{path}'"), path, recorded)


def _sections(content: dict[str, Any], path: str) -> list[tuple[str, Any]]:
    pairs: list[tuple[str, Any]] = []
    for section in _SECTIONS:
        near = get_close_matches(section, content.keys() - {section}, n=1, cutoff=0.8)
        if near and isinstance(content[near[0]], dict):
            raise InputError(f"'{path}' has a section '{near[0]}'. Did you mean '{section}'?")
        values = content.get(section, {})
        if not isinstance(values, dict):
            raise InputError(f"'{path}': write '{section}' as {{\"name\": value, ...}}.")
        pairs += values.items()
    return pairs
