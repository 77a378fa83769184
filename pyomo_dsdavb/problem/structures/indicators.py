"""The nested disjuncts whose indicators matter even where their parents are not chosen."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pyomo.core.expr import MonomialTermExpression

from pyomo_dsdavb.numerics.compiler.tape import additive_terms, variables_in
from pyomo_dsdavb.numerics.deadline import checkpoint
from pyomo_dsdavb.problem.reading.scan import Scan


def read_outside_parent(scan: Scan) -> set[int]:
    """The ids of the disjuncts whose indicator something outside their parent reads.

    A mere price in the objective does not count, as false is then always the best value.
    """
    tree = scan.tree
    nested = [disjunct for disjunct, parent in scan.disjuncts if parent is not None]
    by_indicator = {id(d.binary_indicator_var): d for d in (*nested, *tree.unreachable)}
    if not by_indicator:
        return set()
    expressions: dict[Any, list[Any]] = defaultdict(list)  # by the disjunct in which they apply
    for constraint, guard in (*scan.constraints, *scan.logical):
        expressions[guard].append(constraint.expr)
    for objective, _ in scan.objectives:
        expressions[None] += _terms_other_than_prices(objective)
    read = set()
    for guard, own in expressions.items():
        checkpoint()
        enclosing = set(map(id, tree.lineage(guard)))
        for variable in variables_in(*own):
            disjunct = by_indicator.get(id(variable))
            if disjunct is None:
                continue
            if disjunct not in tree or id(tree.parent(disjunct)) not in enclosing:
                read.add(id(disjunct))
    return read


def _terms_other_than_prices(objective: Any) -> Iterator[Any]:
    """A price is a constant times a variable, where a rise makes the objective worse."""
    for factor, term in additive_terms(objective.expr):
        variable = term
        if isinstance(term, MonomialTermExpression):  # its coefficient is a mutable parameter
            coefficient, variable = term.args
            value = coefficient(exception=False) if callable(coefficient) else coefficient
            factor *= value or 0
        is_variable = hasattr(variable, "is_variable_type") and variable.is_variable_type()
        if not (is_variable and factor * int(objective.sense) >= 0):
            yield term
