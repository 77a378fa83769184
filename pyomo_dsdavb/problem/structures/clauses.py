"""Disjunctions, logical constraints and linear integer constraints as one set of linear rows."""

import math
from dataclasses import dataclass
from typing import Any

from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.core.expr import logical_expr as logic
from pyomo.core.expr.numvalue import is_potentially_variable, value
from pyomo.repn import generate_standard_repn

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.numerics.compiler.tape import (
    additive_terms,
    canonical,
    is_all_discrete,
    is_discrete,
)
from pyomo_dsdavb.numerics.deadline import checkpoint
from pyomo_dsdavb.problem.reading.scan import Guarded, Scan, bounds_of, sides
from pyomo_dsdavb.problem.structures.indicators import read_outside_parent

ONE = -1  # the key of a linear form's constant
Linear = dict[int, float]
TRUE: Linear = {ONE: 1.0}
_CONSTANT_TOLERANCE = 5e-7  # fixed values often come from an earlier, inexact solve
_ROUNDING = 1e-10  # of the size of a row's terms
_USUAL_WEIGHTS = 1e-3, 1e3  # a row whose smallest weight is in this range is not scaled
_WIDEST_ROW = 1e6  # the ratio of a row's weights that its scale allows for
_Comparison = EqualityExpression | InequalityExpression | RangedExpression


def combined(*parts: tuple[float, Linear]) -> Linear:
    total: Linear = {}
    for factor, form in parts:
        for index, coefficient in form.items():
            total[index] = total.get(index, 0.0) + factor * coefficient
    return {index: coefficient for index, coefficient in total.items() if coefficient}


def _minus(left: Linear, right: Linear) -> Linear:
    return combined((1, left), (-1, right))


def _sum(forms: list[Linear]) -> Linear:
    return combined(*((1, form) for form in forms))


@dataclass
class GuardedRow:
    """`form <= 0` wherever `guard` is 1."""

    form: Linear
    guard: Linear


@dataclass
class ExclusiveGroup:
    """Binaries of which at most one is 1, in the order written."""

    owner: Any
    members: list[Linear]
    variables: list[Any]


class Clauses:
    """The logic of a model. `algebraic` keeps the constraints that are not part of it."""

    def __init__(self, scan: Scan) -> None:
        self.variables: list[Any] = []  # None for an auxiliary binary
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.rows: list[GuardedRow] = []
        self.groups: list[ExclusiveGroup] = []
        self.algebraic: list[Guarded] = []
        self._index: dict[int, int] = {}
        self._guards: dict[int, Linear] = {}
        self._owner: Any = None  # the component that is being read
        self._tree, self._read_outside = scan.tree, read_outside_parent(scan)
        # Where a parent is not chosen, its children's indicators are free. Those whose value then
        # makes no difference are held false, which leaves fewer structures to search.
        for disjunct, parent in scan.disjuncts:
            guard = self.guard(disjunct)
            if parent is not None and not disjunct.binary_indicator_var.fixed:
                self._add(_minus(guard, self.guard(parent)), TRUE)
        for disjunct in scan.tree.unreachable:
            if not (disjunct.binary_indicator_var.fixed or id(disjunct) in self._read_outside):
                self._add(self.form(disjunct.binary_indicator_var), TRUE)
        for boolean, binary in scan.linked:
            if boolean.fixed and not binary.fixed:
                self._add(_minus(self.form(binary), self.form(boolean)), TRUE)
                self._add(_minus(self.form(boolean), self.form(binary)), TRUE)
        for self._owner, guard in scan.disjunctions:
            self._read_disjunction(guard)
        for self._owner, guard in scan.logical:
            try:
                self._require(self._owner.expr, self.guard(guard))
            except RecursionError:
                raise InputError(
                    f"'{self._owner.name}' nests logic too deeply. Split it into several "
                    "constraints, or use land() and lor()."
                ) from None
        with LoggingIntercept(module="pyomo"):  # Pyomo logs what it cannot evaluate
            for self._owner, guard in scan.constraints:
                if not self._read_linear(guard):
                    self.algebraic.append((self._owner, guard))

    def find(self, variable: Any) -> int | None:
        return self._index.get(id(canonical(variable)))

    def form(self, variable: Any) -> Linear:
        """A variable as a linear form; a fixed one is its value."""
        for candidate in (variable, canonical(variable)):
            if candidate.fixed:
                if candidate.value is None:
                    raise InputError(f"'{candidate.name}' is fixed but has no value. Give it one.")
                return {ONE: float(candidate.value)}
        variable = canonical(variable)
        if id(variable) not in self._index:
            self._index[id(variable)] = self._new(variable, *_integer_bounds(variable))
        return {self._index[id(variable)]: 1.0}

    def _new(self, variable: Any, lower: float, upper: float) -> int:
        self.variables.append(variable)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.variables) - 1

    def guard(self, disjunct: Any) -> Linear:
        """1 where the disjunct's constraints apply: it is chosen, and so are all its parents."""
        if disjunct is None:
            return TRUE
        if id(disjunct) not in self._guards:
            guard = self.form(disjunct.binary_indicator_var)
            above = self.guard(self._tree.parent(disjunct))
            if guard == TRUE:
                guard = above
            elif above != TRUE and id(disjunct) in self._read_outside:
                guard = self._both(guard, above)
            self._guards[id(disjunct)] = guard
        return self._guards[id(disjunct)]

    def _both(self, first: Linear, second: Linear) -> Linear:
        both = {self._new(None, 0, 1): 1.0}
        self._add(_minus(both, first), TRUE)
        self._add(_minus(both, second), TRUE)
        self._add(combined((1, first), (1, second), (-1, both), (-1, TRUE)), TRUE)
        return both

    def _add(self, form: Linear, guard: Linear) -> None:
        checkpoint()
        self.rows.append(GuardedRow(form, guard))

    def _read_disjunction(self, parent: Any) -> None:
        disjuncts, guard = self._owner.disjuncts, self.guard(parent)
        members = [
            self.form(d.binary_indicator_var) if d.binary_indicator_var.fixed else self.guard(d)
            for d in disjuncts
        ]
        self._add(_minus(TRUE, _sum(members)), guard)
        if self._owner.xor:
            self._add(_minus(_sum(members), TRUE), guard)
            self.groups.append(ExclusiveGroup(self._owner, members, disjuncts))

    def _read_linear(self, guard: Any) -> bool:
        """Take the current constraint as logic, if it is linear in discrete variables alone."""
        checkpoint()
        constraint = self._owner
        if not is_all_discrete(constraint.expr):
            return False
        lower, body, upper = sides(constraint)
        form = self._linear(body)
        if form is None:
            return False
        for sign, bound in ((-1, lower), (1, upper)):
            if bound is not None:
                slack = _constant_slack(body, bound) if form.keys() <= {ONE} else 0
                excess = combined((sign, form), (-sign * bound - slack, TRUE))
                self._add(_in_units_near_one(excess), self.guard(guard))
        weights = {coefficient for index, coefficient in form.items() if index != ONE}
        members = [index for index in form if index != ONE]
        if (  # it says that exactly one of its binaries is 1
            guard is None
            and lower == upper
            and len(weights) == 1
            and weights == {(upper or 0) - form.get(ONE, 0)}
            and all((self.lower[i], self.upper[i]) == (0, 1) for i in members)
        ):
            variables = [self.variables[index] for index in members]
            self.groups.append(ExclusiveGroup(constraint, [{i: 1.0} for i in members], variables))
        return True

    def _linear(self, expression: Any) -> Linear | None:
        try:
            repn = generate_standard_repn(expression, quadratic=False)
            is_finite = all(map(math.isfinite, (repn.constant, *repn.linear_coefs)))
        except (RecursionError, ValueError, TypeError, AttributeError, ArithmeticError):
            return None  # the compiler takes it over, and says what is wrong with it
        if not (is_finite and repn.is_linear() and all(map(is_discrete, repn.linear_vars))):
            return None
        terms = zip(repn.linear_coefs, map(self.form, repn.linear_vars), strict=True)
        return combined((repn.constant, TRUE), *terms)

    def _require(self, node: Any, guard: Linear) -> None:
        while _is_named(node):
            node = node.expr
        if isinstance(node, logic.AndExpression):
            for part in node.args:
                self._require(part, guard)
            return
        for form in self._conditions(node):
            self._add(form, guard)
        is_choice = guard == TRUE and isinstance(node, logic.ExactlyExpression)
        if is_choice and self._number(node.args[0]) == TRUE:
            variables = list(node.args[1:])
            if all(hasattr(v, "is_variable_type") and v.is_variable_type() for v in variables):
                self.groups.append(
                    ExclusiveGroup(self._owner, list(map(self.form, variables)), variables)
                )

    def _conditions(self, node: Any) -> list[Linear]:
        """Integer-valued forms that are all at most zero just where the node is true."""
        if isinstance(node, _Comparison):
            forms = [self._number(side) for side in node.args]
            if isinstance(node, EqualityExpression):
                return [_minus(*forms), _minus(*reversed(forms))]
            strict = node.strict if isinstance(node.strict, tuple) else (node.strict,)
            pairs = zip(forms, forms[1:], strict, strict=False)
            return [combined((1, a), (-1, b), (flag, TRUE)) for a, b, flag in pairs]
        if isinstance(
            node, logic.ExactlyExpression | logic.AtMostExpression | logic.AtLeastExpression
        ):
            excess = _minus(
                _sum([self._truth(a) for a in node.args[1:]]), self._number(node.args[0])
            )
            if isinstance(node, logic.AtMostExpression):
                return [excess]
            if isinstance(node, logic.AtLeastExpression):
                return [_minus({}, excess)]
            return [excess, _minus({}, excess)]
        if isinstance(node, logic.AllDifferentExpression):
            numbers = [self._number(argument) for argument in node.args]
            pairs_ = ((a, b) for i, a in enumerate(numbers) for b in numbers[:i])
            return [self._all([_minus(a, b), _minus(b, a)]) for a, b in pairs_]
        if not isinstance(node, logic.BooleanExpression) or isinstance(node, logic.NotExpression):
            return [_minus(TRUE, self._truth(node))]
        truths = [self._truth(argument) for argument in node.args]
        if isinstance(node, logic.AndExpression):
            return [combined((len(truths), TRUE), (-1, _sum(truths)))]
        if isinstance(node, logic.OrExpression):
            return [_minus(TRUE, _sum(truths))]
        if isinstance(node, logic.ImplicationExpression):
            return [_minus(*truths)]
        if isinstance(node, logic.EquivalenceExpression):
            return [_minus(*truths), _minus(*reversed(truths))]
        if isinstance(node, logic.XorExpression):
            return [_minus(_sum(truths), TRUE), _minus(TRUE, _sum(truths))]
        raise self._unsupported(node)

    def _truth(self, node: Any) -> Linear:
        """A form that is 1 where the node is true and 0 elsewhere."""
        while _is_named(node):
            node = node.expr
        if isinstance(node, bool | int | float):
            return {ONE: float(bool(node))}
        if node.is_variable_type():
            return self.form(node)
        if not node.is_expression_type():
            return {ONE: float(bool(node()))}
        if isinstance(node, logic.NotExpression):
            return _minus(TRUE, self._truth(node.args[0]))
        if not isinstance(node, logic.BooleanExpression | _Comparison):
            raise self._unsupported(node)
        return self._all(self._conditions(node))

    def _all(self, conditions: list[Linear]) -> Linear:
        """An auxiliary binary that is 1 just where all these forms are at most zero."""
        if len(conditions) != 1:
            truths = [self._all([condition]) for condition in conditions]
            return self._all([combined((len(truths), TRUE), (-1, _sum(truths)))])
        auxiliary = {self._new(None, 0, 1): 1.0}
        self._add(conditions[0], auxiliary)
        self._add(_minus(TRUE, conditions[0]), _minus(TRUE, auxiliary))
        return auxiliary

    def _number(self, node: Any) -> Linear:
        if isinstance(node, logic.CountIfExpression):
            return _sum([self._truth(argument) for argument in node.args])
        form = self._linear(node)
        if form is None or any(coefficient % 1 for coefficient in form.values()):
            raise InputError(
                f"'{self._owner.name}' compares '{node}', but logic can only compare linear "
                "integer expressions. Put the comparison in a Disjunct."
            )
        return form

    def _unsupported(self, node: Any) -> InputError:
        return InputError(
            f"'{self._owner.name}' holds the unsupported expression '{type(node).__name__}'. "
            "Rewrite it with Pyomo's logical operators."
        )


def _constant_slack(body: Any, bound: float) -> float:
    """By how much a row with no free variable may be missed, in whatever units it is written."""
    size = abs(bound)
    for factor, term in additive_terms(body):
        least = 1 if is_potentially_variable(term) else 0  # a variable at 0 still shows the units
        size = max(size, abs(factor) * max(abs(value(term)), least))
    return max(_CONSTANT_TOLERANCE * min(size, max(abs(bound), 1)), _ROUNDING * size)


def _in_units_near_one(form: Linear) -> Linear:
    """The same inequality, so scaled that absolute tolerances neither hide it nor tighten it."""
    weights = [abs(weight) for index, weight in form.items() if index != ONE]
    if not weights:
        return {ONE: 1.0} if 0 < form.get(ONE, 0) < _USUAL_WEIGHTS[0] else form
    unit = max(min(weights), max(weights) / _WIDEST_ROW)
    if _USUAL_WEIGHTS[0] <= unit <= _USUAL_WEIGHTS[1]:
        return form
    return {index: weight / unit for index, weight in form.items()}


def _is_named(node: Any) -> bool:
    return hasattr(node, "is_named_expression_type") and node.is_named_expression_type()


def _integer_bounds(variable: Any) -> tuple[float, float]:
    if variable.is_logical_type():
        return 0, 1
    if not variable.is_integer():
        raise InputError(
            f"The domain of '{variable.name}' is neither continuous nor a range of integers. "
            "Choose among its values with a Disjunction."
        )
    lower, upper = bounds_of(variable)
    return (
        -math.inf if lower is None else math.ceil(lower - 1e-9),
        math.inf if upper is None else math.floor(upper + 1e-9),
    )
