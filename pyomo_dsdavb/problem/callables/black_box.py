"""An outside simulator as a Python function."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb._errors import InputError, listing
from pyomo_dsdavb.numerics.solvers.sqp import FEASIBLE, Sample
from pyomo_dsdavb.problem.callables.errors import ErrorLog
from pyomo_dsdavb.problem.callables.functions import fingerprint, function_name, require_callable
from pyomo_dsdavb.problem.callables.ranges import checked_box
from pyomo_dsdavb.problem.interface import Findings, Job, Problem
from pyomo_dsdavb.problem.model.magnitudes import TINY
from pyomo_dsdavb.problem.simulation import feasible_path
from pyomo_dsdavb.search.attempts import QUICK, Attempt
from pyomo_dsdavb.search.points import Evaluation, Outcome, Space, Structure, Task

_RANDOM_STARTS = 4  # where the simulator fails at the start
_RESOLUTION = 1e-8  # of a variable's size; the simulator is not asked about a smaller move
_BACK_OFF = 1e-6  # of a constraint's change over its variables' sizes


class BlackBox:
    """An outside simulator, to pass to `hybrid_dsda` or `simulate` in place of a model.

    Parameters
    ----------
    evaluate : callable
        `evaluate(point)` gets a dict of values by name and returns `(objective, [g, ...])`. The
        objective is minimised subject to each g <= 0; make g a smooth, signed margin. A call that
        raises or returns NaN fails only that point, as does one that outlasts the solver's
        `evaluation_timeout`. If the first calls, spread over the ranges, all raise alike, the solve
        raises that error.
    discrete : dict, optional
        `(low, high)` of each ordered whole number, by name. Both ends are included.
    continuous : dict, optional
        `(low, high)` of each real variable. Each costs two calls for every gradient.

    Attributes
    ----------
    point : dict or None
        The best design, once a solve has found one.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_dsdavb
    >>> def evaluate(point):
    ...     tanks, volume = point["tanks"], point["volume"]
    ...     return tanks * (1 + volume), [(1 + volume) ** -tanks - 0.01]
    >>> box = pyomo_dsdavb.BlackBox(evaluate, {"tanks": (1, 8)}, {"volume": (0, 50)})
    >>> results = pyo.SolverFactory("hybrid_dsda").solve(box)
    >>> box.point["tanks"], round(box.point["volume"], 2)
    (5, 1.51)
    """

    def __init__(
        self,
        evaluate: Callable[[dict[str, Any]], tuple[float, Sequence[float]]],
        discrete: Mapping[str, tuple[int, int]] | None = None,
        continuous: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        require_callable(evaluate, "evaluate", "point")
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
        self._space.has_user_function = True


class _OneStructure:
    """One structure of the simulator, with derivatives by differences."""

    def __init__(
        self, box: BlackBox, errors: ErrorLog, y: Structure, job: Job, attempt: Attempt = QUICK
    ) -> None:
        self._box, self._errors, self._y, self._job = box, errors, y, job
        self._step = attempt.difference_step
        self._count: int | None = None
        self._slopes: tuple[bytes, Floats | None] = b"", None
        self.message = ""

    def sizes(self, x: Floats) -> Floats:
        width = self._box._space.continuous.width
        return np.clip(np.abs(x), 0.02 * width, width)

    def run(self, x: Floats) -> Floats | None:
        """The objective, then each g."""
        self._job.begin_simulation()
        self._job.failed_simulations += 1  # until it returns
        try:
            with self._job.deadline.enforced():
                answer = self._box._evaluate(_point(self._box._space, self._y, x))
        except Exception as error:  # a simulator's failure is an answer
            self.message = self._errors.add(error)
            return None
        self._errors.add_success()
        numbers = _numbers(answer)
        is_finite = all(map(math.isfinite, numbers.tolist()))
        if not is_finite or self._count not in (None, len(numbers)):
            self.message = "evaluate returned NaN, an infinity or a changing number of constraints"
            return None
        self._job.failed_simulations -= 1
        self._count = len(numbers)
        return numbers

    def slopes(self, x: Floats, numbers: Floats) -> Floats | None:
        if self._slopes[0] != x.tobytes():
            columns = [self._slope(x, numbers, index) for index in range(len(x))]
            is_whole = all(column is not None for column in columns)
            self._slopes = x.tobytes(), np.array(columns).T if is_whole else None
        return self._slopes[1]

    def _slope(self, x: Floats, numbers: Floats, index: int) -> Floats | None:
        """From a parabola through two more points; one-sided at a bound or beside a failure."""
        step = self._step * self.sizes(x) * (np.arange(len(x)) == index)
        if not step[index]:
            return np.zeros(len(numbers))
        secants: dict[int, Floats] = {}
        for times in (1, -1, 2, -2):
            point = x + times * step
            is_inside = (point == self._box._space.continuous.clip(point)).all()
            shifted = self.run(point) if len(secants) < 2 and is_inside else None
            if shifted is not None:
                secants[times] = (shifted - numbers) / (times * step[index])
        if len(secants) < 2:
            return next(iter(secants.values()), None)
        (a, first), (b, second) = secants.items()
        return (b * first - a * second) / (b - a)


class _BackedOff:
    """The simulator as SQP sees it.

    SQP aims at g = 0 and accepts g up to `FEASIBLE`. If strict, each g is mapped so that SQP aims
    at `-back_off` and accepts 0. Otherwise it aims at 0 and accepts `back_off`.
    """

    def __init__(self, simulator: _OneStructure, back_off: Floats, is_strict: bool) -> None:
        self._simulator, self._is_strict, self._is_flat = simulator, is_strict, back_off == 0
        self._factors = np.divide(
            FEASIBLE, back_off, out=np.ones(len(back_off)), where=back_off > 0
        )
        self._base: Sample | None = None

    def sample(self, x: Floats, numbers: Floats) -> Sample:
        g = numbers[1:]
        shifts = np.zeros(len(g))
        if self._is_strict:
            shifts = FEASIBLE * np.select([g > 0, self._is_flat], [2.0, 0.0], 1.0)
        return Sample(x, float(numbers[0]), self._factors * g + shifts, numbers)

    def evaluate(self, x: Floats) -> Sample | None:
        base = self._base
        if base and (np.abs(x - base.x) <= _RESOLUTION * self._simulator.sizes(x)).all():
            return base
        numbers = self._simulator.run(x)
        return None if numbers is None else self.sample(x, numbers)

    def differentiate(self, sample: Sample) -> tuple[Floats, Floats] | None:
        self._base, slopes = sample, self._simulator.slopes(sample.x, sample.state)
        return None if slopes is None else (slopes[0], self._factors[:, None] * slopes[1:])


def _outputs(design: Evaluation) -> Floats:
    assert design.state is not None
    outputs: Floats = design.state["values"]
    return outputs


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
        self._errors = ErrorLog("evaluate")
        self._largest_objective = 0.0

    def _evaluation(self, y: Structure, x: Floats, numbers: Floats, outcome: Outcome) -> Evaluation:
        objective, *constraints = numbers.tolist()
        self._largest_objective = max(self._largest_objective, abs(objective))
        is_tiny = 0 < self._largest_objective < TINY
        self.objective_size = self._largest_objective if is_tiny else 1.0
        violation = math.hypot(*[g for g in constraints if g > 0])
        return Evaluation(y, x, outcome, objective, violation, {"values": numbers})

    def _check_function(self, job: Job) -> None:
        for y, x in self._errors.points_to_try(self.space):
            if not job.may_simulate:
                return
            _OneStructure(self._box, self._errors, y, job).run(x)
        self._errors.raise_if_all_failed()

    def _simulate(self, task: Task, job: Job) -> Evaluation:
        simulator = _OneStructure(self._box, self._errors, task.y, job, task.attempt)
        if (numbers := simulator.run(task.x)) is None:
            return Evaluation(task.y, task.x, Outcome.FAILED, message=simulator.message)
        return self._evaluation(task.y, task.x, numbers, Outcome.SIMULATED)

    def _optimize(self, task: Task, job: Job) -> Evaluation:
        assert task.box is not None
        simulator, x = _OneStructure(self._box, self._errors, task.y, job, task.attempt), task.x
        numbers = None if x.size and task.attempt.is_second_opinion else simulator.run(x)
        rng = task.attempt.random(task.y)
        for _ in range(_RANDOM_STARTS if x.size and not task.attempt.is_quick else 0):
            if numbers is None:
                x = rng.uniform(task.box.lower, task.box.upper)
                numbers = simulator.run(x)
        if numbers is None:
            return Evaluation(task.y, task.x, Outcome.FAILED, message=simulator.message)
        if not x.size:
            outcome = Outcome.IMPOSSIBLE if (numbers[1:] > 0).any() else Outcome.STATIONARY
            return self._evaluation(task.y, x, numbers, outcome)
        result = self._evaluation(task.y, x, numbers, Outcome.FAILED)
        job.objective_size = self.objective_size
        job.offer(result)
        if (slopes := simulator.slopes(x, numbers)) is not None:
            back_off = _BACK_OFF * np.linalg.norm(slopes[1:] * simulator.sizes(x), axis=1)
            result = self._descend(simulator, back_off, result, task, job)
        if result.outcome is Outcome.FAILED and simulator.message:
            result.message = simulator.message
        return result

    def _descend(
        self, simulator: _OneStructure, back_off: Floats, result: Evaluation, task: Task, job: Job
    ) -> Evaluation:
        """Where the constraints leave no room to back off, as in an equation, tolerate instead."""
        for is_strict in (True, False):
            margins = _BackedOff(simulator, back_off, is_strict)
            start = margins.sample(result.x, _outputs(result))
            result = feasible_path.optimize(margins, start, task, self.space.continuous, job)
            g = _outputs(result)[1:]
            if not result.is_feasible:  # in the user's units, so that structures compare
                result.violation = float(np.linalg.norm(np.maximum(g, 0)))
            has_no_room = (g <= 100 * back_off).all() and (g > -back_off / 2).any()
            if result.outcome in (Outcome.STATIONARY, Outcome.PRUNED) or not has_no_room:
                break
        return result

    def fingerprint(self) -> str:
        return fingerprint(self._box._evaluate, self.space)

    def inspect(self, design: Evaluation) -> Findings:
        """The simulator's own answer is the only evidence; calling it again could hang."""
        objective, *values = _outputs(design).tolist()
        constraints = [
            {
                "name": f"g[{index}]",
                "value": value,
                "lower": None,
                "upper": 0.0,
                "margin": -value,
                "shadow_price": None,
            }
            for index, value in enumerate(values)
        ]
        constraints.sort(key=lambda entry: entry["margin"])
        return Findings(objective, max([0.0, *values]), design.is_feasible, constraints)

    def load(self, design: Evaluation) -> None:
        self._box.point = _point(self.space, design.y, design.x)
