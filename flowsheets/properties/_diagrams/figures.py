"""The diagrams that a package draws on request."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import pyomo_dsdavb
from flowsheets.properties._diagrams.binary import txy_chart, xy_chart
from flowsheets.properties._diagrams.ternary import residue_chart
from flowsheets.properties._equilibrium.boiling import Boiling, boils
from flowsheets.properties._inputs import component
from flowsheets.properties.mixture import Mixture
from pyomo_dsdavb import InputError
from pyomo_dsdavb.declare import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DIVISIONS = 48


def plot_txy(mixture: Mixture, pressure: float, components: Any) -> "Figure":
    return pyomo_dsdavb.draw(txy_chart(_chosen(mixture, pressure, components, 2), pressure))


def plot_xy(mixture: Mixture, pressure: float, components: Any) -> "Figure":
    return pyomo_dsdavb.draw(xy_chart(_chosen(mixture, pressure, components, 2), pressure))


def plot_residue_curves(mixture: Mixture, pressure: float, components: Any) -> "Figure":
    boiling = _chosen(mixture, pressure, components, 3)
    return pyomo_dsdavb.draw(residue_chart(boiling, pressure, _DIVISIONS))


def _chosen(mixture: Mixture, pressure: float, components: Any, count: int) -> Boiling:
    able = [name for name in mixture.names if boils(mixture, name, pressure)]
    if components is None:
        if len(able) != count:
            fix = f"Name {count} in `components`." if len(able) > count else "It needs more."
            held = f"{len(able)}: {listing(able, 12)}" if able else "0"
            raise InputError(
                f"This diagram is of {count} components that boil at {pressure:g} Pa, and the "
                f"package has {held}. {fix}"
            )
        components = able
    is_list = isinstance(components, Sequence) and not isinstance(components, str)
    names = [component(n, mixture.names, "`components`") for n in components] if is_list else []
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"`components` is {components!r}. Give a list of {count} different names.")
    boiling = Boiling(mixture, names, always_splits=True)
    pure = boiling.bubbles(np.eye(count), pressure).temperature
    for name, temperature in zip(names, pure, strict=True):
        if name not in able or np.isnan(temperature):
            raise InputError(
                f"{name!r} has no boiling point at {pressure:g} Pa, which this diagram needs. "
                "Choose other components, or another pressure."
            )
    return boiling
