"""A finished fit, as users hold it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import pyomo_dsdavb
from flowsheets.properties._equilibrium.boiling import Boiling
from flowsheets.properties._fitting import quality
from flowsheets.properties._fitting.charts import fit_charts
from flowsheets.properties._fitting.points import Points
from flowsheets.properties._methods.method import Method
from pyomo_dsdavb.declare import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PairFit(Mapping[tuple[str, str], dict[str, Any]]):
    """What `fit_pair` found. It is the mapping that `PropertyPackage(pairs=...)` takes.

    Join several as `{**first, **second}`, and keep `dict(fit)` in a program to fit only once.
    `errors` and `largest_errors` hold the mean and the largest absolute errors of `temperature`
    (K), `pressure` (bar), `vapor` and `solubility` (mole fractions), where those were measured.
    `warnings` holds the sentences that the fit warned of. `print(fit)` shows all of these.

    >>> from flowsheets.properties import fit_pair
    >>> point = {"composition": {"ethanol": 0.894}, "temperature": 351.3, "pressure": 101325}
    >>> fit = fit_pair(["ethanol", "water"], azeotrope=point)
    >>> fit["ethanol", "water"]["source"], fit.errors["vapor"] < 0.001
    ('fitted to an azeotrope given by the user', True)
    """

    def __init__(
        self,
        mixture: Method,
        values: dict[str, Any],
        tables: Sequence[Points],
        misses: Sequence[quality.Miss],
        warnings: list[str],
    ) -> None:
        self._mixture, self._tables = mixture, tables
        self._pairs = {(mixture.names[0], mixture.names[1]): values}
        sizes = quality.sizes(misses)
        self.errors = {quantity: float(np.mean(own)) for quantity, own in sizes.items()}
        self.largest_errors = {quantity: max(own) for quantity, own in sizes.items()}
        self.warnings = warnings

    def __getitem__(self, names: tuple[str, str]) -> dict[str, Any]:
        return dict(self._pairs[names])

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._pairs)

    def __len__(self) -> int:
        return 1

    def __repr__(self) -> str:
        (((first, second), values),) = self._pairs.items()
        terms = (f"{key} = {values[key]:g}" for key in ("a_ij", "b_ij", "a_ji", "b_ji", "alpha"))
        lines = [f"NRTL for i = {first!r} and j = {second!r}", f"  {', '.join(terms)}"]
        for table in self._tables:
            count, kind = len(table.x), "solubility" if table.is_solubility else "boiling"
            taken = f"; {table.unnamed!r} is read with {first!r} as 1" if table.unnamed else ""
            taken += f"; not used: {listing(table.ignored)}" if table.ignored else ""
            noun = "points" if count > 1 else "point"
            lines.append(f"  {table.source}: {count} {kind} {noun}{taken}")
        lines += [
            f"  Error in the {quality.WORDS[quantity]} ({quality.UNITS[quantity]}): "
            f"mean {mean:.2g}, largest {self.largest_errors[quantity]:.2g}"
            for quantity, mean in self.errors.items()
        ]
        return "\n".join([*lines, *self.warnings])

    def plot(self) -> "Figure":
        """A matplotlib figure of the measured points on the fitted curves."""
        boiling = Boiling(self._mixture, self._mixture.names)
        return pyomo_dsdavb.draw(*fit_charts(boiling, self._tables))
