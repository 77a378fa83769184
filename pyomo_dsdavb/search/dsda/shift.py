"""Which line searches of one descent may run side by side."""

from collections.abc import Iterable

from pyomo_dsdavb.search.points import Space, Structure


class Shift:
    """No two of its `size` searches move the same decision, or those of one family or unit."""

    def __init__(self, space: Space, workers: int) -> None:
        self._owner = list(range(len(space.discrete_names)))
        for group in (*space.families, *space.units):
            joined = {self._owner[index] for index in group}
            self._owner = [min(joined) if owner in joined else owner for owner in self._owner]
        self.size = self._working = min(workers, len(set(self._owner)))
        self._workers, self._busy = workers, set[int]()

    def goes_on(self, workers: int) -> bool:
        """It ends once it is down to one search, or more workers have come."""
        return self._working > 1 and workers == self._workers

    def claim(self, ways: Iterable[Structure]) -> Structure | None:
        """The first that is free. With None, the search that asked has left."""
        for way in ways:
            if self._busy.isdisjoint(self._owners(way)):
                self._busy |= self._owners(way)
                return way
        self._working -= 1
        return None

    def release(self, way: Structure) -> None:
        self._busy -= self._owners(way)

    def _owners(self, way: Structure) -> set[int]:
        return {owner for owner, step in zip(self._owner, way, strict=True) if step}
