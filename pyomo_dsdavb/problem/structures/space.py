"""The space of a model's logically valid structures, in as few decisions as determine them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb._text import told_apart
from pyomo_dsdavb.problem.structures.covering import covering
from pyomo_dsdavb.problem.structures.decisions import (
    CHAIN,
    CHOICE,
    INTEGER,
    Decision,
    DecisionArrays,
)
from pyomo_dsdavb.problem.structures.logic import Domain, Logic
from pyomo_dsdavb.problem.structures.validity import Validity
from pyomo_dsdavb.search.points import MANY_DECISIONS, Box, Space, Structure

_SAMPLES = 16
_FIRST_RANGE = 20  # how far from its bound, or from zero, an unbounded decision starts
_ONE_BY_ONE = 16  # decisions that a repair sets singly; more are set by halves
_KEPT_VALUES = 5_000_000  # in the structures whose validity is remembered
_CORNER_LIMIT = 60  # variables; a larger logic tries only the corners that no sample reached
_TRIES = 200  # how far from its target a decision looks for a value that the logic allows


def _outward(value: int, low: int, high: int) -> Iterator[int]:
    """The range's values by their distance from one of them."""
    value = min(max(value, low), high)
    for distance in range(min(max(value - low, high - value), _TRIES) + 1):
        if low <= value - distance <= high:
            yield value - distance
        if distance and low <= value + distance <= high:
            yield value + distance


class _TooMany(Exception):
    """The decisions are too many to find by sampling, whose cost grows with their square."""


class LogicSpace(Space):
    """Keeps the `given` decisions, then each candidate that those before it leave open.

    A structure y has a value for each decision, and z has one for each variable of the logic.
    `earlier` names the decisions of a stored journal, which must be found again to resume it.
    """

    def __init__(
        self,
        logic: Logic,
        given: list[Decision],
        candidates: list[Decision],
        earlier: Sequence[str] = (),
    ) -> None:
        self.logic = logic
        self.is_impossible = logic.root is None
        self.decisions: list[Decision] = []
        self._all = [*given, *candidates]
        self._owner: dict[int, Decision] = {}  # of each variable, the first candidate with it
        for decision in reversed(self._all):
            self._owner.update(dict.fromkeys(decision.members.tolist(), decision))
        self._arrays = DecisionArrays([])
        self._find(given, candidates, earlier)
        self.members = np.unique(self._decision_arrays().members)
        self.complete = lru_cache(maxsize=256)(self._complete)
        kept = min(50_000, _KEPT_VALUES // (len(self.decisions) + 1))
        groups = self._groups()
        self._is_valid = lru_cache(maxsize=kept)(
            Validity(groups, lambda y: self.complete(y) is not None)
        )
        spans = np.array(list(map(self._span, self.decisions)), float).reshape(-1, 2)
        names = told_apart(decision.name for decision in self.decisions)
        empty = Box(np.zeros(0), np.zeros(0))
        unordered = frozenset(i for i, d in enumerate(self.decisions) if not d.is_ordered)
        super().__init__(
            names,
            Box(*spans.T),
            [],
            empty,
            unordered,
            [group for group in groups if len(group) > 1],
            is_impossible=self.is_impossible,
        )
        self._note_open_ranges()

    def _find(
        self, given: list[Decision], candidates: list[Decision], earlier: Sequence[str]
    ) -> None:
        try:
            self._choose(given, MANY_DECISIONS)
        except _TooMany:
            self.decisions = covering(self.logic, given, candidates)
            names = told_apart(decision.name for decision in self.decisions)
            if earlier and list(earlier) != names and set(earlier) <= {d.name for d in self._all}:
                self.decisions = []
                self._choose(given, math.inf)

    def _decision_arrays(self) -> DecisionArrays:
        if len(self._arrays) != len(self.decisions):  # they grow while they are being found
            self._arrays = DecisionArrays(self.decisions)
        return self._arrays

    def _note_open_ranges(self) -> None:
        """The search in an unbounded decision starts near its one bound, or near zero."""
        box, is_open = self.discrete, self.logic.is_open
        lower, upper = box.lower.copy(), box.upper.copy()
        for index, decision in enumerate(self.decisions):
            if decision.kind == INTEGER and (sides := is_open[:, decision.members[0]]).any():
                self.unbounded += [(index, bool(side)) for side in np.flatnonzero(sides)]
                near = min(max(0, lower[index]), upper[index])
                lower[index] = max(lower[index], near - _FIRST_RANGE)
                upper[index] = min(upper[index], near + _FIRST_RANGE)
        if self.unbounded:
            self.discrete = Box(box.lower, box.upper, Box(lower, upper))
        if is_open.any():  # a proof would hold only within the assumed bounds
            self.is_bounded = False

    def is_valid(self, y: Structure) -> bool:
        return self._is_valid(y)

    def may_extend(self, prefix: Structure) -> bool:
        return self._imposed(prefix) is not None

    def repair(self, y: Structure, order: list[int]) -> Structure | None:
        if self.logic.root is None:
            return None
        targets = [(self.decisions[index], y[index]) for index in order]
        if len(order) <= _ONE_BY_ONE:
            z = self._dive(self.logic.root, targets)
        else:
            domain = self._set_by_halves(self.logic.root, np.array(y), order)
            z = None if domain is None else self._dive(domain, [])
        if z is None:
            z = self._by_milp(self.logic.root, targets)
        return None if z is None else self.read(z)

    def centred(self, y: Structure) -> Structure:
        """Each range is what the decisions before it leave: a feed goes to its column's middle."""
        assert self.logic.root is not None
        is_estimated = self.discrete.likely.width < self.discrete.width
        places = zip(self.decisions, super().centred(y), is_estimated, strict=True)
        targets = [(d, own if is_set or not d.is_ordered else None) for d, own, is_set in places]
        z = self._dive(self.logic.root, targets)
        return super().centred(y) if z is None else self.read(z)

    def read(self, z: Floats) -> Structure:
        return tuple(decision.read(z) for decision in self.decisions)

    def _set(self, domain: Domain, decision: Decision, value: int) -> Domain | None:
        if not decision.allows(value):
            return None
        return self.logic.narrowed(domain, decision.members, decision.setting(value))

    def _options(
        self, domain: Domain, decision: Decision, target: int
    ) -> Iterator[tuple[int, Domain]]:
        """The values that the logic allows, nearest the target first, each with what it leaves."""
        for value in _outward(target, *decision.span(domain.lower, domain.upper)):
            if (narrowed := self._set(domain, decision, value)) is not None:
                yield value, narrowed

    def _imposed(self, y: Structure) -> Domain | None:
        """What the logic leaves once y is set, which may hold only the first decisions."""
        if self.logic.root is None:
            return None
        values = np.zeros(len(self.decisions), dtype=int)
        values[: len(y)] = y
        return self._with(self.logic.root, values, np.arange(len(values)) < len(y))

    def _with(self, domain: Domain, y: Ints, is_set: Mask) -> Domain | None:
        if (settings := self._decision_arrays().settings(y, is_set)) is None:
            return None
        domain = domain.copy()
        np.maximum.at(domain.lower, *settings)
        np.minimum.at(domain.upper, *settings)
        return domain if self.logic.propagate(domain) else None

    def _set_by_halves(self, domain: Domain, y: Ints, order: list[int]) -> Domain | None:
        """As `_dive`, but it sets many decisions at once, and halves the list where they clash."""
        is_set = np.zeros(len(y), dtype=bool)
        is_set[order] = True
        if (narrowed := self._with(domain, y, is_set)) is not None:
            return narrowed
        if len(order) > 1:
            first = self._set_by_halves(domain, y, order[: len(order) // 2])
            return (
                None if first is None else self._set_by_halves(first, y, order[len(order) // 2 :])
            )
        decision = self.decisions[order[0]]
        if (domain.lower[decision.members] == domain.upper[decision.members]).all():
            return domain
        return next(self._options(domain, decision, int(y[order[0]])), (0, None))[1]

    def _complete(self, y: Structure) -> Floats | None:
        """Every discrete variable's value at a structure; None if the logic forbids it."""
        domain = self._imposed(y) if self.contains(y) else None
        while domain is not None and (open_ := domain.open()).size:
            options = self._options(domain, self._owner[int(open_[0])], 0)
            first, second = next(options, None), next(options, None)
            if first is not None and second is not None:
                # Sampling missed this freedom, so no exhaustive search can claim a proof.
                self.is_complete = False
                z = self._dive(first[1], [])
                return self._by_milp(domain, []) if z is None else z
            domain = None if first is None else first[1]
        return None if domain is None else domain.lower

    def _dive(
        self, domain: Domain, targets: Iterable[tuple[Decision, int | None]], most: float = math.inf
    ) -> Floats | None:
        """Set the decisions in turn, each as near its target as the logic allows; never backtrack.

        A target of None is the middle of the range that the earlier decisions leave.
        """
        steps, open_ = 0, set(domain.open().tolist())
        if not open_:
            return domain.lower
        for decision, target in chain(targets, ((decision, 0) for decision in self._all)):
            if not open_.isdisjoint(decision.members.tolist()):
                steps += 1
                if steps > most:
                    raise _TooMany
                if target is None:
                    target = math.ceil(sum(decision.span(domain.lower, domain.upper)) / 2)
                option = next(self._options(domain, decision, target), None)
                if option is None:
                    return None
                domain = option[1]
                open_ = set(domain.open().tolist())
                if not open_:
                    break
        return domain.lower

    def _by_milp(self, domain: Domain, targets: list[tuple[Decision, int]]) -> Floats | None:
        point, weights = domain.lower.copy(), np.zeros(len(domain.lower))
        for place, (decision, target) in enumerate(targets):
            point[decision.members] = decision.setting(target)
            weights[decision.members] = len(targets) if place == 0 else 1
        z, is_proved = self.logic.nearest(domain, point, weights)
        self.is_impossible |= is_proved and domain is self.logic.root
        return z

    def _samples(self, root: Domain, most: float) -> Iterator[Floats]:
        rng = np.random.default_rng(0)  # the decisions found must not depend on the user's seed
        for _ in range(_SAMPLES):
            draws = rng.random(len(self._all))
            targets = (
                (decision, int(low + draw * (high - low + 1)))
                for decision, draw in zip(self._all, draws.tolist(), strict=True)
                for low, high in [decision.span(root.lower, root.upper)]
            )
            z = self._dive(root, targets, most)
            if z is None:
                target = rng.uniform(root.lower, root.upper)
                z, self.is_impossible = self.logic.nearest(root, target, rng.random(len(target)))
            if z is None:
                return
            yield z

    def _choose(self, given: list[Decision], most: float) -> None:
        """Keep a candidate if, at some sample, it can still change once those before it are set."""
        root = self.logic.root
        if root is None:
            self.decisions = given
            return
        drawn = self._samples(root, most) if root.open().size else ()
        samples = list({z.tobytes(): z for z in drawn}.values())
        domains = [root] * len(samples)
        open_somewhere = root.lower < root.upper
        for place, decision in enumerate(self._all):
            is_wanted = place < len(given) or decision.is_declared
            if not (is_wanted or open_somewhere[decision.members].any()):
                continue
            if (
                place < len(given)
                or not samples
                or any(
                    value != decision.read(z)
                    for z, domain in zip(samples, domains, strict=True)
                    for value, _ in self._options(domain, decision, decision.read(z) + 1)
                )
                or (decision.is_declared and self._may_step(root, decision))
            ):
                self.decisions.append(decision)
            if samples:
                members = decision.members
                domains = [
                    self.logic.narrowed(domain, members, z[members]) or domain
                    for z, domain in zip(samples, domains, strict=True)
                ]
                open_somewhere = np.any([d.lower < d.upper for d in domains], axis=0)
        is_declared = self.decisions and all(decision.is_declared for decision in self.decisions)
        if (
            samples
            and not is_declared
            and not np.isin(root.open(), self._decision_arrays().members).all()
        ):
            self._add_missed(root, samples)

    def _may_step(self, root: Domain, decision: Decision) -> bool:
        """Whether two adjacent values both fit one setting of the decisions so far.

        Samples miss that for the last of a chain such as a < b < c, which the others squeeze.
        """
        middle = sum(decision.span(root.lower, root.upper)) // 2
        pair = [self._set(root, decision, value) for value in (middle, middle + 1)]
        for earlier in self.decisions:
            both = [domain for domain in pair if domain is not None]
            if len(both) < 2:
                return False
            lows, highs = zip(*(earlier.span(d.lower, d.upper) for d in both), strict=True)
            if max(lows) > min(highs):
                return False
            pair = [self._set(domain, earlier, (max(lows) + min(highs)) // 2) for domain in both]
        return all(domain is not None for domain in pair)

    def _add_missed(self, root: Domain, samples: list[Floats]) -> None:
        """Sample again with the logic's rare corners: each variable at either of its bounds."""
        is_small = len(root.lower) <= _CORNER_LIMIT
        checked: set[tuple[bytes, int]] = set()

        def is_new(point: Floats) -> bool:  # many corners are one, and many more share a solution
            count = len(checked)
            checked.add((point.tobytes(), len(self.decisions)))
            return len(checked) > count

        for bound in (root.upper, root.lower):
            is_seen = (np.array(samples) == bound).any(axis=0) & (not is_small)
            for index in root.open().tolist():
                if is_seen[index] or index not in self._owner:
                    continue
                corner = self.logic.narrowed(root, np.array([index]), bound[[index]])
                if corner is None or (is_small and not is_new(corner.ends)):
                    continue
                if not is_small and (settled := self._settled_by_decisions(corner)) is not None:
                    is_seen |= (settled.lower == bound) & (settled.upper == bound)
                if not is_seen[index] and (z := self._dive(corner, [])) is not None and is_new(z):
                    self._add_open(z)

    def _settled_by_decisions(self, corner: Domain) -> Domain | None:
        """What follows from no more than the bounds that a corner puts on the decisions."""
        assert self.logic.root is not None
        domain = self.logic.root.copy()
        for members in (decision.members for decision in self.decisions):
            domain.lower[members] = corner.lower[members]
            domain.upper[members] = corner.upper[members]
        return domain if self.logic.propagate(domain) else None

    def _add_open(self, z: Floats) -> None:
        """Add the candidates that the decisions so far leave free at this solution."""
        domain = self._imposed(self.read(z))
        while domain is not None and domain.open().size:
            decision = self._owner[int(domain.open()[0])]
            if any(value != decision.read(z) for value, _ in self._options(domain, decision, 0)):
                self.decisions.append(decision)
            domain = self.logic.narrowed(domain, decision.members, z[decision.members])

    def _span(self, decision: Decision) -> tuple[int, int]:
        root = self.logic.root
        if root is None:
            return 0, 0
        low, high = decision.span(root.lower, root.upper)
        if decision.kind in (CHOICE, CHAIN):
            low = next(self._options(root, decision, low), (low,))[0]
        return low, high

    def _groups(self) -> list[list[int]]:
        """The decisions that rows of the logic tie together, directly or not."""
        if not self.decisions:
            return []
        entries, (rows, size) = self.logic.matrix.tocoo(), self.logic.matrix.shape
        members = [decision.members for decision in self.decisions]
        owners = np.arange(len(members)).repeat(list(map(len, members)))
        # The nodes are the variables, the rows and the decisions.
        tails = np.concatenate([entries.col, *members])
        heads = np.concatenate([size + entries.row, size + rows + owners])
        shape = (size + rows + len(members),) * 2
        graph = csr_array((np.ones(len(tails)), (tails, heads)), shape)
        groups: dict[int, list[int]] = {}
        for place, label in enumerate(connected_components(graph, False)[1][size + rows :]):
            groups.setdefault(label, []).append(place)
        return list(groups.values())
