"""Which implementation solves a Pyomo model."""

from typing import Any

from pyomo_dsdavb.numerics.ipopt import BUNDLED, CYIPOPT
from pyomo_dsdavb.problem.foreign import ForeignProblem
from pyomo_dsdavb.problem.gdp import GdpProblem, ModelOptions
from pyomo_dsdavb.problem.model import ModelProblem


def model_problem(model: Any, options: ModelOptions) -> GdpProblem:
    is_compiled = options.nlp_solver in (BUNDLED, CYIPOPT)
    return ModelProblem(model, options) if is_compiled else ForeignProblem(model, options)
