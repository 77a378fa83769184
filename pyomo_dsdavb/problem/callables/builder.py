"""Models whose structure is fixed when they are built."""

import zlib
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb._errors import InputError, listing
from pyomo_dsdavb.numerics.deadline import Deadline, Expired
from pyomo_dsdavb.problem.callables.errors import ErrorLog
from pyomo_dsdavb.problem.callables.functions import fingerprint, function_name, require_callable
from pyomo_dsdavb.problem.callables.ranges import checked_box
from pyomo_dsdavb.problem.interface import Findings, Job, Problem
from pyomo_dsdavb.problem.model.compiled import start_values, variable_bounds
from pyomo_dsdavb.problem.routes.choice import model_problem
from pyomo_dsdavb.problem.routes.gdp import GdpProblem, ModelOptions
from pyomo_dsdavb.search.attempts import QUICK, Attempt, Start
from pyomo_dsdavb.search.points import Box, Evaluation, Outcome, Space, Structure, Task

_REPAIR_LIMIT = 20_000  # combinations; one that makes no sense costs next to nothing
_MODELS_KEPT = 12


class Builder:
    """A model that is built anew for each structure, to pass to `hybrid_dsda` or `simulate`.

    It suits models that fix their structure when built, such as IDAES's `TrayColumn`.

    Parameters
    ----------
    build : callable
        `build(**point)` returns a Pyomo model with an objective and no open discrete variable, or
        None for a combination that makes no sense. An exception fails only that structure, unless
        the first builds, spread over the ranges, all fail: then the solve raises it.
    ranges : dict
        `(low, high)` of each integer argument of `build`, by name. Both ends are included.
    initialize : callable, optional
        `initialize(model)` runs on a copy, only where no converged neighbour leads to a solution.
        It may fix variables or raise; only the values that it reaches are used.

    Attributes
    ----------
    model : Pyomo model or None
        The best model, solved, once a solve has found a design.
    point : dict or None
        Its arguments.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_dsdavb
    >>> def build(tanks):
    ...     m = pyo.ConcreteModel()
    ...     m.volume = pyo.Var(bounds=(0, 50))
    ...     m.conversion = pyo.Constraint(expr=(1 + m.volume) ** tanks >= 100)
    ...     m.cost = pyo.Objective(expr=tanks * (1 + m.volume))
    ...     return m
    >>> builder = pyomo_dsdavb.Builder(build, {"tanks": (1, 12)})
    >>> results = pyo.SolverFactory("hybrid_dsda").solve(builder)
    >>> builder.point, round(builder.model.volume.value, 2)
    ({'tanks': 5}, 1.51)
    """

    def __init__(
        self,
        build: Callable[..., Any],
        ranges: Mapping[str, tuple[int, int]],
        *,
        initialize: Callable[[Any], object] | None = None,
    ) -> None:
        self._box = checked_box(ranges, "ranges", True)
        require_callable(build, "build", **ranges)
        if initialize is not None:
            require_callable(initialize, "initialize", "model")
        self.model: Any = None
        self.point: dict[str, int] | None = None
        self._build, self._initialize, self._names = build, initialize, list(ranges)


class _Combinations(Space):
    """Only a call of `build` shows whether a combination makes sense."""

    def __init__(self, builder: Builder, makes_sense: Callable[[Structure], bool]) -> None:
        names, empty = builder._names, Box(np.zeros(0), np.zeros(0))
        families = [list(range(len(names)))]
        super().__init__(names, builder._box, [], empty, families=families, is_costly=True)
        self.has_user_function = True
        self._makes_sense = makes_sense

    def repair(self, y: Structure, order: list[int]) -> Structure | None:
        start = tuple(int(value) for value in self.discrete.clip(np.array(y)))
        nearby = islice(self._outward(start, order), _REPAIR_LIMIT)
        return next(filter(self._makes_sense, nearby), start)

    def _outward(self, start: Structure, order: list[int]) -> Iterator[Structure]:
        seen, waiting = {start}, deque([start])
        while waiting:
            y = waiting.popleft()
            yield y
            for index in reversed(order):
                for value in (y[index] - 1, y[index] + 1):
                    point = (*y[:index], value, *y[index + 1 :])
                    if point not in seen and self.contains(point):
                        seen.add(point)
                        waiting.append(point)


def _key(name: str) -> int:
    """A hash that, unlike Python's own, is the same in every process."""
    return zlib.crc32(name.encode()) << 31 ^ zlib.adler32(name.encode())


@dataclass
class _BuiltModel:
    model: Any
    problem: GdpProblem
    keys: Ints  # of the variables' names, which match them across structures and processes
    is_initialized: bool = False
    starts: set[Structure] = field(default_factory=set)  # the neighbours it was solved from

    def carried_over(self, state: dict[str, Any]) -> Floats:
        """A neighbour's values by name. A new variable takes that of the nearest index."""
        known = dict(zip(state["keys"].tolist(), state["values"].tolist(), strict=True))
        values = self.problem.initial.copy()
        for place, (variable, key) in enumerate(
            zip(self.problem.variables, self.keys.tolist(), strict=True)
        ):
            names = () if key in known else _nearby_names(variable.name)
            match = next((k for k in (key, *map(_key, names)) if k in known), None)
            if match is not None:
                values[place] = known[match]
        return values


def _nearby_names(name: str) -> list[str]:
    """The name with its first whole-number index moved ever farther, either way."""
    head, bracket, rest = name.partition("[")
    index, close, tail = rest.partition("]")
    if not index.isdigit():
        others = _nearby_names(tail) if tail else []
        return [f"{head}{bracket}{index}{close}{other}" for other in others]
    offsets = (sign * distance for distance in range(1, 33) for sign in (-1, 1))
    return [f"{head}[{int(index) + offset}]{tail}" for offset in offsets]


def _is_converged(design: Evaluation | None) -> bool:
    return (
        design is not None
        and design.state is not None
        and (design.is_feasible or design.outcome is Outcome.INFEASIBLE)
    )


class BuilderProblem(Problem):
    """`seconds` limits a call of `build` that belongs to no task."""

    def __init__(self, builder: Builder, options: ModelOptions, seconds: float | None) -> None:
        self._builder, self._options = builder, replace(options, design_vars=())
        self._seconds = seconds
        self.space = _Combinations(builder, self._makes_sense)
        self.name = function_name(builder._build)
        self._models: OrderedDict[Structure, _BuiltModel] = OrderedDict()
        self._unbuilt: dict[Structure, tuple[Outcome, str]] = {}
        self._best: Evaluation | None = None
        self._errors = ErrorLog(self.name)

    def _point(self, y: Structure) -> dict[str, int]:
        return dict(zip(self.space.discrete_names, y, strict=True))

    def _compiled(self, model: Any) -> _BuiltModel:
        if not isinstance(model, BlockData):
            raise InputError(
                f"{self.name} returned a {type(model).__name__}. Return a Pyomo model or None."
            )
        problem = model_problem(model, self._options)
        if problem.space.discrete_names and not problem.space.is_impossible:
            raise InputError(
                f"The model from {self.name} leaves {listing(problem.space.discrete_names)} open. "
                "Make each an argument of the Builder, or fix it."
            )
        self.sign, self.objective_name = problem.sign, problem.objective_name
        self.objective_size = min(self.objective_size, problem.objective_size)
        keys = np.array([_key(variable.name) for variable in problem.variables], dtype=np.int64)
        return _BuiltModel(model, problem, keys)

    def _get(self, y: Structure) -> _BuiltModel | None:
        """None where `_unbuilt` has the reason."""
        if y not in self._models and y not in self._unbuilt:
            self._build(y)
        if y in self._models:
            self._models.move_to_end(y)
        return self._models.get(y)

    def _build(self, y: Structure) -> None:
        try:
            model = self._builder._build(**self._point(y))
        except InputError:
            raise
        except Exception as error:  # most often a failed initialisation inside `build`
            self._unbuilt[y] = Outcome.FAILED, self._errors.add(error)
            return
        if model is None:
            self._unbuilt[y] = Outcome.IMPOSSIBLE, "makes no sense"
            return
        self._errors.add_success()
        # A `build` that changes one model in place has just overwritten the earlier structure.
        for earlier in [key for key, built in self._models.items() if built.model is model]:
            del self._models[earlier]
        if len(self._models) >= _MODELS_KEPT:
            del self._models[next(k for k in self._models if not self._best or k != self._best.y)]
        self._models[y] = self._compiled(model)

    def _makes_sense(self, y: Structure) -> bool:
        with suppress(Expired), Deadline(self._seconds).enforced():
            return self._get(y) is not None or self._unbuilt[y][0] is not Outcome.IMPOSSIBLE
        return True

    def _check_function(self, job: Job) -> None:
        for y, _ in self._errors.points_to_try(self.space):
            with job.deadline.enforced():
                self._get(y)
        self._errors.raise_if_all_failed()
        if self._errors.may_always_fail:  # no call has given a model, or raised
            self._require_a_model(job)

    def _require_a_model(self, job: Job) -> None:
        middle = tuple(int(value) for value in self.space.discrete.middle)
        with job.deadline.enforced():
            nearest = self.space.repair(middle, list(range(len(middle))))
        if nearest in self._unbuilt and self._unbuilt[nearest][0] is Outcome.IMPOSSIBLE:
            raise InputError(
                f"{self.name} returned None for every structure that was tried "
                f"({len(self._unbuilt)}). End it with `return model`. If it gives a model only in "
                "a small region, narrow the ranges or give a starting_point there."
            )

    def _simulate(self, task: Task, job: Job) -> Evaluation:
        raise AssertionError("with no design variables, every task is an NLP")

    def _optimize(self, task: Task, job: Job) -> Evaluation:
        with job.deadline.enforced():
            built = self._get(task.y)
        if built is None or built.problem.space.is_impossible:
            job.nlp_solves -= 1
            outcome, message = self._unbuilt.get(task.y, (Outcome.IMPOSSIBLE, ""))
            return Evaluation(task.y, task.x, outcome, message=message)
        values, attempt = self._start(built, task, job)
        warm = Evaluation((), task.x, Outcome.SIMULATED, 0.0, 0.0, {"values": values})
        result = built.problem._optimize(replace(task, y=(), warm=warm, attempt=attempt), job)
        if result.state is not None:
            result.state |= {"keys": built.keys}
        result = replace(result, y=task.y)
        if result.beats(self._best):
            self._best = result
        return result

    def _start(self, built: _BuiltModel, task: Task, job: Job) -> tuple[Floats, Attempt]:
        """A new neighbour's solution, else the model's own start; and the attempt to make of it."""
        is_due = task.attempt.start is Start.COLD and not built.is_initialized
        for neighbor in () if is_due else (task.warm, self._best):
            if neighbor and _is_converged(neighbor) and neighbor.y not in built.starts:
                built.starts.add(neighbor.y)
                return built.carried_over(neighbor.state or {}), QUICK
        if built.is_initialized:
            return built.problem.initial, task.attempt
        built.is_initialized = True
        self._initialize(built, job)
        return built.problem.initial, QUICK

    def _initialize(self, built: _BuiltModel, job: Job) -> None:
        """On a copy, as a routine that stops halfway leaves things fixed, inactive or added."""
        if self._builder._initialize is None:
            return
        variables, copies = built.problem.variables, dict[int, Any]()
        with job.deadline.enforced():
            scratch = built.model.clone(copies)
            with suppress(Exception):  # a failed initialisation still leaves a start worth trying
                self._builder._initialize(scratch)
        reached = [copies.get(id(variable), variable) for variable in variables]
        built.problem.initial[:] = start_values(reached, *variable_bounds(variables))

    def fingerprint(self) -> str:
        return fingerprint(self._builder._build, self.space)

    def _rebuilt(self, design: Evaluation) -> tuple[_BuiltModel, Evaluation]:
        built = self._get(design.y)
        if built is None:
            raise InputError(
                f"{self.name} gave a model for {self._point(design.y)} once, but not again: "
                f"{self._unbuilt[design.y][1]}. Make it depend on its arguments alone."
            )
        assert design.state is not None
        return built, replace(design, y=(), state={"values": built.carried_over(design.state)})

    def inspect(self, design: Evaluation) -> Findings:
        built, inner = self._rebuilt(design)
        return built.problem.inspect(inner)

    def load(self, design: Evaluation) -> None:
        built, inner = self._rebuilt(design)
        built.problem.load(inner)
        self._builder.model, self._builder.point = built.model, self._point(design.y)
