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
from pyomo_dsdavb.problem.structures.decisions import CHAIN, CHOICE, INTEGER, Decision, Layout
from pyomo_dsdavb.problem.structures.logic import Domain, Logic
from pyomo_dsdavb.problem.structures.validity import Validity
from pyomo_dsdavb.search.points import MANY_DECISIONS, Box, Space, Structure

_SAMPLES = 16
_FIRST_RANGE = 20  # of an unbounded decision
_ONE_BY_ONE = 16  # wishes; more are granted in bulk
_KEPT_VALUES = 5_000_000  # in the structures whose validity is remembered
_CORNER_LIMIT = 60  # variables; a larger logic tries only the corners that no sample reached
_TRIES = 200  # values of one decision


def _outward(value: int, low: int, high: int) -> Iterator[int]:
    """The range's values by their distance from one of them."""
    value = min(max(value, low), high)
    for distance in range(min(max(value - low, high - value), _TRIES) + 1):
        if low <= value - distance <= high:
            yield value - distance
        if distance and low <= value + distance <= high:
            yield value + distance


class _TooMany(Exception):
    """Sampling would cost the square of the decisions."""


class LogicSpace(Space):
    """Keeps the `given` decisions, then each candidate that those before it leave open.

    `earlier` names the decisions of a journal, which a release may have found by sampling.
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
        self._layout = Layout([])
        self._find(given, candidates, earlier)
        self.members = np.unique(self._laid_out().members)
        self.complete = lru_cache(maxsize=256)(self._complete)
        kept = min(50_000, _KEPT_VALUES // (len(self.decisions) + 1))
        groups = self._groups()
        self._is_valid = lru_cache(maxsize=kept)(
            Validity(groups, lambda y: self.complete(y) is not None)
        )
        spans = np.array([self._span(decision) for decision in self.decisions], float).reshape(
            -1, 2
        )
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

    def _laid_out(self) -> Layout:
        if len(self._layout) != len(self.decisions):  # they grow while they are being found
            self._layout = Layout(self.decisions)
        return self._layout

    def _note_open_ranges(self) -> None:
        """The search starts near the bound that there is, or near zero."""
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
        if is_open.any():  # a proof would hold only within the stand-ins
            self.is_bounded = False

    def is_valid(self, y: Structure) -> bool:
        return self._is_valid(y)

    def may_extend(self, prefix: Structure) -> bool:
        return self._imposed(prefix) is not None

    def repair(self, y: Structure, order: list[int]) -> Structure | None:
        if self.logic.root is None:
            return None
        wishes = [(self.decisions[index], y[index]) for index in order]
        if len(order) <= _ONE_BY_ONE:
            z = self._dive(self.logic.root, wishes)
        else:
            domain = self._granted(self.logic.root, np.array(y), order)
            z = None if domain is None else self._dive(domain, [])
        if z is None:
            z = self._by_milp(self.logic.root, wishes)
        return None if z is None else self.read(z)

    def centred(self, y: Structure) -> Structure:
        """Each range is what the decisions before it leave: a feed goes to its column's middle."""
        assert self.logic.root is not None
        is_estimated = self.discrete.likely.width < self.discrete.width
        places = zip(self.decisions, super().centred(y), is_estimated, strict=True)
        wishes = [(d, own if is_set or not d.is_ordered else None) for d, own, is_set in places]
        z = self._dive(self.logic.root, wishes)
        return super().centred(y) if z is None else self.read(z)

    def read(self, z: Floats) -> Structure:
        return tuple(decision.read(z) for decision in self.decisions)

    def _set(self, domain: Domain, decision: Decision, value: int) -> Domain | None:
        if not decision.allows(value):
            return None
        return self.logic.narrowed(domain, decision.members, decision.setting(value))

    def _options(
        self, domain: Domain, decision: Decision, wish: int
    ) -> Iterator[tuple[int, Domain]]:
        for value in _outward(wish, *decision.span(domain.lower, domain.upper)):
            if (narrowed := self._set(domain, decision, value)) is not None:
                yield value, narrowed

    def _imposed(self, y: Structure) -> Domain | None:
        """y may hold only the first decisions."""
        if self.logic.root is None:
            return None
        values = np.zeros(len(self.decisions), dtype=int)
        values[: len(y)] = y
        return self._with(self.logic.root, values, np.arange(len(values)) < len(y))

    def _with(self, domain: Domain, y: Ints, is_set: Mask) -> Domain | None:
        if (settings := self._laid_out().settings(y, is_set)) is None:
            return None
        domain = domain.copy()
        np.maximum.at(domain.lower, *settings)
        np.minimum.at(domain.upper, *settings)
        return domain if self.logic.propagate(domain) else None

    def _granted(self, domain: Domain, y: Ints, order: list[int]) -> Domain | None:
        """As `_dive` grants these wishes, but by halves: few of them clash."""
        is_set = np.zeros(len(y), dtype=bool)
        is_set[order] = True
        if (granted := self._with(domain, y, is_set)) is not None:
            return granted
        if len(order) > 1:
            first = self._granted(domain, y, order[: len(order) // 2])
            return None if first is None else self._granted(first, y, order[len(order) // 2 :])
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
        self, domain: Domain, wishes: Iterable[tuple[Decision, int | None]], most: float = math.inf
    ) -> Floats | None:
        """Grant the wishes in turn, each as nearly as the logic allows; never backtrack.

        None wishes for the middle of the range that the earlier wishes leave.
        """
        steps, open_ = 0, set(domain.open().tolist())
        if not open_:
            return domain.lower
        for decision, wish in chain(wishes, ((decision, 0) for decision in self._all)):
            if not open_.isdisjoint(decision.members.tolist()):
                if (steps := steps + 1) > most:
                    raise _TooMany
                if wish is None:
                    wish = math.ceil(sum(decision.span(domain.lower, domain.upper)) / 2)
                found = next(self._options(domain, decision, wish), None)
                if found is None:
                    return None
                domain = found[1]
                if not (open_ := set(domain.open().tolist())):
                    break
        return domain.lower

    def _by_milp(self, domain: Domain, wishes: list[tuple[Decision, int]]) -> Floats | None:
        target, weights = domain.lower.copy(), np.zeros(len(domain.lower))
        for place, (decision, wish) in enumerate(wishes):
            target[decision.members] = decision.setting(wish)
            weights[decision.members] = len(wishes) if place == 0 else 1
        z, is_proved = self.logic.nearest(domain, target, weights)
        self.is_impossible |= is_proved and domain is self.logic.root
        return z

    def _samples(self, root: Domain, most: float) -> Iterator[Floats]:
        rng = np.random.default_rng(0)  # the decisions found must not depend on the user's seed
        for _ in range(_SAMPLES):
            draws = rng.random(len(self._all))
            wishes = (
                (decision, int(low + draw * (high - low + 1)))
                for decision, draw in zip(self._all, draws.tolist(), strict=True)
                for low, high in [decision.span(root.lower, root.upper)]
            )
            z = self._dive(root, wishes, most)
            if z is None:
                target = rng.uniform(root.lower, root.upper)
                z, self.is_impossible = self.logic.nearest(root, target, rng.random(len(target)))
            if z is None:
                return
            yield z

    def _choose(self, given: list[Decision], most: float) -> None:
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
        if samples and not is_declared and not np.isin(root.open(), self._laid_out().members).all():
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
