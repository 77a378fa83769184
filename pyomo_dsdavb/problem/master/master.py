"""The master problem of outer approximation: a MILP that proposes the next structure.

It holds the model's logic, its linear rows, and cuts in place of the nonlinear ones. For a linear
model it is the model itself, and so proves a bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.compiler.selection import Selection
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.linear.milp import Milp, MilpAnswer, MilpOptions, row_of, solve_milp
from pyomo_dsdavb.numerics.linear.scaled import LARGEST_COEFFICIENT, solve_linear
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW
from pyomo_dsdavb.problem.master.cuts import Cuts
from pyomo_dsdavb.problem.master.neighborhoods import Neighborhoods
from pyomo_dsdavb.problem.master.rows import ALWAYS, MilpColumns, Rows, exclusions, sparse
from pyomo_dsdavb.problem.master.tangents import Tangent, tangent_at
from pyomo_dsdavb.problem.model.compiled import CompiledModel
from pyomo_dsdavb.problem.structures.clauses import ONE, Clauses
from pyomo_dsdavb.problem.structures.space import LogicSpace
from pyomo_dsdavb.search.points import (
    OPTIMALITY_GAP,
    Evaluation,
    MasterRequest,
    Proposal,
    Structure,
)

_PROOF_GAP = 1e-9
_PROOF_NODES, _PROPOSAL_NODES = 200_000, 1000  # the first only with no time limit
_PROOF_SHARE, _PROPOSAL_SHARE = 0.9, 0.25  # of the time that is left
# A missing bound is guessed to be this many times the model's largest number. If that leaves no
# solution, the guess is made _FAR times wider.
_REACH, _FAR = 10.0, 1e3
_ROUNDING = 1e-6
_RELAXATIONS = 12  # the most rounds of cuts at the continuous relaxation
_INCUMBENTS_KEPT = 4
_WORTHWHILE = 1e-5  # the least gain that a proposal must offer, as a share of the objective


@dataclass
class MasterSolution:
    """`points` are in the model's columns. The last is the MILP's solution, for the structure y."""

    proposal: Proposal
    y: Structure | None = None
    points: Sequence[Floats] = ()
    negligible: float = 0.0  # an objective below this size is as good as zero

    def proposal_for(self, design: Evaluation) -> Proposal:
        """A bound that only tolerances keep from the design's objective becomes that objective."""
        allowed = OPTIMALITY_GAP * max(abs(design.objective), self.negligible)
        if design.is_feasible and abs(design.objective - self.proposal.bound) <= allowed:
            return replace(self.proposal, bound=design.objective)
        return self.proposal


class Master:
    """`model` is compiled with derivatives by its discrete variables too.

    The MILP's columns are the model's, then the logic's, which stand in for the discrete ones.
    """

    def __init__(
        self,
        model: CompiledModel,
        guards: Ints,
        clauses: Clauses,
        space: LogicSpace,
        objective_size: float,
    ) -> None:
        self._least_objective = 1e-3 * objective_size
        self._model, self._space = model, space
        self._first = first = len(model.initial)
        in_logic = enumerate(map(clauses.find, model.columns.variables))
        # The MILP's column for each of the model's.
        self._places = np.array([c if i is None else first + i for c, i in in_logic], int)
        is_unused = self._places >= first
        self._lower = np.append(np.where(is_unused, 0, model.lower), clauses.lower)
        self._upper = np.append(np.where(is_unused, 0, model.upper), clauses.upper)
        self._indicators = indicators = np.where(guards == ONE, ALWAYS, guards + first)
        is_wanted = model.is_constraint.copy()
        is_wanted[OBJECTIVE_ROW] = True
        is_curved = is_wanted & ~model.system.is_linear
        self._cuts = Cuts(model, is_curved, self._places, indicators) if is_curved.any() else None
        self._is_defined = True
        self._cost, self._offset = np.zeros(len(self._lower)), 0.0
        logic = Rows.of_logic(clauses.rows, first, len(self._lower))
        linear = self._linear(np.flatnonzero(is_wanted & ~is_curved), indicators)
        self._rows = Rows.stacked([logic, linear], len(self._lower))
        self._implied = self._lower.copy(), self._upper.copy()
        self._rows.tighten(*self._implied)

    def solve(self, request: MasterRequest, deadline: Deadline) -> MasterSolution:
        is_whole_model = not (self._cuts or request.tried or request.free)
        proved = self._proved(deadline) if is_whole_model else None
        if proved is not None and (proved.y is not None or proved.proposal.bound == math.inf):
            return proved
        solution = self._estimated(request, deadline)
        if proved is not None:
            solution.proposal = replace(solution.proposal, bound=proved.proposal.bound)
        return solution

    def _linear(self, rows: Ints, indicators: Ints) -> Rows:
        """Also sets the cost, if the objective is among the rows."""
        model, width = self._model, len(self._lower)
        is_own = np.isin(np.arange(model.system.row_count), rows)
        selection = Selection(model.system, is_own, np.ones(self._first, dtype=bool))
        tangent = tangent_at([selection], np.zeros(self._first))
        slopes, offsets = tangent.slopes, tangent.values
        self._is_defined = bool(np.isfinite(offsets).all())
        shape = len(rows), width
        matrix = sparse(row_of(slopes), self._places[slopes.indices], slopes.data, shape)
        if is_own[OBJECTIVE_ROW]:
            self._cost = model.sign * matrix[[0]].toarray()[0]
            self._offset = model.sign * float(np.nan_to_num(offsets[0]))
        sides = []
        for sign, ends in ((1, model.row_upper), (-1, model.row_lower)):
            kept = np.isfinite(ends[rows]) & np.isfinite(offsets)
            limits = sign * (ends[rows][kept] - offsets[kept])
            sides.append(Rows.of(csr_array(sign * matrix[kept]), limits, indicators[rows][kept]))
        return Rows.stacked(sides, width)

    def _columns(self, lower: Floats, upper: Floats) -> MilpColumns:
        return MilpColumns(lower, upper, np.arange(len(lower)) >= self._first, self._cost)

    def _milp(self, rows: Rows, big_m: Floats, columns: MilpColumns) -> Milp:
        matrix, limits = rows.unconditional(big_m)
        return Milp(
            columns.cost,
            self._offset,
            matrix,
            limits,
            columns.lower,
            columns.upper,
            columns.is_integer,
        )

    def _proved(self, deadline: Deadline) -> MasterSolution | None:
        """A linear model itself, with its bound; None if it has no exact form as a MILP."""
        big_m = self._rows.big_m(*self._implied)
        if not (self._is_defined and np.isfinite(big_m).all()):
            return None
        milp = self._milp(self._rows, big_m, self._columns(self._lower, self._upper))
        answer = solve_linear(milp, self._proof_options(deadline), deadline)
        solution = self._solution(answer, [], is_relaxation=True)
        solution.proposal = replace(solution.proposal, bound=answer.bound)
        solution.negligible = answer.negligible
        return solution

    @staticmethod
    def _proof_options(deadline: Deadline) -> MilpOptions:
        if (seconds := deadline.remaining()) < math.inf:
            return MilpOptions(_PROOF_GAP, seconds=_PROOF_SHARE * seconds)
        return MilpOptions(_PROOF_GAP, _PROOF_NODES)

    def _solution(
        self, answer: MilpAnswer, earlier: list[Floats], is_relaxation: bool
    ) -> MasterSolution:
        proposal = Proposal(
            is_relaxation=is_relaxation, is_finished=answer.is_finished, effort=answer.ticks
        )
        if not answer.points:
            return MasterSolution(proposal)
        y = self._space.read(np.rint(answer.points[-1][self._first : len(self._lower)]))
        points = [point[self._places] for point in answer.points[-_INCUMBENTS_KEPT:]]
        return MasterSolution(proposal, y if self._space.is_valid(y) else None, [*earlier, *points])

    def _estimated(self, request: MasterRequest, deadline: Deadline) -> MasterSolution:
        """With cuts, guessed bounds or excluded structures, so that it proves nothing."""
        states = [design.state for design in request.designs if design.state is not None]
        points = [p for state in states for p in (state["values"], *state.get("trail", ()))]
        points = points or [self._model.initial]
        multiplier_signs = np.zeros(self._model.system.row_count)
        multiplier_signs += sum(
            state["pulls"].astype(float) for state in states if "pulls" in state
        )
        base_point = self._base_point(
            [state["values"] for state in states] or points, len(request.tried)
        )
        for reach in (_REACH, _REACH * _FAR):
            box = self._box(points, reach)
            approximation = _Approximation(self, request.tried, box, base_point, multiplier_signs)
            # The corners make the cuts exact for any term in one binary.
            approximation.add([*points, *(corner[self._places] for corner in box)])
            relaxed_points = (
                approximation.relaxed(deadline) if self._cuts and not request.tried else []
            )
            milp = approximation.milp()
            self._fix_decisions(milp, request)
            is_relaxation = self._cuts is None or self._cuts.is_relaxation
            cutoff = math.inf
            if is_relaxation and math.isfinite(request.best):
                cutoff = request.best - _WORTHWHILE * max(abs(request.best), self._least_objective)
            options = self._proof_options(deadline)
            if self._cuts is not None or request.tried:
                seconds = _PROPOSAL_SHARE * deadline.remaining()
                options = MilpOptions(1e-4, _PROPOSAL_NODES, seconds, is_light=True)
            answer = solve_milp(milp, replace(options, cutoff=cutoff), deadline)
            answer.points = [p for p in answer.points if milp.cost @ p + milp.offset < cutoff]
            if answer.points or math.isfinite(request.best) or np.isfinite(self._implied).all():
                break
        return self._solution(answer, relaxed_points, is_relaxation)

    def _fix_decisions(self, milp: Milp, request: MasterRequest) -> None:
        """For a large-neighbourhood search, fix most decisions at the best design's values."""
        if request.free is None or not request.designs:
            return
        for index in self._neighborhoods.fixed(
            request.free, np.random.default_rng(request.seed)
        ).tolist():
            decision = self._space.decisions[index]
            members, value = self._first + decision.members, request.designs[0].y[index]
            milp.lower[members] = milp.upper[members] = decision.setting(value)

    @cached_property
    def _neighborhoods(self) -> Neighborhoods:
        model = self._model
        own = csr_array(model.system.incidence[model.is_constraint])
        shape = own.shape[0], len(self._lower)
        incidence = sparse(row_of(own), self._places[own.indices], own.data, shape)
        indicators = self._indicators[model.is_constraint]
        return Neighborhoods(incidence, indicators, self._space.decisions, self._first)

    def _base_point(self, designs: list[Floats], turn: int) -> Floats:
        """Where to linearise what is not convex: near the best design, or a blend of good ones.

        It is never a design itself, as slopes at an unused unit say little about using it.
        """
        rng = np.random.default_rng(turn)
        weights = rng.exponential(size=len(designs)) / (1 + np.arange(len(designs)))
        blend = weights @ np.array(designs) / weights.sum()
        model = self._model
        with np.errstate(invalid="ignore"):
            middle = np.where(model.is_boxed, (model.lower + model.upper) / 2, model.initial)
        share = rng.uniform(0, 0.5) if turn % 2 else 0.02
        base_point: Floats = (1 - share) * (blend if turn % 2 else designs[0]) + share * middle
        return base_point

    def _box(self, points: list[Floats], reach: float) -> tuple[Floats, Floats]:
        """The implied bounds, with a guess for each that is missing."""
        numbers = np.abs(np.concatenate([*self._implied, self._rows.limits]))
        sizes = np.full(len(self._lower), numbers[numbers < LARGEST_COEFFICIENT].max(initial=1))
        np.maximum.at(sizes, self._places, np.abs(points).max(axis=0))
        lower, upper = self._implied
        lower, upper = np.maximum(lower, -reach * sizes), np.minimum(upper, reach * sizes)
        integers = slice(self._first, None)
        lower[integers] = np.ceil(lower[integers] - _ROUNDING)
        upper[integers] = np.floor(upper[integers] + _ROUNDING)
        return np.minimum(lower, upper), np.maximum(lower, upper)


class _Approximation:
    """One proposal's MILP, as tangents are added to it."""

    def __init__(
        self,
        master: Master,
        tried: Sequence[Structure],
        box: tuple[Floats, Floats],
        base_point: Floats,
        multiplier_signs: Floats,
    ) -> None:
        self._master, self._box, self._base_point, self._multiplier_signs = (
            master,
            box,
            base_point,
            multiplier_signs,
        )
        self._tangents: list[Tangent] = []
        completed = (master._space.complete(y) for y in tried)
        self._tried = np.array([z[master._space.members] for z in completed if z is not None])

    def add(self, points: Sequence[Floats]) -> None:
        cuts, (lower, upper) = self._master._cuts, (e[self._master._places] for e in self._box)
        if cuts is not None:
            tangents = [cuts.at(np.clip(point, lower, upper)) for point in points]
            cuts.learn(tangents)
            self._tangents += tangents

    def relaxed(self, deadline: Deadline) -> list[Floats]:
        """Cut at the continuous relaxation's solutions (Kelley, 1960), and return those."""
        relaxed_points, bound = list[Floats](), -math.inf
        while len(relaxed_points) < _RELAXATIONS:
            milp = self.milp()
            relaxation = replace(milp, is_integer=np.zeros_like(milp.is_integer))
            answer = solve_milp(relaxation, MilpOptions(), deadline)
            if not answer.points or math.isclose(answer.bound, bound, rel_tol=1e-3):
                break
            bound = answer.bound
            relaxed_points.append(answer.points[-1][self._master._places])
            self.add(relaxed_points[-1:])
        return relaxed_points

    def milp(self) -> Milp:
        master, (low, high) = self._master, self._box
        far = _FAR * np.maximum(np.abs(low), np.abs(high))
        columns = master._columns(np.maximum(master._lower, -far), np.minimum(master._upper, far))
        root = master._space.logic.root
        if root is not None:
            columns.lower[master._first :], columns.upper[master._first :] = root.lower, root.upper
        parts = [master._rows]
        most: Floats = np.zeros(0)  # upper bounds of the columns that the cuts add
        if master._cuts is not None:
            cuts, most = master._cuts.rows(
                self._tangents, self._base_point, self._multiplier_signs, columns, self._box
            )
            parts.append(cuts)
        if self._tried.size:
            places = master._first + master._space.members
            parts.append(exclusions(self._tried, places, columns, (columns.lower, columns.upper)))
        added = len(columns) - len(low)
        lower = np.append(low, np.zeros(added))
        upper = np.concatenate([high, most, np.ones(added - len(most))])
        rows = Rows.stacked(parts, len(columns))
        return master._milp(rows, np.minimum(rows.big_m(lower, upper), 1e12), columns)
