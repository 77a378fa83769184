"""A flowsheet as SQP sees it: each step is predicted from the sensitivities, then corrected."""

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.solvers.sqp import Sample
from pyomo_dsdavb.problem.interface import Job
from pyomo_dsdavb.problem.simulation.part import Part
from pyomo_dsdavb.problem.simulation.simulator import Flowsheet

_TRUSTED_PREDICTION = 5.0  # the largest relative change


class FeasiblePath:
    def __init__(self, flowsheet: Flowsheet, design: Ints, job: Job, is_near: bool) -> None:
        self._is_near = is_near
        self._flowsheet, self._design, self._job = flowsheet, design, job
        self._origins: list[Sample] = []  # the latest that was differentiated, and a later one

    def differentiate(self, sample: Sample) -> tuple[Floats, Floats] | None:
        if (found := self._flowsheet.linearize(sample.state)) is None:
            return None
        self._origins, self._linear = [sample], found
        return found.gradient, found.jacobian

    def evaluate(self, x: Floats) -> Sample | None:
        self._job.begin_simulation()
        size = np.abs(x) + np.abs(self._origins[0].x) + 1e-300
        origin = min(self._origins, key=lambda known: (np.abs(known.x - x) / size).sum()).state
        values = origin.copy()
        values[self._design] = x
        parts = zip(self._flowsheet.parts, self._linear.recoils, strict=True)
        is_converged = all(self._follow(part, recoils, origin, values) for part, recoils in parts)
        sample = self._flowsheet.sample(values) if is_converged else None
        self._job.failed_simulations += sample is None
        if sample is not None:
            self._origins[1:] = [sample]
        return sample

    def _follow(self, part: Part, recoils: Floats, origin: Floats, values: Floats) -> bool:
        system, deadline, start = part.system, self._job.deadline, values.take(part.columns)
        step = recoils @ (origin.take(part.inputs) - values.take(part.inputs))
        if np.abs(step / system.size(values)).max(initial=0) < _TRUSTED_PREDICTION:
            values[part.columns] = system.advance(start, step)
            if part.by_newton(values, deadline, is_step=True):
                return True
        values[part.columns] = start
        # Most often a composition front has moved by many stages.
        return not self._is_near and all(part.go_on(b, values, deadline) for b in part.blocks)
