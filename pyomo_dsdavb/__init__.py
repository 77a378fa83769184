"""A Pyomo solver for ordered discrete decisions: stage counts, feed stages, units in series.

Importing this package registers two solvers with Pyomo, and neither needs an executable:

hybrid_dsda
    A local search on a GDP or MINLP: discrete steepest descent (DSDA-VB) beside differential
    evolution (DETL). `help(SolverFactory("hybrid_dsda").solve)` lists its options.
dsda_ipopt
    Ipopt in this process, for a model with no discrete decisions.

The package's own names are:

Run
    What a solve found, with its tables, plots and report.
simulate
    Evaluates one design of your choice.
pareto, sweep
    The trade-off between two objectives; the best design for each value of a parameter.
Study
    What those two found.
Batch, Ranking
    Solves several models side by side; the flowsheets that `hybrid-dsda design` ranked.
Builder
    Wraps a function that builds a model for each structure, or choice of the discrete decisions.
BlackBox
    Wraps an outside simulator.
declare
    What the author of a unit model tells the solver.
draw
    Draws a chart of curves, points and regions, as the report does.
InputError
    What bad input raises.

Examples
--------
How many tanks in series convert 90 % of the feed at the least cost?

>>> import pyomo.environ as pyo
>>> import pyomo_dsdavb
>>> m = pyo.ConcreteModel()
>>> m.tanks = pyo.Var(domain=pyo.Integers, bounds=(1, 30))
>>> m.volume = pyo.Var(bounds=(0.01, 10))
>>> m.conversion = pyo.Constraint(expr=(1 + m.volume) ** m.tanks >= 10)
>>> m.cost = pyo.Objective(expr=m.tanks * (m.volume + 0.05))
>>> results = pyo.SolverFactory("hybrid_dsda").solve(m, seed=1)
>>> results.run.status, m.tanks.value, round(m.volume.value, 3)
('locallyOptimal', 8, 0.334)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyomo_dsdavb import declare
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._launcher import end_job_on_crash as _end_job_on_crash
from pyomo_dsdavb._version import __version__
from pyomo_dsdavb.plugin import hybrid, nlp  # noqa: F401 - they register themselves

if TYPE_CHECKING:
    from pyomo_dsdavb.plugin.batch import Batch
    from pyomo_dsdavb.plugin.ranking import Ranking
    from pyomo_dsdavb.plugin.run import Run
    from pyomo_dsdavb.plugin.simulate import simulate
    from pyomo_dsdavb.problem.callables.black_box import BlackBox
    from pyomo_dsdavb.problem.callables.builder import Builder
    from pyomo_dsdavb.report.figures.charts import draw
    from pyomo_dsdavb.studies.pareto import pareto
    from pyomo_dsdavb.studies.study import Study
    from pyomo_dsdavb.studies.sweep import sweep

__all__ = [
    "Batch",
    "BlackBox",
    "Builder",
    "InputError",
    "Ranking",
    "Run",
    "Study",
    "__version__",
    "declare",
    "draw",
    "pareto",
    "simulate",
    "sweep",
]

_end_job_on_crash()

# Loaded on first use: Pyomo imports this package for every `pyomo` command.
_MODULES = {
    "Batch": "plugin.batch",
    "Ranking": "plugin.ranking",
    "BlackBox": "problem.callables.black_box",
    "Builder": "problem.callables.builder",
    "Run": "plugin.run",
    "draw": "report.figures.charts",
    "simulate": "plugin.simulate",
    "Study": "studies.study",
    "pareto": "studies.pareto",
    "sweep": "studies.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
