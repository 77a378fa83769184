"""Bad input names its culprit, and neither it nor a run without a design changes the model."""

import pyomo.environ as pyo
import pytest
from pyomo import dae
from pyomo.core.expr.numeric_expr import UnaryFunctionExpression
from pyomo.gdp import Disjunct, Disjunction
from pyomo.network import Arc, Port

from pyomo_dsdavb import InputError


def model():
    m = pyo.ConcreteModel()
    m.x, m.w = pyo.Var(bounds=(0, 4), initialize=3), pyo.Var()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 3), initialize=2)
    m.flag = pyo.BooleanVar()
    m.either = Disjunction(expr=[[m.x <= 1], [m.x >= 2]])
    m.follows = pyo.LogicalConstraint(expr=m.flag.equivalent_to(m.n >= 2))
    m.link = pyo.Constraint(expr=m.w == m.n * m.x)
    m.cost = pyo.Objective(expr=(m.w - 5) ** 2 + m.n)
    m.n.stale = True
    return m


def snapshot(m):
    everything = m.component_data_objects(descend_into=(pyo.Block, Disjunct))
    fields = ("_value", "fixed", "stale", "active", "_lb", "_ub")
    return [
        (item.name, [repr(getattr(item, field, None)) for field in fields])
        for item in everything
        if hasattr(item, "name") and item.ctype is not pyo.Param
    ]


def adding(**components):
    def change(m):
        for name, make in components.items():
            m.add_component(name, make(m))

    return change


def bound(expression):
    return lambda m: pyo.Constraint(expr=expression(m) <= 9)


def unset(m):
    return pyo.Param(mutable=True)


def inactive_but_not_false(m):
    m.either.disjuncts[0].deactivate()
    m.either.disjuncts[0].indicator_var.unfix()


def nested_in_two_places(m):
    first, second = m.either.disjuncts
    m.other = Disjunct()
    first.again = Disjunction(expr=[second, m.other])


def too_many_decisions(m):
    m.y = pyo.Var(range(1001), domain=pyo.Binary)
    m.cost.expr += sum(m.y.values())
    return {"strategy": "paper"}


BAD_MODELS = {
    "no active objective": lambda m: m.cost.deactivate(),
    "'cost', 'second' are all active": adding(second=lambda m: pyo.Objective(expr=m.x)),
    "'bad' holds the unsupported expression 'erf'": adding(
        bad=bound(lambda m: UnaryFunctionExpression((m.x,), "erf", abs))
    ),
    "'bad' holds the unsupported expression 'CountIf": adding(
        bad=bound(lambda m: m.n + pyo.count_if(m.flag))
    ),
    "'bad' calls the ExternalFunction .* nlp_solver=": adding(
        f=lambda m: pyo.ExternalFunction(abs), bad=bound(lambda m: m.f(m.x))
    ),
    "'p' in 'bad' .* no value": adding(p=unset, bad=bound(lambda m: m.p * m.x)),
    "'q' in 'bad' .* no value": adding(q=unset, bad=bound(lambda m: m.q * m.n)),
    "bounds of 'bad' are not numbers": adding(
        p=unset, bad=lambda m: pyo.Constraint(expr=m.x <= m.p)
    ),
    "bounds of 'range' are not numbers": adding(
        range=lambda m: pyo.Constraint(expr=pyo.inequality(m.x, m.w, m.n))
    ),
    "bounds of 'v' are not numbers": adding(
        p=unset, v=lambda m: pyo.Var(bounds=(0, m.p)), uses=bound(lambda m: m.v)
    ),
    "'bad' uses an Expression that was never set": adding(
        e=lambda m: pyo.Expression(), bad=bound(lambda m: m.e + m.x)
    ),
    "'w' in 'cost' is fixed .* no value": lambda m: m.w.fix(),
    "'flag' is fixed but has no value": lambda m: m.flag.fix(),
    "domain of 'v'": adding(
        s=lambda m: pyo.Set(initialize=[1, 2, 5]),
        v=lambda m: pyo.Var(domain=m.s),
        uses=bound(lambda m: m.v * m.x),
    ),
    "'bad' compares 'x'": adding(
        bad=lambda m: pyo.LogicalConstraint(expr=m.flag.implies(m.x >= 1))
    ),
    "'either' can choose .* which is deactivated": inactive_but_not_false,
    "is in two disjunctions that are nested differently": nested_in_two_places,
    "'bad' has no disjuncts": adding(bad=lambda m: Disjunction(expr=[])),
    "Arc 'pipe' is not expanded": adding(
        out=lambda m: Port(initialize={"f": m.x}),
        into=lambda m: Port(initialize={"f": m.w}),
        pipe=lambda m: Arc(source=m.out, destination=m.into),
    ),
    "'rate' is not discretised": adding(
        t=lambda m: dae.ContinuousSet(bounds=(0, 1)),
        c=lambda m: pyo.Var(m.t),
        rate=lambda m: dae.DerivativeVar(m.c),
    ),
    "SOSConstraint 'bad'": adding(
        v=lambda m: pyo.Var([1, 2]), bad=lambda m: pyo.SOSConstraint(var=m.v, sos=1)
    ),
}
BAD_OPTIONS = {
    "integer 'n' is unbounded": lambda m: m.n.setub(None) or {"strategy": "enumerate"},
    "more than 1000 independent discrete decisions": too_many_decisions,
    "no option 'sead'. Did you mean 'seed'": lambda m: {"sead": 1},
    "seed=-1 is not valid": lambda m: {"seed": -1},
    "time_limit='soon'": lambda m: {"time_limit": "soon"},
    "strategy='fast' .* 'hybrid'": lambda m: {"strategy": "fast"},
    "tee='loud'": lambda m: {"tee": "loud"},
    "design variable 'w' is unbounded": lambda m: {"design_vars": [m.w]},
    "design_vars: 'n' is not a free continuous": lambda m: {"design_vars": [m.n]},
    "design_vars: 'link' is not a free continuous": lambda m: {"design_vars": [m.link]},
    "no component 'z'": lambda m: {"design_vars": ["z"]},
    "external_vars: 'x' is not an integer": lambda m: {"external_vars": [m.x]},
    "external_vars: 'follows' is not": lambda m: {"external_vars": [m.follows]},
    "external_vars: 3 is no Pyomo component": lambda m: {"external_vars": [3]},
    "'n' is listed twice": lambda m: {"external_vars": [m.n, m.n]},
    "must hold only Booleans": lambda m: {"external_vars": [[m.flag, m.x]]},
    "'n' belongs to another model": lambda m: {"external_vars": [model().n]},
    "starting_point has 3 values": lambda m: {"starting_point": [1, 1, 1]},
    "starting_point: 'm' is no decision": lambda m: {"starting_point": {"m": 1}},
    "nlp_solver='no_such_solver' is not available": lambda m: {"nlp_solver": "no_such_solver"},
    "option tolerance=1": lambda m: {"nlp_options": {"tolerance": 1}},
    "option max_iter=-3(?#cyipopt)": lambda m: {
        "nlp_options": {"max_iter": -3},
        "nlp_solver": "cyipopt",
    },
}


def assert_refused(m, message, **options):
    before = snapshot(m)
    with pytest.raises(InputError, match=message):
        pyo.SolverFactory("hybrid_dsda").solve(m, **options)
    assert snapshot(m) == before


@pytest.mark.parametrize("message", BAD_MODELS)
def test_bad_models(message):
    m = model()
    BAD_MODELS[message](m)
    assert_refused(m, message)


@pytest.mark.parametrize("message", BAD_OPTIONS)
def test_bad_options(message):
    m = model()
    assert_refused(m, message, **BAD_OPTIONS[message](m))


def test_design_variables_that_leave_a_system_that_is_not_square():
    m = model()
    m.w.bounds = 0, 20
    m.twice = pyo.Constraint([1, 2], rule=lambda m, i: m.x == i * m.w)
    assert_refused(m, "over-determined: .*'link'.* only 2 of them", design_vars=[m.x, m.w])
    m.del_component(m.twice)
    m.slack = pyo.Var()
    m.cost.expr += m.slack**2
    assert_refused(m, "no equation is left for 'slack'", design_vars=[m.x])


@pytest.mark.parametrize(
    ("target", "message"),
    [(pyo.AbstractModel(), "create_instance"), ("m.py", "Cannot solve a str")],
)
def test_what_is_no_model(target, message):
    with pytest.raises(InputError, match=message):
        pyo.SolverFactory("hybrid_dsda").solve(target)


INFEASIBLE = {
    "logic": (lambda m: m.n >= 4, "infeasible"),
    "bounds": (lambda m: m.x >= 5, "infeasible"),
    "linear": (lambda m: m.w + m.x >= 17, "infeasible"),
    "nonlinear": (lambda m: m.x**2 + m.w**2 <= -1, "noSolution"),
    "barely": (lambda m: pyo.exp(m.x) <= 1 - 1e-5, "noSolution"),
    "undefined": (lambda m: pyo.log(-1 - m.x) <= 0, "noSolution"),
}


@pytest.mark.parametrize("route", [{}, {"design_vars": ["x"]}, {"nlp_solver": "pounce_v2"}])
@pytest.mark.parametrize("kind", INFEASIBLE)
def test_an_infeasible_model_never_comes_back_feasible_and_keeps_its_values(kind, route):
    import pyomo_pounce  # noqa: F401

    m = model()
    expression, status = INFEASIBLE[kind]
    m.impossible = pyo.Constraint(expr=expression(m))
    before = snapshot(m)
    run = pyo.SolverFactory("hybrid_dsda").solve(m, max_evaluations=150, **route).run
    assert run.status in ({status, "noSolution"} if route else {status})
    assert run.objective is None
    assert snapshot(m) == before


def test_a_design_that_is_not_loaded_leaves_the_stale_flags_of_an_earlier_solve():
    m, solver = model(), pyo.SolverFactory("hybrid_dsda")
    m.unused = pyo.Var(initialize=1)
    solver.solve(m)
    assert (m.unused.stale, m.n.stale, m.flag.stale) == (True, False, False)
    m.cost.expr -= 50 * m.n
    before = snapshot(m)
    assert solver.solve(m, load_solutions=False).run.discrete["n"] != m.n.value
    assert snapshot(m) == before
