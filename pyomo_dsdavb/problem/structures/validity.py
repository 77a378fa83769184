"""Which structures are valid, remembered for each group of decisions that the logic ties."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

from pyomo_dsdavb.search.points import Structure

_KEPT_VALUES, _KEPT_SETTINGS = 5_000_000, 50_000


class Validity:
    """No row of the logic joins two groups. So a move in one unit of a flowsheet is checked
    once, whatever the others do afterwards."""

    def __init__(self, groups: list[list[int]], check: Callable[[Structure], bool]) -> None:
        self._readers: list[Any] = [itemgetter(*group) for group in groups] or [tuple]
        self._check, self._known = check, dict[tuple[int, Any], bool]()
        self._room = min(_KEPT_SETTINGS, _KEPT_VALUES // max(map(len, groups), default=1))

    def __call__(self, y: Structure) -> bool:
        unknown = []
        for place, read in enumerate(self._readers):
            setting = place, read(y)
            known = self._known.get(setting)
            if known is None:
                unknown.append(setting)
            elif not known:
                return False
        if not unknown:
            return True
        is_valid = self._check(y)
        if len(self._known) > self._room:
            self._known.clear()
        if is_valid or len(unknown) == 1:  # else any of those groups may be the invalid one
            self._known.update(dict.fromkeys(unknown, is_valid))
        return is_valid
