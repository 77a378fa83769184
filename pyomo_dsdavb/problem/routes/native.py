"""A Pyomo model, compiled once. A structure only selects rows and sets parameters."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_dsdavb._arrays import Floats, Mask
from pyomo_dsdavb._declarations import Declarations
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._text import told_apart
from pyomo_dsdavb.numerics.compiler.tape import Columns, is_discrete
from pyomo_dsdavb.numerics.solvers.ipopt import BUNDLED, backend
from pyomo_dsdavb.numerics.solvers.sqp import Sample
from pyomo_dsdavb.problem.interface import Findings, Job
from pyomo_dsdavb.problem.model.advice import advise
from pyomo_dsdavb.problem.model.compiled import CompiledModel
from pyomo_dsdavb.problem.model.full_space import FullSpace, measure
from pyomo_dsdavb.problem.model.labels import titled
from pyomo_dsdavb.problem.model.magnitudes import magnitudes
from pyomo_dsdavb.problem.routes.algebra import ModelAlgebra
from pyomo_dsdavb.problem.routes.gdp import GdpProblem, ModelOptions, require_member
from pyomo_dsdavb.problem.simulation import feasible_path, sensitivity
from pyomo_dsdavb.problem.simulation.cold_start import Starter
from pyomo_dsdavb.problem.simulation.freedom import Freedom, taken_up
from pyomo_dsdavb.problem.simulation.path import FeasiblePath
from pyomo_dsdavb.problem.simulation.simulator import Flowsheet, NotSquare, Simulator
from pyomo_dsdavb.problem.structures.clauses import ONE
from pyomo_dsdavb.search.attempts import Start
from pyomo_dsdavb.search.points import Box, Evaluation, Outcome, Structure, Task

_NO_CONVERGENCE = "the simulation did not converge"
_HOP = 0.3  # the share of the variables that a basin-hopping start draws anew
_SMALL_MODEL = 4000  # entries in its Jacobian; up to here Python's own time outweighs them


def _design_variables(model: Any, declared: Declarations, given: Any) -> list[Any]:
    if given is None:
        chosen = [variable for variable, _ in declared.design_vars if not variable.fixed]
    else:
        require_member(list(given), model, "design_vars")
        chosen = [
            data for item in given for data in (item.values() if item.is_indexed() else [item])
        ]
    for variable in chosen:
        if not variable.is_variable_type() or is_discrete(variable) or variable.fixed:
            raise InputError(
                f"design_vars: '{variable.name}' is not a free continuous Var. Leave it out."
            )
        if None in variable.bounds:
            raise InputError(
                f"The design variable '{variable.name}' is unbounded. Bound it, or fix it."
            )
        if variable.lb > variable.ub:
            raise InputError(f"The bounds of '{variable.name}' cross. Put the lower one first.")
    return list({id(variable): variable for variable in chosen}.values())


class ModelProblem(GdpProblem):
    """With design variables an NLP follows the feasible path; without, it is solved whole."""

    def __init__(self, model: Any, options: ModelOptions) -> None:
        super().__init__(model, options)
        backend(options.nlp_solver)
        declared, columns = self.scan.declared, Columns(mutables=options.variation.mutables)
        design = [columns.add(v) for v in _design_variables(model, declared, options.design_vars)]
        guesses = [(v, guess) for v, guess in declared.guesses if not v.fixed]
        anchors = (anchor for profile in declared.profiles for anchor in profile.anchors)
        for variable in [*(v for v, _ in guesses), *anchors]:
            if not getattr(variable, "fixed", True):
                columns.add(variable)
        # Unit models that start themselves are simulated even when their whole design is fixed.
        starts_itself = declared.holdups or declared.steps
        self._is_simulated = bool(design or (starts_itself and options.design_vars is None))
        if not self._is_simulated:  # a simulation has no equation for a new variable
            self._remove_kinks()
        algebraic = self.clauses.algebraic
        self.compiled = CompiledModel(self.scan, self.objective, algebraic, columns, guesses)
        self._as_written = self.compiled  # for the fingerprint, as scales depend on the start
        if self._find_scales():
            self.compiled = CompiledModel(self.scan, self.objective, algebraic, columns, guesses)
        self.variables, self.initial = columns.variables, self.compiled.initial

        self._parameters = np.flatnonzero(~self.compiled.is_continuous)
        discrete = [self.variables[column] for column in self._parameters]
        self._find_decisions(discrete)
        self._parameter_sources = np.array([self.clauses.find(v) for v in discrete], dtype=int)
        self._guards = np.full(self.compiled.system.row_count, ONE)
        self._guards[1 : len(algebraic) + 1] = [
            next(iter(self.clauses.guard(g))) for _, g in algebraic
        ]
        is_physical = np.zeros(len(self.variables), dtype=bool)
        is_physical[[c for c in map(columns.find, declared.physical) if c is not None]] = True
        y = self._some_structure() if design else None
        self._specifications: list[int] = []
        self._set_design(design if y is None else self._square_design(y, design, is_physical))
        self._guessed, self._is_physical = [variable for variable, _ in guesses], is_physical
        self._full_space = FullSpace(
            self.compiled, options.nlp_solver, options.nlp_options, self.objective_size
        )
        self._last_curvature: dict[str, Floats] = {}  # of the latest NLP, for steered trials
        # How much more often the model's own values were the better start.
        self._cold_start_wins = 0
        self._has_users_ipopt = options.nlp_solver != BUNDLED
        self.is_self_contained = not self._has_users_ipopt
        self._largest = None if y is None else self._rows(y)
        self._set_up()
        if self._largest is not None:
            self._simulator.flowsheet(self._largest).check_square()
            self.space.has_sensitivities = True
            self.space.iteration_cost = max(self.compiled.system.incidence.nnz / _SMALL_MODEL, 1.0)
        advise(self.space, declared, self._decision_variables(), self._design_variables)

    def _find_scales(self) -> bool:
        """Whether any row needs a factor. The user's own scaling factors are left to do that."""
        # A simulation scales its rows itself.
        is_asked = self.compiled.is_constraint & (not self._is_simulated)
        algebraic, always_holds = self.clauses.algebraic, np.zeros_like(is_asked)
        always_holds[1 : len(algebraic) + 1] = [guard is None for _, guard in algebraic]
        sizes, given = magnitudes(self.compiled, is_asked, always_holds), self.scan.scaling
        self.objective_size = sizes.objective
        self.scan.row_factors = {key: f for key, f in sizes.row_factors.items() if key not in given}
        return bool(self.scan.row_factors)

    def _set_up(self) -> None:
        """Make all that must be made again when a study changes its mutable parameters."""
        starter = Starter(self.compiled, self.scan.declared, self._guessed)
        self._simulator = Simulator(
            self.compiled,
            self._design_columns,
            starter,
            self._is_physical,
            self._specifications,
            self._largest,
        )
        # The design whose neighbours are being solved, and the last one's Hessian estimate.
        self._shared_curvature: tuple[Structure, Floats] | None = None
        self._algebra = ModelAlgebra(self, self.compiled, self._guards, self._structure)
        self.space.algebra = None if self._is_simulated else self._algebra

    def read_mutables(self) -> bool:
        declared, variation = self.scan.declared, self._options.variation
        roots = (id(unknown) for finder in declared.root_finders for unknown in finder.unknowns)
        is_alike = self.compiled.columns.mutables.isdisjoint(roots) and self._has_same_logic()
        # A new value may flip the sign with which an abs counts, or change a scale.
        if self.scan.bodies or self.scan.row_factors or self.objective_size != 1:
            return False
        if not (is_alike and self.compiled.read_mutables()):
            return False
        self._set_up()
        if variation.objective is None:
            advise(self.space, declared, self._decision_variables(), self._design_variables)
        return True

    def _square_design(self, y: Structure, design: list[int], is_physical: Mask) -> list[int]:
        """The design variables that the model needs. Also finds its specifications."""
        freedom, find = Freedom(self.compiled, self._rows(y), design), self.compiled.columns.find
        if freedom.is_square():
            return design
        own = [find(v) for v, _ in self.scan.declared.design_vars if None not in v.bounds]
        ranges = self.scan.declared.own_ranges()
        is_units_own = is_physical | [id(variable) in ranges for variable in self.variables]
        freedom.add_free([column for column in own if column is not None], is_units_own)
        freedom.add_specifications(self._guards == ONE)
        freedom.require_enough_freedom(lambda row: titled(row, self.scan.declared))
        freedom.require_enough_equations(is_physical)
        self._specifications = freedom.specifications
        return freedom.design

    def _set_design(self, design: list[int]) -> None:
        self._design_columns = np.array(design, dtype=int)
        self._design_variables = [self.variables[column] for column in design]
        labels = {id(variable): label for variable, label in self.scan.declared.design_vars}
        self._design_labels = [labels.get(id(v), v.name) for v in self._design_variables]
        names = told_apart([*self.space.discrete_names, *self._design_labels])
        self.space.continuous_names = names[len(self.space.discrete_names) :]
        self.space.continuous = Box(self.compiled.lower[design], self.compiled.upper[design])

    def inspect(self, design: Evaluation) -> Findings:
        findings = super().inspect(design)
        if self._specifications and design.state is not None:
            with suppress(NotSquare):
                self._explain_specifications(findings, design.y, design.state["values"])
        return findings

    def _explain_specifications(self, findings: Findings, y: Structure, values: Floats) -> None:
        flowsheet, box = self._simulator.flowsheet(self._rows(y)), self.space.continuous
        if (slopes := sensitivity.slopes(flowsheet, values, box, self._specifications)) is None:
            return
        taken, dependent = taken_up(slopes)
        names = [self.compiled.constraints[row - 1].name for row in self._specifications]
        for entry in findings.constraints:
            place = names.index(entry["name"]) if entry["name"] in names else None
            if place in taken:
                entry["takes_up"] = self.space.continuous_names[taken[place]]
        if dependent:
            rows = (self.compiled.constraints[self._specifications[i] - 1] for i in dependent)
            titles = ", ".join(titled(row, self.scan.declared) for row in rows)
            findings.warnings.append(
                f"The specifications {titles} are not independent here: one follows from the "
                "others, or contradicts them. Drop it."
            )

    def _listed(self) -> set[int]:
        return super()._listed() | {
            id(self.compiled.constraints[r - 1]) for r in self._specifications
        }

    def _some_structure(self) -> Structure | None:
        upper = tuple(int(value) for value in self.space.discrete.upper)
        return self.space.repair(upper, list(range(len(upper))))

    def _rows(self, y: Structure) -> Mask:
        """The constraints that apply at y.

        `_guards` has, for each row, the index of the binary that switches it on. A row that always
        applies has the index ONE, which picks the 1 that is appended.
        """
        return (np.append(self._completed(y), 1)[self._guards] > 0) & self.compiled.is_constraint

    def _structure(self, y: Structure) -> tuple[Mask, Floats]:
        return self._rows(y), self._start(Task(y, self.space.continuous.middle), None)

    def _start(self, task: Task, warm: Floats | None) -> Floats:
        values = (self.compiled.initial if warm is None else warm).copy()
        values[self._parameters] = self._completed(task.y)[self._parameter_sources]
        if warm is not None:
            self._simulator.starter.stretch(warm, values)
        values[self._design_columns] = task.x
        return values

    def _coordinates(self, y: Structure, x: Floats) -> Floats:
        """A design's coordinates in shares of their ranges, to find the nearest warm start."""
        boxes = self.space.discrete, self.space.continuous
        width = np.concatenate([box.likely.width for box in boxes])
        return np.concatenate([y, x]) / (width + (width == 0))

    def _converged(self, task: Task, job: Job) -> tuple[Flowsheet, Sample | None]:
        """Simulate the task's design. The sample is None if that does not converge."""
        job.begin_simulation()
        flowsheet = self._simulator.flowsheet(self._rows(task.y))
        place = self._coordinates(task.y, task.x)
        warm = _warm_values(task)
        if warm is None:
            warm = self._simulator.states.nearest(place)
        if task.attempt.start is Start.COLD:
            warm = None
        values = self._start(task, warm)
        is_far = warm is not None and task.box is None
        is_converged = flowsheet.converge(values, job, warm is not None, is_far)
        if not is_converged and not self.scan.declared.holdups:
            values = self._start(task, warm)
            if self._solve_square(task, values, job):
                is_converged = flowsheet.converge(values, job, is_warm=True)
        sample = flowsheet.sample(values) if is_converged else None
        if sample is None:
            job.failed_simulations += 1
        elif task.box is None:
            self._simulator.states.add(place, values)
        return flowsheet, sample

    def _solve_square(self, task: Task, values: Floats, job: Job) -> bool:
        """Ipopt's restoration phase converges many equations that Newton cannot."""
        nlp = self.compiled.nlp(self._rows(task.y) & self._simulator.is_equation)
        nlp.columns[self._design_columns] = False
        return self._full_space.solve(replace(nlp, sign=0.0), values, job.deadline).violation == 0

    def _simulate(self, task: Task, job: Job) -> Evaluation:
        try:
            flowsheet, sample = self._converged(task, job)
        except NotSquare as error:
            job.failed_simulations += 1
            return Evaluation(task.y, task.x, Outcome.FAILED, message=str(error))
        if sample is None:
            return Evaluation(task.y, task.x, Outcome.FAILED, message=_NO_CONVERGENCE)
        if not task.is_steered:
            return feasible_path.evaluated(task.y, sample)
        path = FeasiblePath(flowsheet, self._design_columns, job, is_near=False)
        return feasible_path.steer(
            path, sample, task.y, self.space.continuous, job, self._last_curvature
        )

    def _optimize(self, task: Task, job: Job) -> Evaluation:
        if not self._is_simulated:
            return self._optimize_from_start(task, job)
        try:
            flowsheet, sample = self._converged(task, job)
        except NotSquare:
            return self._optimize_from_start(task, job)
        if sample is None:
            if task.attempt.falls_back_to_ipopt:
                return self._optimize_full_space(
                    task, self._start(task, _values_of(task.warm)), job
                )
            return Evaluation(task.y, task.x, Outcome.FAILED, message=_NO_CONVERGENCE)
        if not self._design_columns.size:
            result = feasible_path.evaluated(task.y, sample, Outcome.STATIONARY)
            return result if result.is_feasible else replace(result, outcome=Outcome.INFEASIBLE)
        path = FeasiblePath(flowsheet, self._design_columns, job, task.is_near)
        result = feasible_path.optimize(
            path, sample, self._with_shared_curvature(task), self.space.continuous, job
        )
        assert result.state is not None
        if task.warm is not None and "curvature" in result.state:
            self._shared_curvature = task.warm.y, result.state["curvature"]
        self._simulator.states.add(self._coordinates(task.y, result.x), result.state["values"])
        if result.outcome is Outcome.STATIONARY:
            self._last_curvature = {"curvature": result.state["curvature"]}
        is_last_resort = result.outcome is Outcome.FAILED and task.attempt.falls_back_to_ipopt
        # The user's own Ipopt confirms the end of a descent.
        if is_last_resort or (self._has_users_ipopt and task.attempt.is_second_opinion):
            whole = self._optimize_full_space(task, result.state["values"].copy(), job)
            if whole.is_settled and not result.beats(whole):
                return whole
        return result

    def _with_shared_curvature(self, task: Task) -> Task:
        """Neighbours of one design pass on their Hessian estimate, and each improves it."""
        warm, shared = task.warm, self._shared_curvature
        if not (shared and warm and warm.y == shared[0] and "curvature" in (warm.state or ())):
            return task
        state = {**(warm.state or {}), "curvature": shared[1]}
        return replace(task, warm=replace(warm, state=state))

    def _propose(self, task: Task, job: Job) -> Evaluation:
        """Solve the master problem, and then the NLP of the structure that it proposes."""
        assert task.master_request is not None
        master = self._algebra.solve_master(task.master_request, job.deadline)
        if master.y is None:
            return Evaluation(task.y, task.x, Outcome.PRUNED, proposal=master.proposal)
        job.nlp_solves += 1
        task = replace(task, y=master.y, box=self.space.continuous)
        values = self._start(
            task, np.clip(master.points[-1], self.compiled.lower, self.compiled.upper)
        )
        measured = measure(self.compiled, self.compiled.nlp(self._rows(master.y)), values)
        at_master = Evaluation(
            master.y, task.x, Outcome.STATIONARY, *measured, {"values": values.copy()}
        )
        at_master.proposal = master.proposal
        job.offer(at_master)
        result = self._optimize_full_space(task, values, job)
        if not (result.outcome is Outcome.STATIONARY or self._algebra.is_conclusive(result)):
            job.offer(replace(result, proposal=master.proposal))
            second = self._optimize_full_space(task, self._start(task, None), job)
            result = second if second.supersedes(result) else result
        if (
            at_master.is_feasible
            and not result.is_feasible
            and result.outcome is not Outcome.IMPOSSIBLE
        ):
            result = replace(at_master, outcome=Outcome.FAILED, message=result.message)
        if result.state is not None:
            # Later master problems take tangents at these points too.
            result.state["trail"] = np.array(master.points)
        return replace(result, proposal=master.proposal_for(result))

    def _optimize_from_start(self, task: Task, job: Job) -> Evaluation:
        """In all variables, from the start that the attempt names."""
        warm, cold = _values_of(task.warm), self._start(task, None)
        start = task.attempt.start_given(warm is not None)
        if start is Start.WARM:
            return self._warm_or_cold(task, self._start(task, warm), cold, job)
        if start is Start.COLD:
            return self._optimize_full_space(task, cold, job)
        rng = task.attempt.random(task.y)
        values = self.compiled.random_point(rng)
        if task.attempt.is_basin_hop and warm is not None:
            values = np.where(rng.random(len(values)) < max(_HOP, 2 / len(values)), values, warm)
        values[self._parameters] = cold[self._parameters]
        return self._optimize_full_space(task, values, job)

    def _warm_or_cold(self, task: Task, warm: Floats, cold: Floats, job: Job) -> Evaluation:
        """The start that has won more often comes first, and the other only if it leaves doubt."""
        assert task.warm is not None
        is_warm_first = self._cold_start_wins <= 0
        starts = [warm, cold] if is_warm_first else [cold, warm]
        first = self._optimize_full_space(task, starts[0], job)
        # A tie with the neighbour suggests that a unit which this structure adds stayed unused.
        is_suspect = is_warm_first and first.ties(task.warm)
        is_trusted = first.outcome is Outcome.STATIONARY and not is_suspect
        if is_trusted or self._algebra.is_conclusive(first):
            return first
        job.offer(first)
        second = self._optimize_full_space(task, starts[1], job)
        if second.outcome is Outcome.STATIONARY and (second.beats(first) or not first.is_settled):
            self._cold_start_wins += 1 if is_warm_first else -1
            return second
        if first.outcome is Outcome.STATIONARY and first.beats(second):
            self._cold_start_wins += -1 if is_warm_first else 1
        if second.is_settled and not (first.is_settled or first.is_feasible):
            return second
        return first

    def _optimize_full_space(self, task: Task, values: Floats, job: Job) -> Evaluation:
        assert task.box is not None
        nlp = self.compiled.nlp(self._rows(task.y))
        nlp = replace(nlp, lower=nlp.lower.copy(), upper=nlp.upper.copy())
        nlp.lower[self._design_columns], nlp.upper[self._design_columns] = (
            task.box.lower,
            task.box.upper,
        )
        answer = self._full_space.solve(nlp, values, job.deadline, task.attempt)
        if not np.isfinite(values).all():
            return Evaluation(task.y, task.x, Outcome.FAILED, message=answer.message)
        x, state = values[self._design_columns], {"values": values}
        if answer.duals is not None and not self._is_simulated:
            # The multipliers' signs tell the master problem which side of an equation binds.
            # Journals store them under this key.
            state["pulls"] = (np.sign(answer.duals) * (np.abs(answer.duals) > 1e-6)).astype(np.int8)
        return Evaluation(
            task.y, x, answer.outcome, answer.objective, answer.violation, state, answer.message
        )

    def _shadow_prices(self, design: Evaluation) -> dict[int, float]:
        if design.outcome is not Outcome.STATIONARY or design.state is None:
            return {}
        values, rows = design.state["values"], self._rows(design.y)
        duals = None
        if self._design_columns.size:
            with suppress(NotSquare):
                flowsheet = self._simulator.flowsheet(rows)
                duals = sensitivity.duals(flowsheet, values, self.space.continuous, len(rows))
        if duals is None:
            duals = self._full_space.duals(self.compiled.nlp(rows), values.copy())
        if duals is None:
            return {}
        noise = 1e-7 * max(abs(design.objective), 1e-3 * self.objective_size)
        prices = np.where(np.abs(duals) > noise, -self.sign * duals, 0.0)
        of_rows, of_bounds = prices[1 : len(rows)].tolist(), prices[len(rows) :].tolist()
        by_id = dict(zip(map(id, self.compiled.constraints), of_rows, strict=False))
        for key, factor in self.scan.row_factors.items():
            by_id[key] *= factor
        return by_id | dict(zip(map(id, self._design_variables), of_bounds, strict=False))

    def _equations_digest(self) -> bytes:
        return self._as_written.digest() + self._guards.astype(np.int32).tobytes()


def _values_of(design: Evaluation | None) -> Floats | None:
    if design is None or design.state is None or not math.isfinite(design.violation):
        return None
    values: Floats = design.state["values"]
    return values


def _warm_values(task: Task) -> Floats | None:
    """For a merged move, each value comes from the design that has moved it farther."""
    warm, origin, end = map(_values_of, (task.warm, *(task.merged_move or (None, None))))
    if warm is None or origin is None or end is None:
        return warm
    return np.where(np.abs(end - origin) > np.abs(warm - origin), end, warm)
