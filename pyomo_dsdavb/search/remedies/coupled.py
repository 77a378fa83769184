"""What to try where no neighbour is better: moves of several decisions, and long ones."""

from collections.abc import Iterator
from itertools import islice

from pyomo_dsdavb.search import moves
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import Evaluation, Space, Structure
from pyomo_dsdavb.search.remedies.quadratic import guided_moves

SLIGHT_GAIN = 1e-5  # of the objective; too small a gain to make other moves worth another try
_PAIRS_PER_DECISION = 4
_MOST_FULLY_PAIRED = 9  # up to so many decisions, that allows a move for each pair of them
_MOST_MODELLED = 30  # decisions; the model's terms grow with their square


class CoupledMoves:
    """The candidates come one at a time, so that each can depend on the results before it."""

    def __init__(self, space: Space, ledger: Ledger, tries_pairs: bool) -> None:
        self._space, self._ledger, self._tries_pairs = space, ledger, tries_pairs
        self._paired_at: Evaluation | None = None  # where the pairs were last all tried

    def candidates(self, design: Evaluation, neighbors: list[Structure]) -> Iterator[Structure]:
        space, y = self._space, design.y
        yield from moves.sections(space, y)
        if space.is_costly:
            return
        yield from moves.repaired(space, y, range(len(y)))
        yield from moves.exchanges(space, y)
        yield from self.beyond_ties(design, neighbors)
        is_repeat = space.has_sensitivities and not design.beats(self._paired_at, SLIGHT_GAIN)
        if self._tries_pairs and not (is_repeat and design.is_feasible):
            yield from self._combinations(design)
            self._paired_at = design

    def beyond_ties(self, design: Evaluation, neighbors: list[Structure]) -> Iterator[Structure]:
        """A neighbour of the same cost says nothing about what lies beyond it."""
        if self._space.is_costly:
            return
        solved = self._ledger.solved
        for y in neighbors:
            if y in solved and not design.beats(solved[y]):
                yield from moves.ray(self._space, design.y, moves.direction(design.y, y))

    def _combinations(self, design: Evaluation) -> Iterator[Structure]:
        """With few decisions all of N-infinity, and otherwise pairs; and the model's own steps."""
        space, count = self._space, len(design.y)
        if count <= moves.FULL_NEIGHBORHOOD_LIMIT:
            listed = moves.full(space, design.y)
            most = len(listed)
        else:
            most = _PAIRS_PER_DECISION * count
            pairs = moves.pairs(space, design.y)
            listed = list(pairs if count <= _MOST_FULLY_PAIRED else islice(pairs, most))
        has_model = design.is_feasible and not space.unordered and 1 < count <= _MOST_MODELLED
        # Only a flowsheet's cost is smooth enough for the model to rule a move out.
        if not (has_model and space.has_sensitivities):
            yield from listed[:most]
        if has_model:
            yield from islice(guided_moves(space, design, self._ledger.solved, listed), 2 * most)
