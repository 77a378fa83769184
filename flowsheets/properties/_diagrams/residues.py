"""Residue curves, dx/dt = x - y: the liquid that is left as a still boils down."""

import numpy as np

from flowsheets._arrays import Floats
from flowsheets.properties._equilibrium.boiling import normalized
from flowsheets.properties._equilibrium.surface import BubbleSurface

_STEPS = 150
_ERROR = 1.5e-3  # of one step, in mole fraction
_LONGEST, _ARRIVED = 0.06, 0.012
_NUDGE = 0.01
_APART = 0.055  # a curve whose start is nearer than this to another curve is left out


def residue_curves(surface: BubbleSurface, azeotropes: Floats) -> tuple[list[Floats], list[Floats]]:
    """Ordinary curves, and the boundaries that meet at saddles. Each runs from cold to hot."""
    if np.isnan(surface.bubbles.temperature).any():  # as beside hydrogen, where they would stray
        return [], []
    steps = np.arange(6)
    i, j = np.nonzero(steps[:, None] + steps <= steps[-1])
    seeds = normalized(np.column_stack([i, j, steps[-1] - i - j]) + 0.35)
    seeds = seeds[np.argsort(-seeds.min(axis=1), kind="stable")]
    branches = [branch for x in azeotropes for branch in _branches(surface, x)]
    starts = np.array([*seeds, *seeds, *(start for _, start, _ in branches)])
    signs = np.array([-1] * len(seeds) + [1] * len(seeds) + [sign for *_, sign in branches])
    paths = _followed(surface, starts, signs, np.concatenate([np.eye(3), azeotropes]))
    boundaries = [
        np.vstack([saddle, path])[::sign]
        for (saddle, _, sign), path in zip(branches, paths[2 * len(seeds) :], strict=True)
    ]
    curves: list[Floats] = []
    for seed, back, forth in zip(seeds, paths, paths[len(seeds) :], strict=False):
        if all(np.abs(other - seed).max(axis=1).min() > _APART for other in curves + boundaries):
            curves.append(_off_the_edges(np.vstack([back[:0:-1], forth])))
    return curves, boundaries


def _off_the_edges(curve: Floats) -> Floats:
    """Without the ends that run along an edge, where its arrow would be lost."""
    inside = np.flatnonzero(curve.min(axis=1) > _ERROR)
    return curve[max(inside[0] - 1, 0) : inside[-1] + 2]


def _rates(surface: BubbleSurface, x: Floats) -> Floats:
    """Of ln x, which keeps a curve inside the triangle."""
    k = np.exp(surface.log_k(x))
    rates: Floats = 1 - k / (k * x).sum(axis=1, keepdims=True)
    return rates


def _branches(surface: BubbleSurface, x: Floats) -> list[tuple[Floats, Floats, int]]:
    """The boundaries of a saddle: itself, a point on each, and the direction that leads away."""
    axes = np.delete(np.eye(3) - np.eye(3)[x.argmax()], x.argmax(), axis=0)
    near = np.vstack([x, x + 1e-5 * axes])
    bubbles = surface.boiling.bubbles(near, surface.pressure)
    flow = np.delete(near - bubbles.y, x.argmax(), axis=1)
    growth, directions = np.linalg.eig(np.nan_to_num(flow[1:] - flow[0]).T)
    if np.iscomplexobj(growth) or growth.prod() >= 0:
        return []
    starts = [
        (x + side * _NUDGE * direction @ axes, 1 if rate > 0 else -1)
        for rate, direction in zip(growth, directions.T, strict=True)
        for side in (1, -1)
    ]
    return [(x, start, sign) for start, sign in starts if start.min() > 1e-7]


def _followed(surface: BubbleSurface, x: Floats, signs: Floats, ends: Floats) -> list[Floats]:
    """Heun's method on all curves at once, each with its own step, until it reaches a node."""
    x, step, live = x.copy(), np.full(len(x), 0.1), np.arange(len(x))
    trail = np.full((_STEPS + 2, *x.shape), np.nan)
    trail[0] = x
    for number in range(1, _STEPS + 1):
        here, sign = x[live], signs[live, None]
        rates = sign * _rates(surface, here)
        time = np.minimum(step[live], _LONGEST / (np.abs(here * rates).max(axis=1) + 1e-9))
        guess = _moved(here, rates, time)
        better = _moved(here, (rates + sign * _rates(surface, guess)) / 2, time)
        error = np.abs(better - guess).max(axis=1) / _ERROR
        step[live] = time * np.clip(0.8 / np.sqrt(error + 1e-9), 0.2, 2)
        taken = live[error < 1.5]
        trail[number, taken] = x[taken] = better[error < 1.5]
        # Near a saddle some component grows again, or the curve is already on its way out.
        distance = np.abs(better[:, None] - ends).max(axis=2)
        nearest = ends[distance.argmin(axis=1)]
        grows = ((nearest == 0) & (rates > 0)).any(axis=1) | (number < 6)
        arrived = (distance.min(axis=1) < _ARRIVED) & ~grows & (error < 1.5)
        arrived &= (nearest.max(axis=1) == 1) | (np.abs(better - here).max(axis=1) < _ERROR)
        trail[-1, live[arrived]] = nearest[arrived]
        if not (live := live[~arrived]).size:
            break
    return [path[~np.isnan(path[:, 0])] for path in trail.swapaxes(0, 1)]


def _moved(x: Floats, rates: Floats, time: Floats) -> Floats:
    return normalized(x * np.exp(np.clip(rates * time[:, None], -5, 5)) + 1e-30)
