"""The order in which a first-improvement search tries its directions."""

import math
from collections.abc import Iterable
from itertools import count

from pyomo_dsdavb.search import moves
from pyomo_dsdavb.search.points import Space, Structure


class DirectionOrder:
    """The direction that has waited longest comes first, so that no valley is zigzagged.

    One whose family of decisions has not moved since its last try is likely to fail again, and
    comes last. With `by_room`, untried directions go by how far they lead before a bound: that is
    where most is to gain.
    """

    def __init__(self, space: Space, by_room: bool) -> None:
        self._space, self._by_room = space, by_room
        self._clock = count(1)
        self._tried_at: dict[Structure, int] = {}  # by direction
        self._moved_at: dict[int, int] = {}  # by family
        self._family_of = {i: k for k, family in enumerate(space.families) for i in family}

    def ordered(self, y: Structure, points: Iterable[Structure]) -> list[Structure]:
        directions = {point: moves.direction(y, point) for point in points}
        for direction in directions.values():
            if direction not in self._tried_at:
                room = moves.room(self._space, y, direction) if self._by_room else 0
                self._tried_at[direction] = -room
        return sorted(directions, key=lambda point: self._priority(directions[point]))

    def directions(self) -> list[Structure]:
        """Those met so far, in order."""
        return sorted(self._tried_at, key=self._priority)

    def is_promising(self, direction: Structure) -> bool:
        """Whether it is untried since its family last moved."""
        tried_at = self._tried_at[direction]
        return any(tried_at <= self._moved_at.get(k, 0) for k in self._families(direction))

    def note_try(self, direction: Structure) -> None:
        """A long step counts as a try of its unit step too."""
        length = math.gcd(*direction)
        for times in {1, length or 1}:
            self._tried_at[tuple(step // times for step in direction)] = next(self._clock)

    def note_move(self, direction: Structure) -> None:
        self._moved_at |= dict.fromkeys(self._families(direction), next(self._clock))

    def forget(self) -> None:
        self._tried_at.clear()

    def _priority(self, direction: Structure) -> tuple[bool, int]:
        return not self.is_promising(direction), self._tried_at[direction]

    def _families(self, direction: Structure) -> set[int]:
        return {self._family_of.get(index, -1) for index, step in enumerate(direction) if step}
