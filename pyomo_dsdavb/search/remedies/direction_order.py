"""The order in which a hasty descent tries its directions."""

import math
from collections.abc import Iterable
from itertools import count

from pyomo_dsdavb.search import moves
from pyomo_dsdavb.search.points import Space, Structure


class DirectionOrder:
    """The direction that has waited longest comes first, so that no valley is zigzagged.

    One whose family of decisions has not moved since its last try is likely to fail again, and
    comes last. With `by_room`, untried directions go by how far they lead: that is where most is
    to gain.
    """

    def __init__(self, space: Space, by_room: bool) -> None:
        self._space, self._by_room = space, by_room
        self._clock, self._tried_at = count(1), dict[Structure, int]()
        self._family_of = {i: k for k, family in enumerate(space.families) for i in family}
        self._moved_at: dict[int, int] = {}

    def ordered(self, y: Structure, points: Iterable[Structure]) -> list[Structure]:
        ways = {point: moves.direction(y, point) for point in points}
        for way in ways.values():
            if way not in self._tried_at:
                self._tried_at[way] = -moves.room(self._space, y, way) if self._by_room else 0
        return sorted(ways, key=lambda point: self._turn(ways[point]))

    def directions(self) -> list[Structure]:
        """The directions met so far, in order."""
        return sorted(self._tried_at, key=self._turn)

    def moved(self, way: Structure) -> None:
        self._moved_at |= dict.fromkeys(self._families(way), next(self._clock))

    def is_promising(self, way: Structure) -> bool:
        """Whether it is untried since its family last moved."""
        return any(self._tried_at[way] <= self._moved_at.get(k, 0) for k in self._families(way))

    def _turn(self, way: Structure) -> tuple[bool, int]:
        return not self.is_promising(way), self._tried_at[way]

    def _families(self, way: Structure) -> set[int]:
        return {self._family_of.get(index, -1) for index, step in enumerate(way) if step}

    def note(self, way: Structure) -> None:
        """A leap counts as a try of its unit step."""
        length = math.gcd(*way)
        for times in {1, length or 1}:
            self._tried_at[tuple(step // times for step in way)] = next(self._clock)

    def forget(self) -> None:
        self._tried_at.clear()
