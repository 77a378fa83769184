"""What the unit models say before there is a design: where to look, and why none may exist."""

import logging
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from pyomo_dsdavb._declarations import Declarations
from pyomo_dsdavb.problem.model.remarks import as_sentences
from pyomo_dsdavb.search.points import Box, Space

_LOG = logging.getLogger("pyomo_dsdavb")

Ranges = dict[int, tuple[float, float]]  # by the id of a Var


def advise(
    space: Space, declared: Declarations, decisions: Sequence[Any], design: Sequence[Any]
) -> None:
    """`decisions` and `design` hold the Var behind each of the space's coordinates, or None."""
    ranges = _estimates(declared)
    space.discrete = _with_estimate(space.discrete, decisions, ranges, is_whole=True)
    space.continuous = _with_estimate(space.continuous, design, ranges, is_whole=False)
    remedies = declared.own_ranges()
    named = zip(
        [*space.discrete_names, *space.continuous_names], [*decisions, *design], strict=True
    )
    space.open_ranges = {name: remedies[id(v)] for name, v in named if id(v) in remedies}
    space.obstacles = cache(lambda: _obstacles(declared))


def _estimates(declared: Declarations) -> Ranges:
    """An estimate only says where to start, so its fault never ends a solve."""
    ranges = {}
    for block, estimate in declared.estimates:
        try:
            for variable, low, high in estimate(block):
                if not -math.inf < low < high < math.inf:
                    raise ValueError(f"{low} to {high} is no finite range for '{variable.name}'")
                ranges[id(variable)] = low, high
        except Exception as error:
            _LOG.warning(
                "The estimate of '%s' did not finish, so the search may take longer. %s: %s",
                block.name,
                type(error).__name__,
                error,
            )
    return ranges


def _with_estimate(box: Box, variables: Sequence[Any], ranges: Ranges, is_whole: bool) -> Box:
    """An estimate that sticks out of the bounds is moved inside, so that it keeps its width."""
    if not any(id(variable) in ranges for variable in variables):
        return box
    lower, upper = box.likely.lower.copy(), box.likely.upper.copy()
    for index, variable in enumerate(variables):
        if id(variable) in ranges:
            low, high = ranges[id(variable)]
            if is_whole:
                low, high = math.floor(low), math.ceil(high)
            width = min(high - low, box.width[index])
            lower[index] = max(min(low, box.upper[index] - width), box.lower[index])
            upper[index] = min(lower[index] + width, box.upper[index])
    return Box(box.lower, box.upper, Box(lower, upper))


def _obstacles(declared: Declarations) -> list[str]:
    sentences: list[str] = []
    for block, diagnose in declared.diagnoses:
        try:
            sentences += as_sentences(diagnose(block))
        except Exception:  # a unit's fault must not end a search, nor count as a cause
            _LOG.warning("The diagnosis of '%s' did not finish.", block.name, exc_info=True)
    return list(dict.fromkeys(sentences))
