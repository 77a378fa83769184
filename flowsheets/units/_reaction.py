"""A reaction in the liquid on a stage: kinetic, on a mass of catalyst, or at equilibrium."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from flowsheets.properties import Mixture
from pyomo_dsdavb.declare import listing, suggest

Rate = Callable[[Any, Mapping[str, Any], Any], Any]
_MASS_ERROR = 1e-3  # of the mass that reacts; tabulated molar masses differ by less


@dataclass(frozen=True)
class Reaction:
    """`rate(temperature, x, diameter)` gives mol/s on one stage, from K, mole fractions and m.

    It gets and returns Pyomo expressions without units. Reactants have negative coefficients.
    The heat of reaction follows from the formation enthalpies. Give a list of them to a Column
    as `reactions`; see also `Reaction.on_catalyst` and `Reaction.at_equilibrium`. This one is of
    first order, on catalyst that fills the cross-section:

    >>> from pyomo.environ import exp
    >>> def rate(temperature, x, diameter):
    ...     return 2e6 * exp(-6000 / temperature) * x["n-butane"] * diameter**2
    >>> isomerization = Reaction({"n-butane": -1, "isobutane": 1}, rate)
    """

    stoichiometry: Mapping[str, float]
    rate: Rate

    @staticmethod
    def on_catalyst(stoichiometry: Mapping[str, float], rate: Rate) -> "Reaction":
        """`rate(temperature, x, activity)` gives mol/s for each kg of catalyst.

        Both mappings are by component name. The column's `design` then holds `catalyst_mass`,
        the kg on each reactive stage.

        >>> from pyomo.environ import exp
        >>> def rate(temperature, x, a):
        ...     return 4e4 * exp(-6000 / temperature) * (a["n-butane"] - a["isobutane"] / 1.8)
        >>> isomerization = Reaction.on_catalyst({"n-butane": -1, "isobutane": 1}, rate)
        """
        return OnCatalyst(stoichiometry, rate)

    @staticmethod
    def at_equilibrium(
        stoichiometry: Mapping[str, float], constant: float | Callable[[Any], Any]
    ) -> "Reaction":
        """So fast that on each reactive stage the activities, raised to their coefficients,
        multiply to `constant`. That is a number or a function of the temperature in K.

        >>> from pyomo.environ import exp
        >>> isomerization = Reaction.at_equilibrium(
        ...     {"n-butane": -1, "isobutane": 1}, lambda temperature: exp(1000 / temperature - 2)
        ... )
        """
        return AtEquilibrium(stoichiometry, partial(_drive, stoichiometry, constant), constant)


class OnCatalyst(Reaction):
    pass


@dataclass(frozen=True)
class AtEquilibrium(Reaction):
    """Its `rate` is the driving force, which the stage holds at zero."""

    constant: Any


def _drive(
    stoichiometry: Mapping[str, float], constant: Any, temperature: Any, x: Any, activity: Any
) -> Any:
    """Mass action, not its logarithm: a start has no products, and a column's ends lack some."""
    ratio = constant(temperature) if callable(constant) else constant
    forward, backward = (
        math.prod(_power(activity[n], sign * c) for n, c in stoichiometry.items() if sign * c > 0)
        for sign in (-1, 1)
    )
    return (ratio * forward - backward) / (1 + ratio)


def _power(activity: Any, exponent: float) -> Any:
    """Odd in the activity, which may stray a little below zero."""
    if exponent == 1:
        return activity
    return activity * (activity**2 + 1e-24) ** ((exponent - 1) / 2)


def equation_text(reaction: Reaction) -> str:
    """Such as '2 methanol = dimethyl ether + water'."""
    sides = (
        " + ".join(
            f"{abs(c):g} {name}".removeprefix("1 ")
            for name, c in reaction.stoichiometry.items()
            if sign * c > 0
        )
        for sign in (-1, 1)
    )
    return " = ".join(sides)


def fault_in(reactions: list[Any], mixture: Mixture) -> str:
    """Why a unit cannot take these, with the remedy; empty if it can."""
    for reaction in reactions:
        if not isinstance(reaction, Reaction):
            return f"reactions holds {reaction!r}. Give a list of Reaction."
        if not isinstance(reaction.stoichiometry, Mapping):
            return f"a stoichiometry is {reaction.stoichiometry!r}. Give {{name: coefficient}}."
        for name in reaction.stoichiometry:
            if name not in mixture.names:
                return f"a reaction names '{name}'. {suggest(name, mixture.names)}"
        if not callable(reaction.rate):
            return f"a reaction's rate is {reaction.rate!r}. Give a function of three arguments."
        # A plain Reaction may lump components, so its masses need not balance.
        if isinstance(reaction, OnCatalyst | AtEquilibrium):
            fault = _fault(reaction, mixture)
            if fault:
                return fault
    balanced = [r for r in reactions if isinstance(r, AtEquilibrium)]
    table = [[r.stoichiometry.get(name, 0) for name in mixture.names] for r in balanced]
    if balanced and np.linalg.matrix_rank(table) < len(table):
        names = listing(map(equation_text, balanced))
        return f"of the equilibria {names}, one follows from the others. Drop it."
    return ""


def _fault(reaction: Reaction, mixture: Mixture) -> str:
    terms = reaction.stoichiometry
    if not any(terms.values()) or not all(isinstance(c, Real) for c in terms.values()):
        return f"a stoichiometry is {terms!r}. Give numbers, negative for the reactants."
    masses, text = [c * mixture.molar_mass[n] for n, c in terms.items()], equation_text(reaction)
    if not abs(sum(masses)) <= _MASS_ERROR * max(masses):
        return (
            f"'{text}' changes the mass by {1e3 * sum(masses):+.3g} g/mol. Balance it, with "
            "negative coefficients for the reactants."
        )
    constant = reaction.constant if isinstance(reaction, AtEquilibrium) else 1.0
    if not (callable(constant) or (isinstance(constant, Real) and 0 < float(constant) < math.inf)):
        return (
            f"the equilibrium constant of '{text}' is {constant!r}. Give a positive number, or a "
            "function of the temperature."
        )
    return ""
