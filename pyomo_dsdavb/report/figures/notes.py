"""Places short texts beside the points of a plot, each where it hides the least."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb.report.figures.style import literal

# In shares of the axes, whose size on the page is not known yet.
_LETTER, _LINE = 0.0135, 0.04
_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 20, 160, 340, 200])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_DISTANCES = (0.02, 0.06, 0.11)


def write_notes(
    axes: Axes, notes: list[tuple[Floats, str]], lines: list[Floats], frame: Floats | None
) -> None:
    """`frame` is the polygon that the texts should stay in, if not the axes' own."""
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])

    def scaled(points: Any) -> Floats:
        shares: Floats = (points - low) / (high - low)
        return shares

    boundary = Path([(0, 0), (0, 1), (1, 1), (1, 0)] if frame is None else scaled(frame))
    between = np.linspace(0, 1, 12)[:, None, None]
    drawn = np.vstack([(p[:-1] + between * np.diff(p, axis=0)).reshape(-1, 2) for p in lines])
    drawn = np.unique(np.round(scaled(drawn[np.isfinite(drawn).all(axis=1)]), 2), axis=0)
    notes = [(point, literal(text, 32)) for point, text in notes if np.isfinite(point).all()]
    taken = [(scaled(point), np.full(2, 0.015)) for point, _ in notes]
    for point, text in notes:
        half = np.array([_LETTER * len(text), _LINE]) / 2
        offsets = np.vstack(
            [
                distance * _DIRECTIONS + half * np.clip(2 * _DIRECTIONS, -1, 1)
                for distance in _DISTANCES
            ]
        )
        centers = scaled(point) + offsets
        cost = 4.0 * np.repeat(range(len(_DISTANCES)), len(_DIRECTIONS))
        cost += (np.abs(centers[:, None] - drawn) < half).all(axis=2).sum(axis=1)
        for center, size in taken:
            cost += 100 * (np.abs(centers - center) < half + size).all(axis=1)
        for corner in ([1, 1], [1, -1], [-1, 1], [-1, -1]):
            cost += 15 * ~boundary.contains_points(centers + half * corner)
        best = int(cost.argmin())
        taken.append((centers[best], half))
        leader = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 4}
        axes.annotate(
            text, tuple(point), tuple(centers[best]), textcoords="axes fraction",
            ha="center", va="center", fontsize=8.5, zorder=5, annotation_clip=False,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
            arrowprops=leader if best >= len(_DIRECTIONS) else None,
        )  # fmt: skip
