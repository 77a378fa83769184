"""An outside simulator as a Python function."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb._errors import InputError, listing
from pyomo_dsdavb.numerics.sqp import Sample
from pyomo_dsdavb.problem import feasible_path
from pyomo_dsdavb.problem.interface import Findings, Job, Problem
from pyomo_dsdavb.problem.ranges import checked_box, function_name, require_callable
from pyomo_dsdavb.search.points import Evaluation, Outcome, Space, Structure, Task

_STEPS = (1e-6, 1e-4, 1e-3)  # of the range, by attempt: a noisy simulator needs the longer ones


class BlackBox:
    """`evaluate(point)` returns `(objective, [g, ...])`; the objective is minimised, g <= 0.

    It may raise, return NaN or hang: that point fails and the run goes on. After a solve,
    `point` is the best design, or None if none was feasible.
    """

    def __init__(
        self,
        evaluate: Callable[[dict[str, Any]], tuple[float, Sequence[float]]],
        discrete: Mapping[str, tuple[int, int]] | None = None,
        continuous: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        require_callable(evaluate, "evaluate")
        discrete, continuous = discrete or {}, continuous or {}
        boxes = (
            checked_box(discrete, "discrete", True),
            checked_box(continuous, "continuous", False),
        )
        if shared := discrete.keys() & continuous.keys():
            raise InputError(f"{listing(shared)} is both discrete and continuous. Keep one.")
        if not (discrete or continuous):
            raise InputError("The BlackBox has no variables. Pass discrete= or continuous=.")
        self.point: dict[str, Any] | None = None
        self._evaluate = evaluate
        self._space = Space(list(discrete), boxes[0], list(continuous), boxes[1])


class _Differences:
    """One structure of the simulator as SQP sees it."""

    def __init__(self, box: BlackBox, y: Structure, job: Job, attempt: int) -> None:
        self._box, self._y, self._job, self._attempt = box, y, job, min(attempt, len(_STEPS) - 1)
        self._size: int | None = None
        self.message = ""

    def evaluate(self, x: Floats) -> Sample | None:
        self._job.begin_simulation()
        self._job.failed_simulations += 1  # until it returns
        try:
            with self._job.deadline.enforced():
                answer = self._box._evaluate(_point(self._box._space, self._y, x))
        except Exception as error:  # a simulator's failure is an answer
            self.message = f"evaluate raised {type(error).__name__}: {error}"
            return None
        numbers = _numbers(answer)
        if not np.isfinite(numbers).all() or self._size not in (None, len(numbers)):
            self.message = "evaluate returned NaN, an infinity or a changing number of constraints"
            return None
        self._job.failed_simulations -= 1
        self._size = len(numbers)
        return Sample(x, float(numbers[0]), numbers[1:], numbers)

    def differentiate(self, sample: Sample) -> tuple[Floats, Floats] | None:
        user, slopes = self._box._space.continuous, np.zeros((len(sample.state), len(sample.x)))
        for index in np.flatnonzero(user.width):
            step = np.zeros(len(sample.x))
            step[index] = _STEPS[self._attempt] * user.width[index]
            ends = []
            for x in (sample.x + step, sample.x - step):
                # One side is enough, unless this is a retry.
                if (x == user.clip(x)).all() and (self._attempt or not ends):
                    ends += filter(None, [self.evaluate(x)])
            if not ends:
                return None
            first, second = [*ends, sample][:2]
            slopes[:, index] = (first.state - second.state) / (first.x[index] - second.x[index])
        return slopes[0], slopes[1:]


def _point(space: Space, y: Structure, x: Floats) -> dict[str, Any]:
    names = [*space.discrete_names, *space.continuous_names]
    return dict(zip(names, [*y, *x.tolist()], strict=True))


def _numbers(answer: Any) -> Floats:
    if answer is None:
        return np.array([math.nan])
    try:
        objective, constraints = answer
        return np.array([objective, *constraints], dtype=float)
    except (TypeError, ValueError):
        if isinstance(answer, float) and not math.isfinite(answer):
            return np.array([math.nan])
        raise InputError(
            f"The BlackBox's evaluate returned {answer!r:.80}. Return (objective, [g, ...])."
        ) from None


class BlackBoxProblem(Problem):
    """A state's `values` are what the simulator returned: the objective, then each g."""

    def __init__(self, box: BlackBox) -> None:
        self._box, self.space, self.name = box, box._space, function_name(box._evaluate)

    def _simulate(self, task: Task, job: Job) -> Evaluation:
        simulation = _Differences(self._box, task.y, job, 0)
        sample = simulation.evaluate(task.x)
        if sample is None:
            return Evaluation(task.y, task.x, Outcome.FAILED, message=simulation.message)
        return feasible_path.evaluated(task.y, sample)

    def _optimize(self, task: Task, job: Job) -> Evaluation:
        assert task.box is not None
        simulation = _Differences(self._box, task.y, job, task.attempt)
        sample = None if task.attempt > len(_STEPS) - 1 else simulation.evaluate(task.x)
        rng = np.random.default_rng([task.attempt, *map(abs, task.y)])
        for _ in range(4 * bool(task.attempt and task.x.size)):
            sample = sample or simulation.evaluate(rng.uniform(task.box.lower, task.box.upper))
        if sample is None:
            return Evaluation(task.y, task.x, Outcome.FAILED, message=simulation.message)
        if not task.x.size:
            result = feasible_path.evaluated(task.y, sample, Outcome.STATIONARY)
            result.outcome = result.outcome if result.is_feasible else Outcome.IMPOSSIBLE
            return result
        result = feasible_path.optimize(simulation, sample, task, self.space.continuous, job)
        if result.outcome is Outcome.FAILED and simulation.message:
            result.message = simulation.message
        return result

    def fingerprint(self) -> str:
        space = self.space
        ends = [
            np.ravel([box.lower, box.upper]).tolist() for box in (space.discrete, space.continuous)
        ]
        text = repr((self.name, space.discrete_names, space.continuous_names, ends))
        return hashlib.sha256(text.encode()).hexdigest()

    def inspect(self, design: Evaluation) -> Findings:
        """The simulator's own answer is the only evidence; calling it again could hang."""
        assert design.state is not None
        objective, *values = design.state["values"].tolist()
        constraints = [
            {"name": f"g[{index}]", "value": value, "lower": None, "upper": 0.0, "margin": -value, "shadow_price": None}
            for index, value in enumerate(values)
        ]  # fmt: skip
        constraints.sort(key=lambda entry: entry["margin"])
        return Findings(objective, max([0.0, *values]), design.is_feasible, constraints)

    def load(self, design: Evaluation) -> None:
        self._box.point = _point(self.space, design.y, design.x)
