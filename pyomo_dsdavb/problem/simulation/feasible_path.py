"""SQP over a simulation, as the answer to a task."""

from typing import Any

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.numerics.deadline import Expired
from pyomo_dsdavb.numerics.solvers.sqp import FEASIBLE, Ending, Sample, Simulation, minimize
from pyomo_dsdavb.problem.interface import Job
from pyomo_dsdavb.search.points import Box, Evaluation, Outcome, Structure, Task

_OUTCOMES = {
    Ending.STATIONARY: Outcome.STATIONARY,
    Ending.LEAST_VIOLATION: Outcome.INFEASIBLE,
    Ending.LEFT_EARLY: Outcome.PRUNED,
    Ending.ROUGH: Outcome.SIMULATED,
    Ending.FAILED: Outcome.FAILED,
}


def evaluated(y: Structure, sample: Sample, outcome: Outcome = Outcome.SIMULATED) -> Evaluation:
    violation = sample.violation if sample.violation > FEASIBLE else 0.0
    return Evaluation(y, sample.x, outcome, sample.objective, violation, {"values": sample.state})


class _Watched:
    """Shows the job each accepted iterate, so that an interrupted NLP loses nothing."""

    def __init__(self, simulation: Simulation, y: Structure, job: Job) -> None:
        self.evaluate = simulation.evaluate
        self._simulation, self._y, self._job = simulation, y, job

    def differentiate(self, sample: Sample) -> Any:
        self._job.offer(evaluated(self._y, sample))
        return self._simulation.differentiate(sample)


def _span(user: Box) -> Floats:
    span: Floats = user.likely.width + (user.width == 0)
    return span


def steer(
    simulation: Simulation, start: Sample, y: Structure, user: Box, job: Job, memory: Any
) -> Evaluation:
    """Move a random trial onto its active constraints, where the good feasible designs lie."""
    watched = _Watched(simulation, y, job)
    try:
        result = minimize(
            watched,
            start,
            user.lower,
            user.upper,
            _span(user),
            memory=memory,
            is_rough=True,
            objective_size=job.objective_size,
        )
    except Expired:  # any point on the way answers the trial
        return job.best or evaluated(y, start)
    return evaluated(y, result.sample)


def optimize(simulation: Simulation, start: Sample, task: Task, user: Box, job: Job) -> Evaluation:
    assert task.box is not None
    warm = task.warm.state if task.warm is not None and task.attempt.is_quick else None
    result = minimize(
        _Watched(simulation, task.y, job),
        start,
        task.box.lower,
        task.box.upper,
        _span(user),
        memory=warm,
        cutoff=task.cutoff,
        objective_size=job.objective_size,
        may_predict=task.may_predict,
    )
    answer = evaluated(task.y, result.sample, _OUTCOMES[result.ending])
    answer.predicted_objective = result.predicted_objective
    if result.ending is Ending.FAILED:
        answer.message = result.ending.value
    answer.state = {**(answer.state or {}), **result.memory}
    return answer
