"""The structures that the solver sees against truth tables, and the decisions that it finds."""

from itertools import pairwise, product

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.gdp import Disjunct, Disjunction

from pyomo_dsdavb import declare
from pyomo_dsdavb.problem.routes.choice import model_problem
from pyomo_dsdavb.problem.routes.gdp import ModelOptions
from pyomo_dsdavb.search.moves import valid_structures

# name: (Pyomo's operator, the truth function)
PAIRS = {
    "and": (pyo.land, lambda a, b: a and b),
    "or": (pyo.lor, lambda a, b: a or b),
    "xor": (pyo.xor, lambda a, b: a != b),
    "implies": (pyo.implies, lambda a, b: b or not a),
    "equivalent": (pyo.equivalent, lambda a, b: a == b),
    "nand": (lambda a, b: pyo.lnot(pyo.land(a, b)), lambda a, b: not (a and b)),
}
COUNTS = {
    "exactly": (pyo.exactly, lambda n, *truths: sum(truths) == n),
    "atmost": (pyo.atmost, lambda n, *truths: sum(truths) <= n),
    "atleast": (pyo.atleast, lambda n, *truths: sum(truths) >= n),
}
ATOMS = {
    **{f"b{i}": lambda b, j, k, i=i: b[i] for i in range(4)},
    "j <= k": lambda b, j, k: j <= k,
    "j > 1": lambda b, j, k: j > 1,
    "j + k == 2": lambda b, j, k: j + k == 2,
}
FORMULAS = st.recursive(
    st.sampled_from([*ATOMS, "b0", "b1", "b2", "b3"]),
    lambda parts: (
        st.tuples(st.just("not"), parts)
        | st.tuples(st.sampled_from(list(PAIRS)), parts, parts)
        | st.tuples(st.sampled_from(list(COUNTS)), st.integers(0, 2), parts, parts, parts)
    ),
    max_leaves=6,
)


def read(formula, variables, as_truth):
    if not isinstance(formula, tuple):
        return ATOMS[formula](*variables) if formula in ATOMS else formula
    arguments = [read(part, variables, as_truth) for part in formula[1:]]
    operators = {"not": (pyo.lnot, lambda a: not a)} | PAIRS | COUNTS
    return operators[formula[0]][as_truth](*arguments)


def problem_of(m, *external_vars):
    if m.component("cost") is None:
        m.cost = pyo.Objective(expr=0)
    return model_problem(m, ModelOptions(external_vars))


def settings_reached(problem, variables):
    """The variables' values at every structure, sorted."""
    places = [problem.clauses.find(variable) for variable in variables]
    found = [problem.space.complete(y) for y in valid_structures(problem.space)]
    assert problem.space.is_complete
    return sorted(tuple(int(z[place]) for place in places) for z in found)


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(st.lists(FORMULAS, min_size=1, max_size=3))
def test_structures_are_the_true_rows_of_the_truth_table(formulas):
    m = pyo.ConcreteModel()
    m.b, m.binary = pyo.BooleanVar(range(4)), pyo.Var(range(4), domain=pyo.Binary)
    for i in m.b:
        m.b[i].associate_binary_var(m.binary[i])
    m.j = pyo.Var(domain=pyo.Integers, bounds=(0, 2))
    m.k = pyo.Var(domain=pyo.Integers, bounds=(-1, 1))
    m.cost = pyo.Objective(expr=sum(m.binary.values()) + m.j + m.k)
    m.logic = pyo.LogicalConstraintList()
    for formula in formulas:
        m.logic.add(pyo.land(read(formula, (m.b, m.j, m.k), False), True))
    table = product(*[(0, 1)] * 4, (0, 1, 2), (-1, 0, 1))
    expected = [r for r in table if all(read(f, (r[:4], *r[4:]), True) for f in formulas)]
    assert settings_reached(problem_of(m), [*m.b.values(), m.j, m.k]) == expected


def test_counting_and_all_different():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 3))
    m.different = pyo.LogicalConstraint(expr=pyo.all_different(m.n))
    m.few_large = pyo.LogicalConstraint(expr=pyo.count_if(n >= 2 for n in m.n.values()) <= 1)
    table = product(range(4), repeat=3)
    expected = [row for row in table if len(set(row)) == 3 and sum(n >= 2 for n in row) <= 1]
    assert settings_reached(problem_of(m), m.n.values()) == expected


def test_exactly_one_in_a_disjunct_binds_only_there():
    m = pyo.ConcreteModel()
    m.b, m.d = pyo.BooleanVar(range(3)), Disjunct(range(2))
    m.d[0].one = pyo.LogicalConstraint(expr=pyo.exactly(1, m.b))
    m.either = Disjunction(expr=list(m.d.values()))
    expected = [row for row in product((0, 1), repeat=4) if not row[0] or sum(row[1:]) == 1]
    assert settings_reached(problem_of(m), [m.d[0].indicator_var, *m.b.values()]) == expected


def binaries(index):
    m = pyo.ConcreteModel()
    m.y, m.rules = pyo.Var(index, domain=pyo.Binary), pyo.ConstraintList()
    m.cost = pyo.Objective(expr=sum(m.y.values()))
    return m


def test_a_sum_of_binaries_through_a_named_expression_is_ordered_by_index():
    m = binaries([0.5, -2, 10, 1, -1, 3])
    m.total = pyo.Expression(expr=sum(m.y.values()))
    m.one = pyo.Constraint(expr=m.total - 1 == 0)
    problem = problem_of(m)
    assert problem.decision_lines() == ["one: ordered choice in [1, 6]"]
    picked = [problem.choices((value,))["one"] for value in range(1, 7)]
    assert picked == ["y[-2]", "y[-1]", "y[0.5]", "y[1]", "y[3]", "y[10]"]


@pytest.mark.parametrize("index", [list("abcdef"), [1, 2, 3], list(product((1, 2, 3), (1, 2)))])
def test_alternatives_with_no_evident_order_are_unordered(index):
    m = binaries(index)
    m.one = pyo.Constraint(expr=sum(m.y.values()) == 1)
    assert problem_of(m).decision_lines() == [f"one: unordered choice in [1, {len(index)}]"]


def test_chains_are_named_by_what_their_members_share():
    m = binaries(list(product((1, 2), range(1, 13))))
    for column, tray in product((1, 2), range(2, 13)):
        m.rules.add(m.y[column, tray] <= m.y[column, tray - 1])
    assert sorted(problem_of(m).decision_lines()) == [
        "y[1,*]: ordered chain in [0, 12]",
        "y[2,*]: ordered chain in [0, 12]",
    ]


@pytest.mark.parametrize("index", [[1, 2, 3, 4], ["first", "second", "third", "fourth"]])
def test_a_chain_of_disjunctions(index):
    m = pyo.ConcreteModel()
    m.c2 = pyo.Block()
    on, off = m.c2.on, m.c2.off = Disjunct(index), Disjunct(index)
    m.either = Disjunction(index, rule=lambda m, i: [on[i], off[i]])
    m.order = pyo.LogicalConstraintList()
    for earlier, later in pairwise(index):
        m.order.add(on[later].indicator_var.implies(on[earlier].indicator_var))
    assert problem_of(m).decision_lines() == ["c2.on[*]: ordered chain in [0, 4]"]


def test_an_integer_that_follows_from_another_is_no_decision():
    m = pyo.ConcreteModel()
    m.above = pyo.Var(domain=pyo.Integers, bounds=(2, 30))
    m.below = pyo.Var(domain=pyo.PositiveIntegers)
    m.total = pyo.Constraint(expr=m.above + m.below == 20)
    assert problem_of(m).decision_lines() == ["above: ordered integer in [2, 19]"]


def test_choices_nested_in_rarely_sampled_disjuncts_are_found():
    m = pyo.ConcreteModel()
    m.site = Disjunct(range(40))
    for site in m.site.values():
        site.size = Disjunct(range(2))
        site.one = Disjunction(expr=list(site.size.values()))
    m.where = Disjunction(expr=list(m.site.values()))
    sizes = [size.indicator_var for site in m.site.values() for size in site.size.values()]
    assert len(set(settings_reached(problem_of(m), sizes))) == 80


def test_options_of_rarely_sampled_alternatives_are_found():
    m = binaries(range(50))
    m.extra = pyo.Var(range(50), domain=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(m.y.values()) == 1)
    for i in m.y:
        m.rules.add(m.extra[i] <= m.y[i])
    assert len(set(settings_reached(problem_of(m), [*m.y.values(), *m.extra.values()]))) == 100


def test_logic_that_random_combinations_almost_never_meet():
    m = binaries(range(24))
    weights = [97 + 13 * i * i % 89 for i in range(24)]
    m.rules.add(sum(w * y for w, y in zip(weights, m.y.values(), strict=True)) == sum(weights[::3]))
    space = problem_of(m).space
    y = space.repair((1,) * len(space.decisions), list(range(len(space.decisions))))
    assert space.is_valid(y)
    assert space.complete(y) @ weights == sum(weights[::3])


def test_a_listed_sequence_is_what_the_logic_makes_of_it():
    def log(*rules):
        m = binaries([1, 2, 3])
        for rule in rules:
            m.rules.add(rule(m.y))
        return problem_of(m, m.y).decision_lines()

    assert log(lambda y: sum(y.values()) <= 1) == ["y: ordered choice in [0, 3]"]
    assert log(lambda y: y[1] <= y[2], lambda y: y[2] <= y[3]) == ["y: ordered chain in [0, 3]"]
    assert log() == [f"y[{i}]: unordered integer in [0, 1]" for i in (1, 2, 3)]


def test_the_last_of_a_chain_of_declared_decisions_is_kept_and_a_tied_one_is_not():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(8), domain=pyo.Integers, bounds=(1, 30))
    m.order = pyo.Constraint(range(6), rule=lambda m, i: m.n[i] + 1 <= m.n[i + 1])
    m.tie = pyo.Constraint(expr=m.n[7] == m.n[0] + 1)
    m.cost = pyo.Objective(expr=sum(m.n.values()))
    for variable in m.n.values():
        declare.decision(variable)
    assert len(model_problem(m, ModelOptions()).space.discrete.lower) == 7
