"""Work on its way to a spawned worker. Compiled code cannot travel, so its recipe does."""

from dataclasses import dataclass

from pyomo.common.gc_manager import PauseGC

from pyomo_dsdavb._text import one_line
from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.transport import Work
from pyomo_dsdavb.execution.workers.processes import StartError
from pyomo_dsdavb.execution.workers.spawning import pickling


@dataclass
class PickledWork:
    recipe: bytes
    fingerprint: str
    budget: Budget  # its clock is the same in all processes of a machine

    @classmethod
    def of(cls, work: Work, budget: Budget) -> "PickledWork":
        """Raises `Expired` if the run ends first."""
        try:
            recipe = pickling.dumps(work.recipe(), budget.deadline().check)
        except Exception as error:
            raise StartError(
                f"'{work.name}' cannot be pickled for the workers ({_cause(error)}). Keep "
                "open files, locks and connections out of the model and of what your function "
                "refers to: create them inside the function, or in a module that it imports."
            ) from None
        return cls(recipe, work.fingerprint(), budget)

    def load(self) -> Work:
        try:
            with PauseGC():
                work: Work = pickling.loads(self.recipe)()
            fingerprint = work.fingerprint()
        except BaseException as error:
            raise StartError(
                f"A worker cannot load the problem ({_cause(error)}). See that a new Python "
                "process can import the modules that it uses."
            ) from None
        if fingerprint != self.fingerprint:
            raise StartError(
                f"A worker's copy of '{work.name}' differs from the original. Workers import "
                "your modules afresh, so pass data as arguments, not by changing a module's values."
            )
        return work


def _cause(error: BaseException) -> str:
    return one_line(f"{type(error).__name__}: {error}")
