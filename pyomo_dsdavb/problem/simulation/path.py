"""A flowsheet as SQP sees it: each step is predicted from the sensitivities, then corrected."""

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints
from pyomo_dsdavb.numerics.solvers.sqp import Sample
from pyomo_dsdavb.problem.interface import Job
from pyomo_dsdavb.problem.simulation.simulator import Flowsheet
from pyomo_dsdavb.problem.simulation.subsystem import Subsystem

_TRUSTED_PREDICTION = 5.0  # a prediction with a larger relative change is no better than none


class FeasiblePath:
    """With `is_near`, a step fails if Newton alone cannot follow it, and SQP then shortens it."""

    def __init__(self, flowsheet: Flowsheet, design: Ints, job: Job, is_near: bool) -> None:
        self._is_near = is_near
        self._flowsheet, self._design, self._job = flowsheet, design, job
        self._origins: list[Sample] = []  # the latest that was differentiated, and a later one

    def differentiate(self, sample: Sample) -> tuple[Floats, Floats] | None:
        linearization = self._flowsheet.linearize(sample.state)
        if linearization is None:
            return None
        self._origins, self._sensitivities = [sample], linearization.sensitivities
        return linearization.gradient, linearization.jacobian

    def evaluate(self, x: Floats) -> Sample | None:
        self._job.begin_simulation()
        size = np.abs(x) + np.abs(self._origins[0].x) + 1e-300
        origin = min(self._origins, key=lambda known: (np.abs(known.x - x) / size).sum()).state
        values = origin.copy()
        values[self._design] = x
        pairs = zip(self._flowsheet.subsystems, self._sensitivities, strict=True)
        is_converged = all(self._follow(*pair, origin, values) for pair in pairs)
        sample = self._flowsheet.sample(values) if is_converged else None
        if sample is None:
            self._job.failed_simulations += 1
        else:
            self._origins[1:] = [sample]
        return sample

    def _follow(
        self, subsystem: Subsystem, sensitivities: Floats, origin: Floats, values: Floats
    ) -> bool:
        """Converge a subsystem whose inputs have moved from `origin` to `values`."""
        system, deadline = subsystem.system, self._job.deadline
        start = values.take(subsystem.columns)
        step = sensitivities @ (values.take(subsystem.inputs) - origin.take(subsystem.inputs))
        if np.abs(step / system.size(values)).max(initial=0) < _TRUSTED_PREDICTION:
            values[subsystem.columns] = system.advance(start, step)
            if subsystem.by_newton(values, deadline, is_predicted=True):
                return True
        values[subsystem.columns] = start
        if self._is_near:
            return False
        # Most often a composition front has moved by many stages.
        return all(subsystem.converge_block(block, values, deadline) for block in subsystem.blocks)
