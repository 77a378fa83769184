"""Where a further descent starts: in a good region that no descent has been through."""

from collections.abc import Collection

import numpy as np

from pyomo_dsdavb.search.points import Evaluation, Space, Structure

_CANDIDATES = 10


def fresh_start(
    space: Space, ranked: list[Evaluation], descended: Collection[Structure]
) -> Evaluation | None:
    """Of the best members, the one farthest from any better design and any earlier descent.

    This is nearest-better clustering (Preuss, 2010): such a point is the best of its own basin.
    """
    if not descended:
        return next(iter(ranked), None)
    visited = np.array(list(descended), dtype=float)
    fresh = [m for m in ranked if np.abs(visited - m.y).sum(axis=1).min() > 1]
    fresh = [m for m in fresh[:_CANDIDATES] if m.is_feasible == fresh[0].is_feasible]
    width = np.maximum(space.discrete.likely.width, 1)
    width[list(space.unordered)] = 1

    def isolation(place: int) -> float:
        better = np.array([*descended, *(member.y for member in fresh[:place])], dtype=float)
        apart = np.minimum(np.abs(better - fresh[place].y) / width, 1)
        return float(np.linalg.norm(apart, axis=1).min())

    return fresh[max(range(len(fresh)), key=isolation)] if fresh else None
