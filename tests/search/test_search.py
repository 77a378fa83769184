"""The searches on functions of integers, with no Pyomo and no numerics."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_dsdavb.plugin.options import STRATEGIES
from pyomo_dsdavb.search import moves
from pyomo_dsdavb.search.certificate import certify, ranked_designs
from pyomo_dsdavb.search.coordinator import Coordinator
from pyomo_dsdavb.search.detl.population import Detl
from pyomo_dsdavb.search.ledger import Ledger
from pyomo_dsdavb.search.points import Box, Evaluation, Outcome, Space, Task
from pyomo_dsdavb.search.settings import Remedy, Settings

EMPTY = Box(np.zeros(0), np.zeros(0))


def box(*ranges):
    return Box(*np.array(ranges, dtype=float).T)


def lattice(*ranges):
    return Space([f"y{i}" for i in range(len(ranges))], box(*ranges), [], EMPTY)


def answer(task, value):
    """None fails; a tuple holds a violation."""
    if value is None:
        return Evaluation(task.y, task.x, Outcome.FAILED, message="failed")
    if isinstance(value, tuple):
        return Evaluation(task.y, task.x, Outcome.INFEASIBLE, 0.0, value[0])
    return Evaluation(task.y, task.x, Outcome.STATIONARY, float(value), 0.0)


def driven(space, respond, width, **options):
    """Keep `width` tasks out, and answer them in a random order."""
    ledger, asked, out, order = Ledger(float), [], [], random.Random(0)
    coordinator = Coordinator(space, ledger, Settings(**options), workers=width)
    while not coordinator.stop_reason:
        while len(out) < width and (task := coordinator.ask()):
            out.append(task)
            asked.append(task)
        if out:
            task = out.pop(order.randrange(len(out)))
            coordinator.tell(task, respond(task))
        assert len(asked) < 20_000
    return ledger, asked


def search(space, function, width=1, **options):
    ledger, asked = driven(space, lambda task: answer(task, function(*task.y)), width, **options)
    best = ranked_designs(space, ledger, options.get("norm", "L2"))[0]
    return best, certify(space, ledger, best), asked


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(1, 6), min_size=1, max_size=3),
    st.integers(0, 1000),
    st.sampled_from(STRATEGIES),
    st.sampled_from([1, 5]),
)
def test_a_certificate_is_true_on_any_landscape(sizes, seed, strategy, width):
    rng = random.Random(seed)
    table = {
        y: rng.choice([None, (rng.random() + 0.1,), *[rng.uniform(-5, 5)] * 4])
        for y in itertools.product(*map(range, sizes))
    }
    table[(0,) * len(sizes)] = 1.0
    table[tuple(round((size - 1) / 2) for size in sizes)] = 2.0
    space = lattice(*((0, size - 1) for size in sizes))
    best, certificate, _ = search(space, lambda *y: table[y], width, strategy=strategy, seed=seed)
    around = [v for y, v in table.items() if np.abs(np.subtract(y, best.y)).sum() == 1]
    is_local_optimum = all(
        isinstance(v, tuple) or (v is not None and v >= best.objective) for v in around
    )
    assert best.objective == table[best.y]
    assert is_local_optimum or not certificate.holds
    if strategy in ("hybrid", "dsda_vb", "sequential", "enumerate"):
        assert certificate.holds == (None not in around)
    if strategy == "enumerate":
        assert best.objective == min(v for v in table.values() if isinstance(v, float))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 200), min_size=1, max_size=5), st.integers(0, 1000))
def test_the_default_finds_the_bottom_of_a_bowl(centre, seed):
    space = lattice(*[(0, 200)] * len(centre))
    best, certificate, _ = search(space, lambda *y: math.dist(y, centre) ** 2, seed=seed)
    assert best.y == tuple(centre)
    assert certificate.holds


def valley(a, b):
    return 10 * abs(a - b) - a


def test_n2_stalls_in_a_diagonal_valley_and_coupled_moves_follow_it():
    space, start = lattice((0, 30), (0, 30)), (3, 3)
    assert search(space, valley, strategy="dsda_vb", start=start)[0].y == start
    assert search(space, valley, strategy="dsda_vb", start=start, norm="Linf")[0].y == (30, 30)
    assert search(space, valley, start=start)[0].y == (30, 30)


def test_doubling_crosses_a_wide_range_in_few_solves():
    def solves(remedies):
        asked = search(lattice((0, 5000)), lambda y: abs(y - 3000), start=(0,), remedies=remedies)[
            2
        ]
        return sum(
            task.source == "dsda" for task in itertools.takewhile(lambda t: t.y != (3000,), asked)
        )

    assert solves(frozenset(Remedy)) < 60 < 300 < solves(frozenset(Remedy) - {Remedy.DOUBLING})


def test_no_structure_is_solved_twice_the_same_way():
    asked = search(lattice((0, 30), (0, 30)), valley, seed=3)[2]
    keys = [(task.y, task.attempt) for task in asked]
    assert len(set(keys)) == len(keys)


def test_the_violation_descends_until_a_design_is_feasible():
    def needle(a, b):
        distance = abs(a - 17) + abs(b - 80)
        return (float(distance),) if distance else 1.0

    assert search(lattice((0, 99), (0, 99)), needle, strategy="dsda_vb")[0].y == (17, 80)


def test_a_neighbour_that_keeps_failing_is_retried_and_denies_the_certificate():
    best, certificate, asked = search(
        lattice((0, 9)), lambda y: None if y == 5 else abs(y - 4), strategy="dsda_vb"
    )
    assert best.y == (4,)
    assert certificate.open_neighbors == [(5,)]
    assert len({task.attempt for task in asked if task.y == (5,)}) >= 3


def test_a_seed_fixes_the_whole_run():
    def trail(seed):
        return [task.y for task in search(lattice((0, 30), (0, 30)), valley, seed=seed)[2]]

    assert trail(1) == trail(1) != trail(2)


def test_neighbourhoods_have_their_textbook_sizes():
    space = lattice(*[(0, 9)] * 4)
    assert len(moves.neighbors(space, (5,) * 4)) == 2 * 4
    assert len(moves.neighbors(space, (5,) * 4, "Linf")) == 3**4 - 1
    assert len(moves.neighbors(space, (0,) * 4)) == 4


def test_a_section_move_shifts_everything_below_it():
    space = lattice((1, 50), (1, 50), (1, 50))
    space.families = [[0, 1, 2]]
    longer = {y for y in moves.sections(space, (30, 10, 20)) if y[0] == 31}
    assert longer == {(31, 10, 20), (31, 10, 21), (31, 11, 21)}


def population(space):
    return Detl(space, space.discrete, space.continuous, np.random.default_rng(0))


def test_detl_minimises_a_mixed_function():
    space = Space(["n"], box((0, 20)), ["a", "b"], box((-5, 5), (-5, 5)))
    detl = population(space)
    assert (detl.size, len(detl.tabu)) == (30, 15)
    for _ in range(2500):
        task = detl.ask()
        value = (task.y[0] - 7) ** 2 + np.sum((task.x - [1, -2]) ** 2)
        detl.tell(task.ticket, Evaluation(task.y, task.x, Outcome.SIMULATED, value, 0.0))
    best = detl.ranked_members()[0]
    assert best.y == (7,)
    assert best.x == pytest.approx([1, -2], abs=0.01)


def test_detl_gives_the_end_integers_their_share():
    detl = population(Space(["n"], box((1, 4)), ["a"], box((0, 1))))
    counts = np.bincount([detl.ask().y[0] for _ in range(2000)])[1:]
    assert counts == pytest.approx([500] * 4, rel=0.15)


def test_the_tabu_list_is_first_in_first_out():
    detl = population(lattice((0, 7)))
    drawn = [detl.ask().y for _ in range(200)]
    assert all(len(set(drawn[i : i + 6])) == 6 for i in range(195))  # the list holds five
    assert any(drawn[i] == drawn[i + 6] for i in range(194))


@pytest.mark.parametrize("unit", [1e-3, 1, 1e15])
def test_a_feasible_design_wins_even_where_the_objective_dwarfs_the_penalty(unit):
    def cheaper_beyond_a_limit(a, b):
        return (1e-3 * (a - 20),) if a > 20 else unit * (100 - a + abs(b - 7))

    best, certificate, _ = search(lattice((0, 40), (0, 40)), cheaper_beyond_a_limit)
    assert (best.y, certificate.holds) == ((20, 7), True)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("stray", "kept"), [(100 - 1e-4, Outcome.STATIONARY), (99.0, Outcome.PRUNED)]
)
def test_only_a_clearly_better_iterate_displaces_a_solved_nlp(order, stray, kept):
    ledger, task = Ledger(float), Task((1,), np.zeros(0), EMPTY)
    for outcome, objective in [(Outcome.STATIONARY, 100.0), (Outcome.PRUNED, stray)][::order]:
        ledger.record(task, Evaluation(task.y, task.x, outcome, objective, 0.0))
    assert ledger.best.outcome is ledger.solved[task.y].outcome is kept


def test_under_a_limit_a_declared_move_is_exchanged_for_a_single_one():
    class Shell(Space):
        """Five decisions, of which the last four move together. All share one height."""

        def is_valid(self, y):
            return self.contains(y) and y[0] + max(y[1:]) <= 20

    def cost(top, *sides):
        return 1 / top + 9 / min(sides)

    plain = lattice(*[(1, 19)] * 5)
    space = Shell(plain.discrete_names, plain.discrete, [], EMPTY, joint_moves=[(0, 1, 1, 1, 1)])
    best = search(space, cost, strategy="descent", start=(10,) * 5)[0]
    assert best.y == (5, 15, 15, 15, 15)
