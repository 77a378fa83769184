"""Values as Python literals. Users' text gets into a script in no other way."""

import json
from collections.abc import Mapping
from typing import Any

_WIDTH = 96


class Code(str):
    """Text that is written as it is."""


def literal(item: Any) -> str:
    if isinstance(item, Code):
        return str(item)
    if isinstance(item, str):
        return json.dumps(item, ensure_ascii=False) if item.isprintable() else repr(item)
    if isinstance(item, Mapping):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in item.items()) + "}"
    if isinstance(item, tuple | list):
        inner = ", ".join(map(literal, item))
        return f"({inner})" if isinstance(item, tuple) else f"[{inner}]"
    if isinstance(item, float):
        return repr(int(item) if item.is_integer() else float(item))
    return repr(item)


def rounded(number: float, digits: int = 3) -> float:
    return float(f"{number:.{digits}g}")


def assigned(target: str, item: Any, ending: str = "", width: int = _WIDTH) -> list[str]:
    """The lines of `target`, such as 'x = ', and a value. A long dict or list is split."""
    if len(line := f"{target}{literal(item)}{ending}") <= width:
        return [line]
    if isinstance(item, Mapping):
        entries = (f"    {literal(key)}: {literal(value)}," for key, value in item.items())
        return [target + "{", *entries, "}" + ending]
    if isinstance(item, list):
        return [target + "[", *(f"    {literal(value)}," for value in item), "]" + ending]
    return [line]


def call(opening: str, *arguments: Any, **options: Any) -> list[str]:
    """The lines of a call, with one argument on each if they do not fit on one."""
    parts = [*(("", item) for item in arguments), *((f"{k}=", v) for k, v in options.items())]
    line = f"{opening}({', '.join(name + literal(item) for name, item in parts)})"
    if len(line) <= _WIDTH:
        return [line]
    rows = (row for name, item in parts for row in assigned(name, item, ",", _WIDTH - 4))
    return [f"{opening}(", *(f"    {row}" for row in rows), ")"]
