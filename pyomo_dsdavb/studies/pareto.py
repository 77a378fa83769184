"""The trade-off between two objectives, gap by gap.

A weighted sum fills a gap where it can (Cohon, Church and Sheer, 1979): it is smooth, and so
quicker and surer to solve. Where the front is not convex, a limit on the second objective
does (the epsilon-constraint method).
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Expression, Objective, Param, Var

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._text import counted, number
from pyomo_dsdavb.plugin.options import configured, new_config
from pyomo_dsdavb.problem.routes.gdp import Variation
from pyomo_dsdavb.studies.components import axis, component
from pyomo_dsdavb.studies.journal import StudySolve
from pyomo_dsdavb.studies.series import Series, require_model
from pyomo_dsdavb.studies.study import Study, concluded, row_of

_TIE_BREAK = 3e-4  # what the one objective counts for while the other is optimised
_INSIDE = 0.02  # of a gap: a design nearer to its ends does not fill it
_SOLVES_PER_POINT = 3
_SAME = 1e-6


def pareto(model: Any, objectives: Sequence[Any], points: int = 8, **options: Any) -> Study:
    """Find designs of which none is better than another in both objectives.

    Parameters
    ----------
    model : Pyomo model
        It is left as it was. Its other objectives are ignored.
    objectives : list of two
        Objectives, active or not, each with its own sense; or Expressions or Vars, to minimise.
        A name will do.
    points : int
        The most rows. They include both ends, and each further one goes into the widest gap.
    **options
        Those of `hybrid_dsda`. `time_limit` and `journal` cover the whole study.

    Returns
    -------
    Study
        Its rows run from the best in the first objective to the best in the second.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_dsdavb
    >>> m = pyo.ConcreteModel()
    >>> m.tanks = pyo.Var(domain=pyo.Integers, bounds=(1, 3))
    >>> m.volume = pyo.Var(bounds=(0.01, 10))
    >>> m.conversion = pyo.Constraint(expr=(1 + m.volume) ** m.tanks >= 9)
    >>> m.count = pyo.Objective(expr=m.tanks)
    >>> m.size = pyo.Objective(expr=m.tanks * m.volume)
    >>> front = pyomo_dsdavb.pareto(m, [m.count, m.size], seed=1)
    >>> front.table()["size"].round(2).tolist()
    [8.0, 4.0, 3.24]
    """
    require_model(model, "pareto")
    config, pair = configured(new_config(), options), _pair(model, objectives)
    if isinstance(points, bool) or not isinstance(points, Integral) or points < 2:
        raise InputError(f"pareto: points={points!r} is not valid. Pass a whole number from 2 up.")
    signs = [-1 if item.ctype is Objective and not item.is_minimizing() else 1 for item in pair]
    bodies = [item.expr if item.ctype is Objective else item for item in pair]
    minimized = [sign * body for sign, body in zip(signs, bodies, strict=True)]
    series = Series(model, config, _variation(*minimized), minimized)
    front = _Front(series, [item.name for item in pair], signs[1])
    with series.running(["pareto", model.name, *front.names], int(points) + 1) as bar:
        front.trace(int(points))
    kept = front.designs
    senses = ["minimize" if sign > 0 else "maximize" for sign in signs]
    content = {
        "kind": "pareto",
        "problem": model.name,
        "message": front.message(len(kept)),
        "axes": list(map(axis, pair, senses)),
        "rows": [row_of(np.multiply(signs, solve.outputs).tolist(), solve) for solve in kept],
    }
    return concluded(content, series, kept, bar)


def _pair(model: Any, objectives: Any) -> list[Any]:
    if not isinstance(objectives, list | tuple) or len(objectives) != 2:
        raise InputError("pareto needs two objectives. Pass them as a list: [model.a, model.b].")
    pair = [component(model, item, "pareto") for item in objectives]
    for item in pair:
        if item.ctype not in (Objective, Expression, Var):
            raise InputError(f"pareto: '{item.name}' is no Objective, Expression or Var. Give one.")
    if pair[0] is pair[1]:
        raise InputError(f"pareto: '{pair[0].name}' is given twice. Give two objectives.")
    return pair


def _variation(first: Any, second: Any) -> Variation:
    """One model for all solves. `_weighted` and `_limited` give the values of its parameters."""
    own = ConcreteModel("pareto")
    own.parameter = Param(range(4), initialize=1.0, mutable=True)
    first_weight, second_weight, is_limited, limit = parameters = list(own.parameter.values())
    own.objective = Objective(expr=first_weight * first + second_weight * second)
    own.limit_on_second_objective = Constraint(expr=is_limited * second <= limit)
    return Variation(parameters, own.objective, own.limit_on_second_objective, own)


def _weighted(first_weight: float, second_weight: float) -> list[float]:
    return [first_weight, second_weight, 0.0, 1.0]


def _limited(second_weight: float, limit: float) -> list[float]:
    return [1.0, second_weight, 1.0, limit]


class _Front:
    """Both outputs of a solve are minimised. `designs` holds the undominated ones, in order."""

    def __init__(self, series: Series, names: list[str], second_sign: int) -> None:
        self._series, self.names, self._second_sign = series, names, second_sign
        self.designs: list[StudySolve] = []
        self._failures: list[StudySolve] = []
        self._nonconvex: list[tuple[float, float]] = []  # spans of the second objective
        self._empty: list[tuple[float, float]] = []  # and those that hold no further design
        self._halved: set[tuple[float, float]] = set()  # gaps whose lower half proved empty

    def trace(self, points: int) -> None:
        if not self._find_ends():
            return
        for _ in range(_SOLVES_PER_POINT * points):
            gap = self._widest_gap() if len(self.designs) < points else None
            if gap is None:
                return
            self._fill(*gap)

    def _find_ends(self) -> bool:
        """Optimise each objective, with a small weight on the other that breaks ties."""
        labels = [f"best {name}" for name in self.names]
        rough = self._solve(_weighted(1.0, 0.0), None, labels[0])
        if rough is None:
            return False
        first = self._refined(rough, _weighted(1.0, _TIE_BREAK * _ratio(*rough.outputs)), labels[0])
        least, top = first.outputs
        weight = _TIE_BREAK * _ratio(top, least) if least else 0.0
        last = self._solve(_weighted(weight, 1.0), first, labels[1])
        if last is None:
            return False
        # That weight took the objectives' sizes for their ranges. If it was far too large for
        # the ranges that are now known, solve this end again.
        first_range, second_range = last.outputs[0] - least, top - last.outputs[1]
        if not weight or weight * first_range >= 10 * _TIE_BREAK * second_range:
            last = self._refined(last, _weighted(0.0, 1.0), labels[1])
            first_range, second_range = last.outputs[0] - least, top - last.outputs[1]
            if second_range > _SAME * abs(top):
                weight = _TIE_BREAK * _ratio(second_range, first_range)
                self._refined(last, _weighted(weight, 1.0), labels[1])
        return True

    def _widest_gap(self) -> tuple[StudySolve, StudySolve, float] | None:
        """Two neighbours, and the second objective's value up to which their gap is empty."""
        ranges = np.ptp([solve.outputs for solve in self.designs], axis=0)
        gaps = []
        for left, right in pairwise(self.designs):
            top, bottom = left.outputs[1], right.outputs[1]
            floor = max(
                (end for start, end in self._empty if start <= bottom < end), default=bottom
            )
            share = (top - floor) / (top - bottom)  # of the gap that may still hold a design
            if share > 2 * _INSIDE:
                steps = np.subtract(left.outputs, right.outputs) / ranges
                gaps.append((share * math.hypot(*steps), left, right, floor))
        return max(gaps, key=lambda gap: gap[0])[1:] if gaps else None

    def _fill(self, left: StudySolve, right: StudySolve, floor: float) -> None:
        (least, top), (most, bottom) = left.outputs, right.outputs
        slope, margin = (most - least) / (top - bottom), _INSIDE * (top - bottom)
        if not any(start <= bottom and top <= end for start, end in self._nonconvex):
            label = f"{self._bound(bottom)} to {self._bound(top)}"
            new = self._solve(_weighted(1.0, slope), left, f"{self.names[1]} from {label}")
            if new is None or not bottom + margin < new.outputs[1] < top - margin:
                self._nonconvex.append((bottom, top))
                self._drop_repeat(new, left, right)
            return
        # Halfway first. If that gives the right end again, all that is left is just below the top.
        limit = top - margin if (bottom, top) in self._halved else (top + floor) / 2
        label = f"{self.names[1]} {'<=' if self._second_sign > 0 else '>='} {self._bound(limit)}"
        new = self._solve(_limited(_TIE_BREAK * slope, limit), right, label)
        if new is not None and new.outputs[1] > bottom + margin:
            self._empty.append((new.outputs[1], limit))
            return
        self._empty.append((bottom, limit))
        self._halved.add((bottom, top))
        self._drop_repeat(new, left, right)

    def _drop_repeat(self, new: StudySolve | None, *ends: StudySolve) -> None:
        """A design that only repeats one of a gap's ends is no row of its own."""
        if all(any(end is solve for solve in self.designs) for end in ends):
            self.designs = [solve for solve in self.designs if solve is not new]

    def message(self, kept: int) -> str:
        if not kept:
            return self._failures[0].message if self._failures else "Nothing was solved in time."
        parts = [f"The front has {counted(kept, 'design')}; none beats another in both objectives."]
        if self._failures:
            parts.append(
                f"{counted(len(self._failures), 'solve')} found none, so it may have gaps."
            )
        elif kept == 1 and self._series.stop_reason == "finished":
            parts.append("The two do not conflict.")
        parts.append("A row's status is that of its own search, for a blend of the two.")
        return " ".join(parts)

    def _bound(self, second: float) -> str:
        return number(self._second_sign * second)

    def _solve(
        self, parameters: list[float], near: StudySolve | None, label: str
    ) -> StudySolve | None:
        solve = self._series.solve(
            parameters, near, label, is_small_change=near is not None and not parameters[2]
        )
        if not solve.outputs:
            self._failures.append(solve)
            return None
        self.designs = _undominated([*self.designs, solve])
        return solve

    def _refined(self, end: StudySolve, parameters: list[float], label: str) -> StudySolve:
        solve = self._series.solve(parameters, end, f"{label}, refined", is_small_change=True)
        if not solve.outputs:
            return end
        self.designs = _undominated([solve, *(other for other in self.designs if other is not end)])
        return solve


def _ratio(one: float, other: float) -> float:
    return (abs(one) or 1) / (abs(other) or 1)


def _undominated(solves: list[StudySolve]) -> list[StudySolve]:
    """In the order of the first objective. Differences below the solvers' accuracy do not count."""
    kept: list[StudySolve] = []
    noise = _SAME * np.abs([[0.0, 0.0], *(solve.outputs for solve in solves)])
    floor = 1e-2 * noise.max(axis=0)  # for values near zero
    for solve in sorted(solves, key=lambda solve: solve.outputs):
        first, second = solve.outputs
        if kept and second >= kept[-1].outputs[1] - max(_SAME * abs(second), floor[1]):
            continue
        while kept and first <= kept[-1].outputs[0] + max(_SAME * abs(first), floor[0]):
            kept.pop()
        kept.append(solve)
    return kept
