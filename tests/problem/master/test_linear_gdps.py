"""Random linear GDPs against exact enumeration, and the enumeration against Pyomo's gdp.bigm."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import GDP_Error

import pyomo_dsdavb  # noqa: F401
from tests.problem.master.linear_gdps import LinearGdp

IN_CI, ALL, BATCH = 200, 5000, 25
BATCHES = [
    pytest.param(first, marks=[] if first < IN_CI else [pytest.mark.slow])
    for first in range(0, ALL, BATCH)
]


def by_big_m(gdp):
    """The optimum in plain units, where HiGHS's own tolerances are harmless."""
    # M is given, as Pyomo's own estimate cuts off solutions where it is negative in a nested row.
    transformation, big_m = pyo.TransformationFactory("gdp.bigm"), 20 * gdp.reach
    try:
        transformation.apply_to(m := gdp.model(has_units=False), bigM=big_m)
    except GDP_Error:  # it refuses some places of storage, such as on a sibling
        transformation.apply_to(m := gdp.model(has_units=False, is_flat=True), bigM=big_m)
    options = {"mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-8}
    results = pyo.SolverFactory("highs").solve(m, load_solutions=False, options=options)
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return None
    pyo.assert_optimal_termination(results)
    return results.problem.upper_bound if gdp.sense == pyo.minimize else results.problem.lower_bound


@pytest.mark.parametrize("first", BATCHES)
def test_the_status_and_the_optimum_are_those_of_enumeration(first):
    wrong = {}
    for seed in range(first, first + BATCH):
        gdp = LinearGdp(seed)
        run, best = pyo.SolverFactory("hybrid_dsda").solve(gdp.model()).run, gdp.optimum()
        expected = ("infeasible", None, None)
        if best is not None:
            negligible = 1e-8 * min(gdp.cost_units.values())  # where the costs cancel to zero
            expected = ("optimal", *[pytest.approx(best, rel=1e-6, abs=negligible)] * 2)
        if (run.status, run.objective, run.bound) != expected:
            wrong[seed] = run.status, run.objective, run.bound, best
    assert not wrong


@pytest.mark.parametrize("first", BATCHES)
def test_enumeration_reads_a_gdp_as_pyomo_does(first):
    gdps = [LinearGdp(seed) for seed in range(first, first + BATCH)]
    expected = [gdp.optimum(has_units=False) for gdp in gdps]
    assert list(map(by_big_m, gdps)) == pytest.approx(expected, abs=1e-3)
