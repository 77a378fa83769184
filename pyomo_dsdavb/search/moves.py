"""The neighbourhoods of a structure."""

from collections.abc import Container, Iterable, Iterator
from itertools import chain, combinations, product
from operator import mul

from pyomo_dsdavb.search.points import Space, Structure

FULL_NEIGHBORHOOD_LIMIT = 4  # decisions; beyond this N-infinity has too many members
_LEAPS_PER_RANGE = 4
_NEIGHBORHOODS_KEPT = 8


def shifted(y: Structure, vector: Iterable[int], times: int = 1) -> Structure:
    return tuple(value + times * step for value, step in zip(y, vector, strict=True))


def direction(start: Structure, end: Structure) -> Structure:
    return tuple(b - a for a, b in zip(start, end, strict=True))


def _dot(vector: Structure, other: Structure) -> int:
    return sum(map(mul, vector, other))


def is_parallel(vector: Structure, other: Structure) -> bool:
    return _dot(vector, other) ** 2 == _dot(vector, vector) * _dot(other, other)


def distinct(points: Iterable[Structure]) -> Iterator[Structure]:
    """Each once, and only when it is asked for."""
    seen = set[Structure]()
    for y in points:
        if y not in seen:
            seen.add(y)
            yield y


def _valid(space: Space, y: Structure, points: Iterable[Structure | None]) -> list[Structure]:
    valid: dict[Structure, None] = {}
    for point in points:
        space.checkpoint()
        if point is not None and point != y and space.is_valid(point):
            valid[point] = None
    return list(valid)


def _single_changes(space: Space, y: Structure) -> Iterator[tuple[int, Structure]]:
    for index, value in enumerate(y):
        options: Iterable[int] = (value + 1, value - 1)
        if index in space.unordered:
            options = range(int(space.discrete.lower[index]), int(space.discrete.upper[index]) + 1)
        for option in options:
            yield index, (*y[:index], option, *y[index + 1 :])


def axial(space: Space, y: Structure) -> list[Structure]:
    """N2: one decision moves by one. An unordered decision moves to any other value."""
    return _valid(space, y, (point for _, point in _single_changes(space, y)))


def full(space: Space, y: Structure) -> list[Structure]:
    """N-infinity: every decision moves by at most one."""
    steps = product((1, -1, 0), repeat=len(y))
    return _valid(space, y, chain(axial(space, y), (shifted(y, step) for step in steps)))


def joint(space: Space, y: Structure) -> list[Structure]:
    """The moves of several decisions that units have declared, forwards and backwards."""
    points = (shifted(y, vector, times) for vector in space.joint_moves for times in (1, -1))
    return _valid(space, y, points)


def exchanges(space: Space, y: Structure) -> list[Structure]:
    """A declared move with a single one, where the logic forbids either alone.

    Under a limit on their sum, one part can grow only while another shrinks.
    """
    joint_points = (shifted(y, vector, times) for vector in space.joint_moves for times in (1, -1))
    points = (
        shifted(first, direction(y, second))
        for first, (_, second) in product(joint_points, _single_changes(space, y))
        if not (space.is_valid(first) and space.is_valid(second))
    )
    return _valid(space, y, points)


def repaired(space: Space, y: Structure, decisions: Container[int]) -> list[Structure]:
    """Single changes that the logic forbids, with the other decisions following as it demands."""
    return _valid(space, y, (
        space.repair(point, [index, *(other for other in range(len(y)) if other != index)])
        for index, point in _single_changes(space, y)
        if index in decisions and space.contains(point) and not space.is_valid(point)
    ))  # fmt: skip


def neighbors(space: Space, y: Structure, norm: str = "L2") -> list[Structure]:
    """The structures that a certificate covers."""
    kept = space.neighborhoods  # the final check has no time to list a large one again
    if (y, norm) not in kept:
        direct = full(space, y) if norm == "Linf" else axial(space, y)
        points = [*direct, *joint(space, y), *repaired(space, y, space.unordered)]
        kept[y, norm] = list(dict.fromkeys(points))
        if len(kept) > _NEIGHBORHOODS_KEPT:
            del kept[next(iter(kept))]
    return kept[y, norm]


def ray(space: Space, y: Structure, vector: Structure) -> Iterator[Structure]:
    """Points ever farther along a direction, the last valid one among them."""
    times, step, is_growing = 1, 1, True
    while step:
        if space.is_valid(shifted(y, vector, times + step)):
            times += step
            if is_growing:
                yield shifted(y, vector, times)
                step *= 2
        else:
            step, is_growing = step // 2, False
    yield shifted(y, vector, times)


def room(space: Space, y: Structure, vector: Structure) -> int:
    """How far the decisions can go along a direction."""
    *_, end = ray(space, y, vector)
    return max(map(abs, direction(y, end)))


def fitting(space: Space, y: Structure, vector: Structure, times: int) -> int:
    """A number of steps, halved until they end at a valid structure; 0 if they never do."""
    while times and not space.is_valid(shifted(y, vector, times)):
        times //= 2
    return times


def leap(space: Space, y: Structure, vector: Structure) -> Structure | None:
    """A long step of ordered decisions; None where the range or the logic leaves no room."""
    moved = [index for index, step in enumerate(vector) if step]
    if space.unordered.intersection(moved):
        return None
    width = int(space.discrete.likely.width[moved].min())
    times = fitting(space, y, vector, width // _LEAPS_PER_RANGE)
    return shifted(y, vector, times) if times > 1 else None


def _extended(prefix: Structure, values: Iterable[int]) -> Iterator[Structure]:
    return ((*prefix, value) for value in values)


def valid_structures(space: Space) -> Iterator[Structure]:
    """Every structure that the logic allows; whole branches that it forbids are skipped."""
    box = space.discrete
    stack: list[Iterator[Structure]] = [iter([()])]
    while stack:
        space.checkpoint()
        y = next(stack[-1], None)
        if y is None:
            stack.pop()
        elif len(y) == len(box.lower):
            if space.is_valid(y):
                yield y
        elif space.may_extend(y):
            values = range(int(box.lower[len(y)]), int(box.upper[len(y)]) + 1)
            stack.append(_extended(y, values))


def sections(space: Space, y: Structure) -> list[Structure]:
    """Section moves: a decision and all larger ones of its family shift by one, up or down."""
    points = []
    for family in space.families:
        ordered = [index for index in family if index not in space.unordered]
        members = set(ordered)
        for pivot in ordered:
            space.checkpoint()
            step = [int(index in members and y[index] >= y[pivot]) for index in range(len(y))]
            points += [shifted(y, step), shifted(y, step, -1)]
    return _valid(space, y, points)


def pairs(space: Space, y: Structure) -> Iterator[Structure]:
    """Two decisions move by one each; those of one family come first.

    In a large model only those: its families are units, and two units hardly interact.
    """
    family_of = {index: k for k, family in enumerate(space.families) for index in family}
    couples = sorted(
        combinations(range(len(y)), 2),
        key=lambda pair: family_of.get(pair[0], -1) != family_of.get(pair[1], -2),
    )
    for first, second in couples:
        if space.is_large_model and family_of.get(first, -1) != family_of.get(second, -1):
            continue
        for a, b in product((1, -1), repeat=2):
            point = shifted(y, [a * (i == first) + b * (i == second) for i in range(len(y))])
            if space.is_valid(point):
                yield point
