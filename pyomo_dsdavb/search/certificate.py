"""The evidence behind the statuses `optimal`, `locallyOptimal` and `infeasible`."""

from dataclasses import dataclass

from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.moves import neighbors, valid_structures
from pyomo_dsdavb.search.points import OPTIMALITY_GAP, Evaluation, Outcome, Space, Structure


@dataclass(frozen=True)
class Certificate:
    design: Evaluation
    neighbors: dict[Structure, Evaluation | None]  # None: never solved
    is_complete: bool  # whether the decisions cover every discrete freedom
    open_bounds: list[str]  # the variables that rest on a bound which the user did not set
    starts: dict[Structure, int]  # how often the NLPs of the design and its neighbours were solved

    @property
    def is_stationary(self) -> bool:
        return self.design.outcome is Outcome.STATIONARY and self.design.is_feasible

    @property
    def open_neighbors(self) -> list[Structure]:
        """The neighbours that are better, or not known to be no better."""
        return [
            y
            for y, result in self.neighbors.items()
            if result is None or not result.is_settled or result.beats(self.design)
        ]

    @property
    def holds(self) -> bool:
        return (
            self.is_stationary
            and self.is_complete
            and not (self.open_neighbors or self.open_bounds)
        )


def certify(space: Space, ledger: Ledger, design: Evaluation, norm: str = "L2") -> Certificate:
    around = {y: ledger.solved.get(y) for y in neighbors(space, design.y, norm)}
    starts = {y: ledger.starts[y] for y in (design.y, *around)}
    return Certificate(design, around, space.is_complete, _open_bounds(space, design), starts)


def is_proved_optimal(ledger: Ledger, design: Evaluation) -> bool:
    allowed = OPTIMALITY_GAP * abs(design.objective)
    return design.is_feasible and design.objective - ledger.bound <= allowed


def _open_bounds(space: Space, design: Evaluation) -> list[str]:
    names = [*space.discrete_names, *space.continuous_names]
    places = zip(
        names, [*design.y, *design.x], [*space.discrete.upper, *space.continuous.upper], strict=True
    )
    on_own_range = [
        n for n, at, end in places if n in space.open_ranges and at >= end - 1e-6 * abs(end)
    ]
    ends = space.discrete.lower, space.discrete.upper
    return on_own_range + [names[i] for i, side in space.unbounded if design.y[i] == ends[side][i]]


def ranked_designs(space: Space, ledger: Ledger, norm: str) -> list[Evaluation]:
    """The designs, best first; among those that tie for best, a certified one leads."""
    for design in ledger.designs:
        if ledger.designs[0].beats(design):
            break
        if certify(space, ledger, design, norm).holds:
            return [design, *(other for other in ledger.designs if other is not design)]
    return list(ledger.designs)


def is_proved_infeasible(space: Space, ledger: Ledger) -> bool:
    """Whether the logic allows no structure, or each that it allows is proved infeasible."""
    if ledger.has_no_design:
        return True
    if not space.is_bounded:  # a design may lie beyond the stand-in for a bound
        return False
    if space.is_impossible:
        return True
    outcomes = {result.outcome for result in ledger.solved.values()}
    if outcomes - {Outcome.IMPOSSIBLE} or (not outcomes and space.size > 1000):
        return False
    return all(y in ledger.solved for y in valid_structures(space)) and space.is_complete
