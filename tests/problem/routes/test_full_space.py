"""NLPs in all variables: a steep start, which makes Ipopt scale the objective down."""

from unittest.mock import Mock

import pyomo.environ as pyo
import pytest

from pyomo_dsdavb.numerics.solvers.ipopt import solve_ipopt
from pyomo_dsdavb.problem.model import full_space
from tests.scripts.jobs import solve

STEEP = {  # the start, the bounds, the objective and its least value
    "exponential": (30, (-50, 50), lambda x, w: pyo.exp(x) + pyo.exp(-x) + w**2, 2),
    "large weight": (50, (-100, 100), lambda x, w: 1e8 * (x - 1) ** 2 + (w - 3) ** 4, 0),
    "beside a pole": (1e-6, (1e-6, 100), lambda x, w: 1 / x + x + (w - 3) ** 2, 2),
    "high power": (90, (-100, 100), lambda x, w: x**10 + x**2 + (w - 3) ** 4, 0),
}


def steep_model(name, sense=pyo.minimize):
    start, bounds, cost, least = STEEP[name]
    m = pyo.ConcreteModel()
    m.x, m.z = (pyo.Var(initialize=start, bounds=bounds) for _ in range(2))
    m.w, m.n = pyo.Var(initialize=1), pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    m.link = pyo.Constraint(expr=1e6 * m.w == 1e6 * (m.z - 1))
    m.cost = pyo.Objective(expr=int(sense) * (cost(m.x, m.w) + (m.n - 2) ** 2), sense=sense)
    return m, int(sense) * least


@pytest.mark.parametrize("name", STEEP)
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("options", [None, {"mumps_scaling": 77}], ids=["as it is", "Ipopt alone"])
@pytest.mark.parametrize("strategy", ["dsda_vb", "enumerate"])
def test_a_steep_start_does_not_end_an_nlp_early(name, sense, options, strategy):
    m, least = steep_model(name, sense)
    run = solve(m, strategy=strategy, nlp_options=options)
    assert (run.status, run.objective) == ("locallyOptimal", pytest.approx(least, abs=1e-6))


def test_a_users_own_scaling_is_kept(monkeypatch):
    monkeypatch.setattr(full_space, "solve_ipopt", ipopt := Mock(wraps=solve_ipopt))
    solve(steep_model("exponential")[0], nlp_options={"obj_scaling_factor": 0.5})
    assert {call.args[3].get("obj_scaling_factor", 0.5) for call in ipopt.mock_calls} == {0.5}


@pytest.mark.parametrize(("iterations", "status"), [(2, "feasible"), (50, "optimal")])
def test_a_gain_is_kept_but_counts_as_solved_only_if_ipopt_finishes(
    iterations, status, monkeypatch
):
    def cut_short(nlp, values, deadline, options, name):
        limit = {"max_iter": iterations} if "obj_scaling_factor" in options else {}
        return solve_ipopt(nlp, values, deadline, options | limit, name)

    m, _ = steep_model("exponential")
    m.n.fix(2)
    monkeypatch.setattr(full_space, "solve_ipopt", cut_short)
    run = solve(m, strategy="enumerate", nlp_options={"mumps_scaling": 77}, max_evaluations=1)
    assert run.status.lower().endswith(status)
    assert run.objective < 2.01  # the first solve ends at 2.07
