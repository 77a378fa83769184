"""The instructions of a CasADi function, each as its code and three numbers."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

_SAMPLES = 24


def instructions(function: Any) -> Iterable[list[int]]:
    """What each sets, and the two things that it reads. A constant's last two mean nothing.

    Asking for them one by one takes ten times as long as reading CasADi's stored form. That form
    is not documented, so it serves only if it agrees with a sample of those asked for.
    """
    count, ask = function.n_instructions(), partial(_asked, function)
    if count > _SAMPLES and (table := _stored(function, count, ask(0))) is not None:
        places = np.linspace(0, count - 1, _SAMPLES).astype(int).tolist()
        if all(table[place] == ask(place) for place in places):
            return table
    return map(ask, range(count))


def _asked(function: Any, place: int) -> list[int]:
    code = function.instruction_id(place)
    reads, writes = function.instruction_input(place) or [0], function.instruction_output(place)
    return [code, writes[0], reads[0], writes[1] if code == ca.OP_OUTPUT else reads[-1]]


def _stored(function: Any, count: int, first: list[int]) -> list[list[int]] | None:
    """Each byte is stored as two letters, from a to p."""
    letters = np.frombuffer(function.serialize().encode(), np.uint8) - ord("a")
    data = (letters[:-1:2] + 16 * letters[1::2]).tobytes()
    head = np.array(first[:2] if first[0] == ca.OP_CONST else first, np.int32).tobytes()
    if (start := data.rfind(head, 0, len(data) - 16 * count + len(head))) < 0:
        return None
    table = np.frombuffer(data, np.int32, 4 * count, start).reshape(count, 4).copy()
    table[table[:, 0] == ca.OP_CONST, 2:] = 0
    rows: list[list[int]] = table.tolist()
    return rows
