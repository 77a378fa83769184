"""Rows that are walked side by side give just what each gives alone."""

import math
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_dsdavb import InputError
from pyomo_dsdavb._evaluation import Known, learn, number
from pyomo_dsdavb.numerics.compiler import system, twins
from pyomo_dsdavb.numerics.compiler.system import RowSource
from pyomo_dsdavb.numerics.compiler.tape import Columns

SIZE = 14
# Each changes one stage's term; `shared` is a part of all its rows.
CHANGES = {
    "nothing": lambda m, i, shared: pyo.exp(shared) * m.y[i] + 2.5,
    "number": lambda m, i, shared: pyo.exp(shared) * m.y[i] + 3,
    "function": lambda m, i, shared: pyo.log(shared) * m.y[i] + 2.5,
    "operator": lambda m, i, shared: pyo.exp(shared) / m.y[i] + 2.5,
    "terms": lambda m, i, shared: pyo.exp(shared) * m.y[i] + 2.5 + m.p[i],
    "less sharing": lambda m, i, shared: pyo.exp(m.x[i] * m.p[i] ** 2) * m.y[i] + 2.5,
    "more sharing": lambda m, i, shared: pyo.exp(shared) * m.x[i] + 2.5,
    "fixed": lambda m, i, shared: m.y[i].fix(4) or pyo.exp(shared) * m.y[i] + 2.5,
    "integer": lambda m, i, shared: pyo.exp(shared) * m.n[i] + 2.5,
    "undefined": lambda m, i, shared: m.x[i].set_value(1e9) or pyo.exp(shared) * m.y[i] + 2.5,
}


def stages(change="nothing", changed=()):
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(range(SIZE), initialize=lambda _, i: 0.1 + i / 9) for _ in range(2))
    m.n = pyo.Var(range(SIZE), domain=pyo.Integers, initialize=2)
    m.p = pyo.Param(range(SIZE), initialize=lambda _, i: 1 + i / 7, mutable=True)
    rows = []
    for i in range(SIZE):
        shared = m.x[i] * m.p[i] ** 2
        term = CHANGES[change if i in changed else "nothing"](m, i, shared)
        rows.append([(i + 1.5) / shared, pyo.sin(term)])
    return m, rows


def tapes(m, rows, knobs=()):
    columns = Columns(knobs=knobs)
    sources = [RowSource(row, m, i) for i, own in enumerate(rows) for row in own]
    found = [
        (tape.key(), tape.slots, tape.constants, [place for place, _ in tape.knobs], own)
        for tape, own in system._tapes(sources, columns)
    ]
    return found, [variable.name for variable in columns.variables]


@pytest.mark.parametrize("changed", [[0], [5], range(0, SIZE, 2)])
@pytest.mark.parametrize("change", CHANGES)
def test_stages_that_differ_keep_their_own_tapes_and_values(change, changed, monkeypatch):
    m, rows = stages(change, changed)
    together, known = tapes(m, rows), Known()
    monkeypatch.setattr(twins, "_FEWEST", math.inf)
    assert together == tapes(m, rows)
    learn(rows, known)
    values = [[known.values[id(row)] for row in own] for own in rows]
    np.testing.assert_array_equal(values, [list(map(number, own)) for own in rows])


def test_only_the_first_of_equal_stages_is_recorded():
    _, rows = stages("function", [0])
    found = dict(twins.twins(rows, [None] * SIZE, Columns()))
    assert {place: twin.first for place, twin in found.items()} == dict.fromkeys(range(2, SIZE), 1)


def test_a_knob_or_a_missing_value_in_a_later_stage_is_seen():
    m, rows = stages()
    assert [i for i, tape in enumerate(tapes(m, rows, [m.p[5]])[0]) if tape[3]] == [5]
    for variable in m.y.values():
        variable.fix()
    m.y[7].value = None
    with pytest.raises(InputError, match=r"y\[7\]"):
        tapes(m, rows)


def test_rows_deeper_than_the_recursion_limit_give_the_same(monkeypatch):
    m, rows = stages()
    limit = sys.getrecursionlimit()
    for own in rows:
        for _ in range(limit):
            own[1] = pyo.sin(own[1])
        own[1] = 2 * m.y[0] + own[1]
    known = Known()
    learn(rows, known)
    found = tapes(m, rows), number(rows[3][1], known)
    assert sys.getrecursionlimit() == limit
    sys.setrecursionlimit(20 * limit)
    try:
        assert found == (tapes(m, rows), number(rows[3][1]))
    finally:
        sys.setrecursionlimit(limit)
