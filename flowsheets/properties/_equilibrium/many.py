"""A phase's fugacity coefficients in many states at once.

Every `Mixture` can write its equations as Pyomo expressions. Those are read once and then replayed
on arrays, so that a hundred states cost about as much as three would one by one.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Var, value
from pyomo.core.expr import numeric_expr as nodes

from flowsheets._arrays import Floats
from flowsheets.properties.mixture import Mixture, Phase

_DIFFERENCE, _TOLERANCE, _ITERATIONS = 1e-7, 1e-9, 30
_OPERATIONS: dict[type, Callable[..., Any]] = {
    nodes.SumExpression: lambda *terms: reduce(operator.add, terms),
    nodes.ProductExpression: operator.mul,
    nodes.DivisionExpression: operator.truediv,
    nodes.PowExpression: operator.pow,
    nodes.NegationExpression: operator.neg,
}
_FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt}
_Step = tuple[int, Callable[..., Any], list[int]]  # where the result goes, and the arguments are


class LogFugacities:
    """ln phi of `names`, with the mixture's other components absent.

    `build` is the mixture's `liquid` or `vapor`, or a function with their arguments.
    """

    def __init__(self, mixture: Mixture, build: Callable[..., Phase], names: Sequence[str]) -> None:
        given, block = ConcreteModel(), ConcreteModel()
        given.inputs = Var(range(2 + len(names)))
        temperature, pressure, *fractions = inputs = list(given.inputs.values())
        x: Mapping[str, Any] = dict.fromkeys(mixture.names, 0) | dict(
            zip(names, fractions, strict=True)
        )
        phase = build(block, "phase", temperature, pressure, x)
        results = [phase.log_fugacity_coefficient[name] for name in names]
        unknowns, equations = _needed(block, results)
        self._start = np.array([v.value for v in unknowns], dtype=float)
        self._lower = np.array([-np.inf if v.lb is None else v.lb for v in unknowns])
        self._upper = np.array([np.inf if v.ub is None else v.ub for v in unknowns])

        places = {id(variable): place for place, variable in enumerate(inputs + unknowns)}
        self._constants: list[Any] = [None] * len(places)
        self._unknowns = slice(len(inputs), len(places))
        self._moving = set(range(len(inputs), len(places)))  # what depends on the unknowns
        self._fixed_steps: list[_Step] = []
        self._moving_steps: list[_Step] = []
        self._residuals = [self._read(equation, places) for equation in equations]
        self._residual_steps = list(self._moving_steps)
        self._results = [self._read(result, places) for result in results]

    def __call__(self, temperature: Any, pressure: Any, x: Floats) -> Floats:
        """The last axis of x, and of the result, follows `names`. The others broadcast."""
        shape = np.broadcast_shapes(np.shape(temperature), np.shape(pressure), x.shape[:-1])
        held = list(self._constants)
        held[: self._unknowns.start] = [temperature, pressure, *np.moveaxis(x, -1, 0)]
        with np.errstate(all="ignore"):
            _replay(self._fixed_steps, held)
            if self._residuals:
                held[self._unknowns] = np.moveaxis(self._roots(held, shape), -1, 0)
            _replay(self._moving_steps, held)
        return _stacked(held, self._results, shape)

    def _roots(self, held: list[Any], shape: tuple[int, ...]) -> Floats:
        size = len(self._start)
        roots = np.broadcast_to(self._start, (*shape, size))
        offsets = _DIFFERENCE * np.eye(size + 1, size, -1).reshape(-1, *[1] * len(shape), size)
        for _ in range(_ITERATIONS):
            held[self._unknowns] = np.moveaxis(roots + offsets, -1, 0)
            _replay(self._residual_steps, held)
            errors = _stacked(held, self._residuals, (size + 1, *shape))
            step = newton_step(errors, _DIFFERENCE)
            roots = np.clip(roots - step, self._lower, self._upper)
            if not (step**2 > _TOLERANCE).any():  # the next step would be about this square
                break
        return roots

    def _read(self, node: Any, places: dict[int, int]) -> int:
        if id(node) in places:
            return places[id(node)]
        is_operation = hasattr(node, "is_expression_type") and node.is_expression_type()
        arguments = [self._read(part, places) for part in node.args] if is_operation else []
        place = len(self._constants)
        self._constants.append(None if is_operation else float(value(node)))
        if is_operation:
            places[id(node)] = place
            moves = not self._moving.isdisjoint(arguments)
            if moves:
                self._moving.add(place)
            steps = self._moving_steps if moves else self._fixed_steps
            steps.append((place, _operation(node), arguments))
        return place


def newton_step(errors: Floats, difference: float) -> Floats:
    """From residuals whose first axis is: as they are, then with each unknown moved in turn."""
    slopes = np.moveaxis(errors[1:] - errors[0], 0, -1) / difference
    if len(errors) == 2:
        return errors[0] / np.where(slopes[..., 0] == 0, 1, slopes[..., 0])
    with np.errstate(invalid="ignore"):
        slopes[~(np.abs(np.linalg.det(slopes)) > 1e-200)] = np.eye(len(errors) - 1)
    return np.linalg.solve(slopes, errors[0][..., None])[..., 0]


def _needed(block: Any, results: list[Any]) -> tuple[list[Any], list[Any]]:
    """The block's variables and equations, without those that serve only the enthalpy."""
    own = {id(variable): variable for variable in block.component_data_objects(Var)}
    if not own:
        return [], []

    def used(expression: Any) -> set[int]:
        """Pyomo's own walker would visit a shared part at every use."""
        seen, stack = set[int](), [expression]
        while stack:
            node = stack.pop()
            if id(node) not in seen:
                seen.add(id(node))
                stack.extend(getattr(node, "args", ()))
        return seen & own.keys()

    equations = [c.body - c.upper for c in block.component_data_objects(Constraint)]
    uses, needed = [used(equation) for equation in equations], used(sum(results))
    for _ in equations:
        needed = needed.union(*(keys for keys in uses if keys & needed))
    return (
        [variable for key, variable in own.items() if key in needed],
        [equation for equation, keys in zip(equations, uses, strict=True) if keys & needed],
    )


def _operation(node: Any) -> Callable[..., Any]:
    for kind in type(node).__mro__:
        if kind in _OPERATIONS:
            return _OPERATIONS[kind]
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
        return _FUNCTIONS[node.getname()]
    return np.vectorize(lambda *arguments: node._apply_operation(arguments), otypes=[float])


def _replay(steps: list[_Step], held: list[Any]) -> None:
    for place, operation, arguments in steps:
        held[place] = operation(*[held[argument] for argument in arguments])


def _stacked(held: list[Any], places: list[int], shape: tuple[int, ...]) -> Floats:
    stacked = np.empty((*shape, len(places)))
    for column, place in enumerate(places):
        stacked[..., column] = held[place]
    return stacked
