"""A kinetic reaction in the liquid on a stage."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Reaction:
    """`rate(temperature, x, diameter)` gives mol/s on one stage, from K, mole fractions and m.

    It gets and returns Pyomo expressions without units. Reactants have negative coefficients.
    """

    stoichiometry: Mapping[str, float]
    rate: Callable[[Any, Mapping[str, Any], Any], Any]
