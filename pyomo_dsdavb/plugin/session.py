"""One solve, from the user's target to the finished run."""

import math
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.execution.serial import run_serially
from pyomo_dsdavb.plugin.setup import make_problem, make_settings
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.report.progress import Progress
from pyomo_dsdavb.report.record import conclude
from pyomo_dsdavb.report.run import Run
from pyomo_dsdavb.search.coordinator import Coordinator
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import Evaluation


@dataclass
class Solved:
    run: Run
    problem: Problem
    design: Evaluation | None  # the best one that passed the final check

    def variable_values(self) -> list[tuple[Any, Any]]:
        pairs = [] if self.design is None else self.problem.assignment(self.design)
        return [(variable, value) for variable, value in pairs if not variable.is_logical_type()]


def solve(target: Any, config: Any) -> Solved:
    limits = config.time_limit, config.max_evaluations, config.evaluation_timeout
    budget = Budget(*(math.inf if limit is None else limit for limit in limits))
    problem = make_problem(target, config)
    settings = make_settings(problem, config)
    ledger = Ledger(budget.elapsed)
    progress = Progress(config.tee, problem, ledger)
    coordinator = Coordinator(problem.space, ledger, settings, lambda: budget.used(ledger))
    with threadpool_limits(1):
        stop_reason = run_serially(problem, coordinator, ledger, budget, progress.update)
    record, designs = conclude(problem, ledger, settings, stop_reason)
    run = Run(record, problem, designs)
    progress.close(run)
    return Solved(run, problem, designs[0] if run.objective is not None else None)
