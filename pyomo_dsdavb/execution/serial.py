"""Both searches in turn, in this process."""

from collections.abc import Callable
from dataclasses import replace

from pyomo_dsdavb.execution.budget import Budget
from pyomo_dsdavb.numerics.deadline import Deadline
from pyomo_dsdavb.problem.interface import Problem
from pyomo_dsdavb.search.coordinator import Coordinator
from pyomo_dsdavb.search.ledger import Ledger


def run_serially(
    problem: Problem,
    coordinator: Coordinator,
    ledger: Ledger,
    budget: Budget,
    on_result: Callable[[], None],
) -> str:
    """Return the stop reason."""
    while not (reason := coordinator.stop_reason or budget.stop_reason(ledger)):
        if task := coordinator.ask():
            task = replace(task, allowance=budget.max_evaluations - ledger.evaluations)
            coordinator.tell(task, problem.evaluate(task, Deadline(budget.seconds_for_task())))
            on_result()
    return reason
