"""What the search can learn from a model's equations: linearity, convexity, a master problem.

Each is derived when it is first needed.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from pyomo_dsdavb._arrays import Floats, Ints, Mask
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.numerics.compiler.tape import Columns
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.numerics.solvers.ipopt import OBJECTIVE_ROW
from pyomo_dsdavb.problem.master.master import Master, MasterSolution
from pyomo_dsdavb.problem.master.tangents import seems_convex
from pyomo_dsdavb.problem.model.compiled import CompiledModel
from pyomo_dsdavb.problem.routes.gdp import GdpProblem
from pyomo_dsdavb.search.points import Evaluation, MasterRequest, Outcome, Proposal, Structure


class ModelAlgebra:
    """`structure` gives the rows that hold at a structure, and values with its discrete ones."""

    def __init__(
        self,
        problem: GdpProblem,
        compiled: CompiledModel,
        guards: Ints,
        structure: Callable[[Structure], tuple[Mask, Floats]],
    ) -> None:
        self._problem, self._compiled, self._guards = problem, compiled, guards
        self._is_convex = lru_cache(maxsize=256)(lambda y: seems_convex(compiled, *structure(y)))
        self._has_nonconvex_nlp = False

    def is_convex(self, y: Structure) -> bool:
        self._has_nonconvex_nlp |= not self._is_convex(y)
        return self._is_convex(y)

    def is_conclusive(self, result: Evaluation) -> bool:
        """Whether another start would be wasted on an NLP that ended infeasible."""
        if result.outcome is not Outcome.INFEASIBLE:
            return result.outcome is Outcome.IMPOSSIBLE
        return not self._has_nonconvex_nlp and self.is_convex(result.y)

    def is_linear(self) -> bool:
        return _is_linear(self._compiled) and _is_linear(self._relaxed)

    def solve_master(self, request: MasterRequest, deadline: Deadline) -> MasterSolution:
        if self._master is None:
            return MasterSolution(Proposal(is_relaxation=True, is_finished=True))
        with np.errstate(all="ignore"):
            return self._master.solve(request, deadline)

    @cached_property
    def _relaxed(self) -> CompiledModel | None:
        """With derivatives by the discrete variables too, in the same columns."""
        if self._compiled.is_continuous.all():
            return self._compiled
        problem, columns = self._problem, Columns(lambda _: False)
        for variable in problem.variables:
            columns.add(variable)
        try:
            return CompiledModel(
                problem.scan, problem.objective, problem.clauses.algebraic, columns
            )
        except InputError:  # a limit of the compiler, which counts those variables now
            return None

    @cached_property
    def _master(self) -> Master | None:
        if self._relaxed is None:
            return None
        guards = self._guards[: self._relaxed.system.row_count]
        problem = self._problem
        return Master(self._relaxed, guards, problem.clauses, problem.space, problem.objective_size)


def _is_linear(model: CompiledModel | None) -> bool:
    if model is None:
        return False
    is_linear = model.system.is_linear
    return bool(is_linear[OBJECTIVE_ROW] and is_linear[model.is_constraint].all())
