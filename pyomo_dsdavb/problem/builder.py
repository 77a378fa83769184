"""Models whose structure is fixed when they are built."""

import hashlib
import math
import zlib
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb._errors import InputError, listing
from pyomo_dsdavb.problem.gdp import GdpProblem, ModelOptions
from pyomo_dsdavb.problem.interface import Findings, Job, Problem
from pyomo_dsdavb.problem.ranges import checked_box, function_name, require_callable
from pyomo_dsdavb.problem.routes import model_problem
from pyomo_dsdavb.search.points import Box, Evaluation, Outcome, Space, Structure, Task

_MODELS_KEPT = 12


class Builder:
    """`build(**point)` returns a Pyomo model, or None for a combination that makes no sense.

    `initialize(model)`, if given, runs only where no converged neighbour leads to a solution,
    and may raise. After a solve, `model` is the best model, solved, and `point` its arguments.
    """

    def __init__(
        self,
        build: Callable[..., Any],
        ranges: Mapping[str, tuple[int, int]],
        *,
        initialize: Callable[[Any], object] | None = None,
    ) -> None:
        require_callable(build, "build")
        if initialize is not None:
            require_callable(initialize, "initialize")
        box, empty = checked_box(ranges, "ranges", True), Box(np.zeros(0), np.zeros(0))
        self.model: Any = None
        self.point: dict[str, int] | None = None
        self._build, self._initialize = build, initialize
        self._space = Space(
            list(ranges), box, [], empty, families=[list(range(len(ranges)))], is_costly=True
        )


def _key(name: str) -> int:
    return zlib.crc32(name.encode()) << 31 ^ zlib.adler32(name.encode())


@dataclass
class _Built:
    model: Any
    problem: GdpProblem
    keys: Ints  # of the variables' names, which match them across structures and processes
    is_initialized: bool = False

    def carried_over(self, state: dict[str, Any]) -> Floats:
        """A neighbour's values by name. A new variable takes that of the next lower index."""
        known = dict(zip(state["keys"].tolist(), state["values"].tolist(), strict=True))
        values = self.problem.initial.copy()
        for place, (variable, key) in enumerate(
            zip(self.problem.variables, self.keys.tolist(), strict=True)
        ):
            names = () if key in known else _lower_names(variable.name)
            match = next((k for k in (key, *map(_key, names)) if k in known), None)
            if match is not None:
                values[place] = known[match]
        return values


def _lower_names(name: str) -> list[str]:
    head, bracket, rest = name.partition("[")
    index, close, tail = rest.partition("]")
    if not index.isdigit():
        return (
            [f"{head}{bracket}{index}{close}{other}" for other in _lower_names(tail)]
            if tail
            else []
        )
    offsets = (sign * distance for distance in range(1, 33) for sign in (-1, 1))
    return [f"{head}[{int(index) + offset}]{tail}" for offset in offsets]


class BuilderProblem(Problem):
    def __init__(self, builder: Builder, options: ModelOptions) -> None:
        self._builder, self._options = builder, replace(options, design_vars=())
        self.space, self.name = builder._space, function_name(builder._build)
        self._built: OrderedDict[Structure, _Built | None] = OrderedDict()

    def _point(self, y: Structure) -> dict[str, int]:
        return dict(zip(self.space.discrete_names, y, strict=True))

    def _compiled(self, model: Any) -> _Built:
        problem = model_problem(model, self._options)
        if problem.space.discrete_names:
            raise InputError(
                f"The model from {self.name} leaves {listing(problem.space.discrete_names)} open. "
                "Make each an argument of the Builder, or fix it."
            )
        return _Built(
            model, problem, np.array([_key(v.name) for v in problem.variables], dtype=np.int64)
        )

    def _get(self, y: Structure) -> _Built | None:
        if y not in self._built:
            model = self._builder._build(**self._point(y))
            self._built[y] = None if model is None else self._compiled(model)
            if len(self._built) > _MODELS_KEPT:
                self._built.popitem(last=False)
        self._built.move_to_end(y)
        return self._built[y]

    def _simulate(self, task: Task, job: Job) -> Evaluation:
        raise AssertionError("with no design variables, every task is an NLP")

    def _optimize(self, task: Task, job: Job) -> Evaluation:
        state = (
            task.warm.state if task.warm is not None and task.warm.violation < math.inf else None
        )
        try:
            with job.deadline.enforced():
                built = self._get(task.y)
        except InputError:
            raise
        except Exception as error:  # most often a failed initialisation inside `build`
            message = f"{self.name} raised {type(error).__name__}: {error}"
            return Evaluation(task.y, task.x, Outcome.FAILED, message=message)
        if built is None:
            return Evaluation(task.y, task.x, Outcome.IMPOSSIBLE, message="makes no sense")
        warm = None
        if state is not None and task.attempt != 1:
            warm = Evaluation(
                (), task.x, Outcome.SIMULATED, 0.0, 0.0, {"values": built.carried_over(state)}
            )
        else:
            built = self._built[task.y] = self._initialized(built, job)
        attempt = 0 if task.attempt < 2 + (warm is None) else task.attempt - 1
        result = built.problem._optimize(replace(task, y=(), warm=warm, attempt=attempt), job)
        if result.state is not None:
            result.state |= {"keys": built.keys}
        self.sign = built.problem.sign
        return replace(result, y=task.y)

    def _initialized(self, built: _Built, job: Job) -> _Built:
        initialize = self._builder._initialize
        if initialize is None or built.is_initialized:
            return built
        variables = built.problem.variables
        try:
            with job.deadline.enforced():
                initialize(built.model)
        except Exception:  # a failed initialisation still leaves a start worth trying
            for variable in variables:
                variable.unfix()
        built.problem.restart_from_model()
        built.is_initialized = True
        return built

    def fingerprint(self) -> str:
        box = self.space.discrete
        text = repr((self.name, self.space.discrete_names, box.lower.tolist(), box.upper.tolist()))
        return hashlib.sha256(text.encode()).hexdigest()

    def _own(self, design: Evaluation) -> tuple[_Built, Evaluation]:
        built = self._get(design.y)
        assert built is not None and design.state is not None
        self.sign, self.objective_name = built.problem.sign, built.problem.objective_name
        return built, replace(design, y=(), state={"values": built.carried_over(design.state)})

    def inspect(self, design: Evaluation) -> Findings:
        built, inner = self._own(design)
        return built.problem.inspect(inner)

    def load(self, design: Evaluation) -> None:
        built, inner = self._own(design)
        built.problem.load(inner)
        self._builder.model, self._builder.point = built.model, self._point(design.y)
