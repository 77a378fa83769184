"""An outside simulator as a Python function."""

import math
import runpy
import time
from functools import partial
from pathlib import Path

import pyomo.environ as pyo
import pytest

from pyomo_dsdavb import BlackBox, InputError

DISCRETE, CONTINUOUS = {"n": (1, 12)}, {"x": (0.1, 10), "w": (0.5, 20)}
# For each n, x = 2 w and n x w = 48 at the optimum, which leaves 3 n + 4 sqrt(24 / n).
BEST_N = min(range(1, 13), key=lambda n: 3 * n + 4 * math.sqrt(24 / n))
BEST = 3 * BEST_N + 4 * math.sqrt(24 / BEST_N)


def plant(point, digits=17, price=3.0):
    n, x, w = point["n"], point["x"], point["w"]
    cost, output = (float(f"{v:.{digits}g}") for v in (price * n + x + 2 * w, 1e4 * n * x * w))
    return cost, [48e4 - output]


def design(evaluate, **options):
    box = BlackBox(evaluate, DISCRETE, CONTINUOUS)
    run = pyo.SolverFactory("hybrid_dsda").solve(box, **options).run
    return box.point, run


@pytest.mark.parametrize("digits", [17, 8])
@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_meets_its_constraints_exactly_even_with_rounded_output(seed, digits):
    points = []

    def evaluate(point):
        points.append(point)
        return plant(point, digits)

    point, run = design(evaluate, seed=seed)
    assert (run.status, run.objective) == ("locallyOptimal", pytest.approx(BEST, rel=1e-5))
    assert plant(point, digits)[1][0] <= 0
    assert run.to_dict()["simulations"] == len(points) < 2000
    for name, (low, high) in (DISCRETE | CONTINUOUS).items():
        assert all(low <= point[name] <= high for point in points)
    assert all(type(point["n"]) is int for point in points)


def test_an_equation_written_as_two_inequalities():
    def evaluate(point):
        cost, (g,) = plant(point)
        return cost, [g, -g, BEST_N - point["n"]]

    point, run = design(evaluate)
    assert (run.status, run.objective) == ("locallyOptimal", pytest.approx(BEST, rel=1e-5))
    assert point["n"] * point["x"] * point["w"] == pytest.approx(48, rel=1e-5)


@pytest.mark.parametrize(
    "failure", [lambda: 1 / 0, lambda: (math.nan, [0]), lambda: (0, [math.inf]), lambda: None]
)
def test_failures_are_counted_and_survived(failure):
    _, run = design(lambda point: failure() if point["w"] > 9 else plant(point))
    assert run.objective == pytest.approx(BEST, rel=1e-5)
    assert run.to_dict()["failed_simulations"] > 0


def test_a_hang_is_survived():
    hangs = [60]

    def evaluate(point):
        time.sleep(hangs.pop() if hangs else 0)
        return plant(point)

    _, run = design(evaluate, evaluation_timeout=1)
    assert run.objective == pytest.approx(BEST, rel=1e-5)
    assert run.to_dict()["failed_simulations"] == 1


@pytest.mark.parametrize("options", [{}, {"max_evaluations": 50}, {"strategy": "detl"}])
def test_a_mistake_in_the_function_is_raised_after_a_few_calls(options):
    calls = []
    with pytest.raises(KeyError, match="typo") as raised:
        design(lambda point: calls.append(point) or point["typo"], **options)
    assert raised.traceback[-1].name == "<lambda>"
    assert 1 < len(calls) <= 10


def test_with_too_few_evaluations_to_tell_a_mistake_it_is_quoted():
    point, run = design(lambda point: point["typo"], max_evaluations=5)
    assert (point, run.status, run.to_dict()["evaluations"]) == (None, "noSolution", 5)
    assert "KeyError: 'typo'" in run.message


def test_a_function_that_works_in_a_tenth_of_one_range_is_searched():
    def evaluate(point):
        return (point["x"] - 0.83) ** 2 + 0 * math.sqrt(0.05 - abs(point["x"] - 0.8)), []

    box = BlackBox(evaluate, continuous={"x": (0, 1)})
    pyo.SolverFactory("hybrid_dsda").solve(box)
    assert box.point["x"] == pytest.approx(0.83, abs=1e-4)


def test_a_constraint_that_is_missed_by_a_hair_is_missed():
    point, run = design(lambda point: (point["x"], [1e-10]), max_evaluations=300)
    assert (point, run.status) == (None, "noSolution")


def test_only_discrete_or_only_continuous_variables():
    solver = pyo.SolverFactory("hybrid_dsda")
    box = BlackBox(lambda p: (p["n"], [7 - p["n"]]), discrete=DISCRETE)
    assert (solver.solve(box).run.status, box.point) == ("locallyOptimal", {"n": 7})
    box = BlackBox(lambda p: ((p["x"] - 3) ** 2 + p["w"], []), continuous=CONTINUOUS)
    assert solver.solve(box).run.status == "locallyOptimal"
    assert box.point == pytest.approx({"x": 3, "w": 0.5}, abs=1e-3)


def test_with_workers_and_a_journal(tmp_path):
    journal = tmp_path / "run.journal"
    for workers in (2, 1):
        _, run = design(plant, workers=workers, journal=journal)
        assert run.objective == pytest.approx(BEST, rel=1e-5)
    with pytest.raises(InputError, match=r"run\.journal"):
        design(partial(plant, price=4.0), journal=journal)


def test_a_journal_tells_functions_of_one_name_apart(tmp_path):
    def priced(price, folder):
        return lambda point: (price * point["x"], [] if folder else [0])

    options = {"journal": tmp_path / "run.journal", "max_evaluations": 3}
    design(priced(1.5, "here"), **options)
    design(priced(1.5, "there"), **options)
    for other in (priced(2.5, "here"), lambda point: (1.5 * point["w"], [])):
        with pytest.raises(InputError, match=r"run\.journal"):
            design(other, **options)


def test_bad_black_boxes():
    for message, make in {
        "evaluate must be a function": lambda: BlackBox("simulator.exe", DISCRETE),
        "evaluate must take 'point'": lambda: BlackBox(lambda n, x: 0, DISCRETE),
        "no variables": lambda: BlackBox(plant),
        "'n' is both": lambda: BlackBox(plant, DISCRETE, DISCRETE),
        "'x' has the range": lambda: BlackBox(plant, continuous={"x": (0, math.inf)}),
        "'n' has the range": lambda: BlackBox(plant, {"n": (5, 1)}),
        r"returned 3.0. Return \(objective": lambda: design(lambda point: 3.0),
    }.items():
        with pytest.raises(InputError, match=message):
            make()


def test_the_subprocess_example_reads_its_simulator_and_survives_a_flood():
    example = runpy.run_path(Path(__file__).parents[3] / "examples" / "subprocess_simulator.py")
    box = BlackBox(
        lambda p: example["evaluate"]({"stages": 9, "solvent": 100 * p["n"], "temperature": 298}),
        {"n": (1, 5)},
    )
    record = pyo.SolverFactory("hybrid_dsda").solve(box, strategy="enumerate").run.to_dict()
    assert box.point == {"n": 3}  # by Kremser, 200 kmol/h lets 3 % slip and 300 kmol/h 0.16 %
    assert record["failed_simulations"] > 0
