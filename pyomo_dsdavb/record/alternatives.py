"""The next best designs that a reader could tell from one another."""

import math
from collections.abc import Collection, Iterable
from typing import Any

_SAME_COST, _SAME_VALUE = 5e-4, 0.02
_MOST = 10

Record = dict[str, Any]


def alternatives(
    best: Record, ranked: Iterable[Record], unordered: Collection[str]
) -> list[Record]:
    kept = [best]
    for design in ranked:
        if not any(_is_variant(design, other, unordered) for other in kept):
            kept.append(design)
        if len(kept) > _MOST:
            break
    return kept[1:]


def distinct_optima(ranked: Iterable[Record], unordered: Collection[str]) -> list[Record]:
    """Merge optima that are variants of one another, adding up their counts in `reached`."""
    kept: list[Record] = []
    for design in ranked:
        if same := next((k for k in kept if _is_variant(design, k, unordered)), None):
            same["reached"] += design["reached"]
        else:
            kept.append(design)
    return kept


def _is_variant(design: Record, other: Record, unordered: Collection[str]) -> bool:
    """Whether two designs make the same choices, and run and cost much the same."""
    return design["discrete"] == other["discrete"] or (
        math.isclose(design["objective"], other["objective"], rel_tol=_SAME_COST)
        and all(design["discrete"].get(name) == other["discrete"].get(name) for name in unordered)
        and all(
            math.isclose(value, other["continuous"].get(name, value), rel_tol=_SAME_VALUE)
            for name, value in design["continuous"].items()
        )
    )
