"""Least-squares fits that bring tabulated properties into the forms `Substance` uses."""

import numpy as np
from numpy.polynomial import Polynomial

from flowsheets._arrays import Floats


def fit_vapor_pressure(temperatures: Floats, log_pressures: Floats) -> tuple[float, ...]:
    t = temperatures
    basis = np.column_stack([np.ones_like(t), 1 / t, np.log(t), t**2])
    scale = np.abs(basis).max(axis=0)
    return (*(np.linalg.lstsq(basis / scale, log_pressures)[0] / scale).tolist(), 2.0)


def heat_capacity_range(critical: float, limits: tuple[float, float]) -> tuple[float, float]:
    """The part of `limits` that distillation can need; a polynomial fits it better than all."""
    return max(limits[0], min(0.4 * critical, 250.0)), min(limits[1], max(critical, 700.0))


def fit_heat_capacity(temperatures: Floats, capacities: Floats) -> tuple[float, ...]:
    fit = Polynomial.fit(temperatures, capacities, 4, w=1 / capacities)
    return tuple(np.asarray(fit.convert().coef, dtype=float).tolist())
