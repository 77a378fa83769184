"""Tells a mistake in the user's function from a function that fails at some points."""

import traceback
from collections.abc import Iterator

import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.search.points import Space, Structure

# How many calls must fail. Fewer suffice for one message of a kind that suggests a typo.
_CALLS, _CALLS_FOR_A_SLIP = 32, 8
_SLIPS = (NameError, AttributeError, TypeError, LookupError, ImportError)
_SAMPLES = 30  # of spread points; a Builder may turn most of them down with None


class ErrorLog:
    """What the calls of one function have come to so far."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._first: Exception | None = None
        self._count = 0
        self._is_one_message = True
        self.may_always_fail = True

    def add_success(self) -> None:
        self.may_always_fail, self._first = False, None

    def add(self, error: Exception) -> str:
        """Returns the message of the evaluation that failed."""
        if self.may_always_fail:
            self._first = self._first or error
            self._count += 1
            self._is_one_message &= str(error) == str(self._first)
            self._is_one_message &= _origin(error) == _origin(self._first)
        return f"{self._name} raised {type(error).__name__}: {error}"

    def points_to_try(self, space: Space) -> Iterator[tuple[Structure, Floats]]:
        """Points all over the ranges, until the calls show whether the function always fails."""
        for point in _spread(space):
            is_slip = self._is_one_message and isinstance(self._first, _SLIPS)
            enough = _CALLS_FOR_A_SLIP if is_slip else _CALLS
            if not self.may_always_fail or self._count >= enough:
                return
            yield point

    def raise_if_all_failed(self) -> None:
        if not self.may_always_fail or self._first is None:
            return
        if not fails_everywhere(self._first):
            self._first.add_note(
                f"{self._name} raised an error at every point that was tried "
                f"({self._count}, spread over its ranges), so the search has stopped. Correct it. "
                "If it works only in a small region, give a starting_point there."
            )
            self._first.fails_everywhere = True  # type: ignore[attr-defined]
        raise self._first


def fails_everywhere(error: Exception) -> bool:
    """Whether `raise_if_all_failed` raised it, which speaks for one process only."""
    return getattr(error, "fails_everywhere", False)


def _origin(error: Exception) -> tuple[type, str, int]:
    """Errors are alike if they are of one kind and come from one line."""
    *_, (frame, line) = traceback.walk_tb(error.__traceback__)
    return type(error), frame.f_code.co_filename, line


def _spread(space: Space) -> Iterator[tuple[Structure, Floats]]:
    """The centre and two opposite corners, then Latin hypercube samples; each point once."""
    whole, real = space.discrete, space.continuous
    size, rng = len(whole.lower), np.random.default_rng(0)
    shape = _CALLS - 2, size + len(real.lower)
    strata = np.broadcast_to((np.arange(shape[0]) + 0.5)[:, None] / shape[0], shape)
    samples = [rng.permuted(strata, axis=0) for _ in range(_SAMPLES)]
    seen = set()
    for shares in np.vstack([np.outer([0.5, 0, 1], np.ones(shape[1])), *samples]):
        y = whole.clip(whole.lower + np.floor(shares[:size] * (whole.width + 1)))
        x = real.clip(real.lower + shares[size:] * real.width)
        if (*y, *x) not in seen:
            seen.add((*y, *x))
            yield tuple(y.astype(int).tolist()), x
