"""The parts of a chart."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from flowsheets._arrays import Floats
from flowsheets.properties._equilibrium.boiling import Bubbles

Chart = dict[str, Any]
LIQUID, VAPOR, TWO_LIQUIDS, AZEOTROPE, DATA = 0, 1, 2, 3, 6  # places in the palette


def series(kind: str, label: str, pieces: Iterable[Any], color: int, **more: Any) -> list[Chart]:
    """Each piece is rows of (x, y). The list is empty if they all are."""
    points: list[list[float]] = []
    for piece in filter(len, pieces):
        if points:
            points.append([math.nan, math.nan])  # breaks the line
        points += np.asarray(piece)[:, :2].tolist()
    if not points:
        return []
    x, y = ([_short(point[axis]) for point in points] for axis in (0, 1))
    return [{"kind": kind, "label": label, "color": color, "x": x, "y": y, **more}]


def _short(number: float) -> float | None:
    """Finer than a screen, and no finer, as these numbers fill the result's JSON."""
    return round(float(f"{number:.5g}"), 7) if math.isfinite(number) else None


def azeotrope_marks(azeotropes: Bubbles, places: Floats) -> list[Chart]:
    marks = []
    for label, color, rows in (
        ("azeotrope", AZEOTROPE, azeotropes.share == 0),
        ("azeotrope with two liquids", TWO_LIQUIDS, azeotropes.share > 0),
    ):
        texts = [f"{temperature:.1f} K" for temperature in azeotropes.temperature[rows]]
        marks += series("marks", label, [places[rows]], color, texts=texts)
    return marks


def thinned(points: Floats, tolerance: float) -> Floats:
    """The fewest points whose polygon stays this close to the line (Douglas and Peucker)."""
    plane = (points[:, 0] + 1j * points[:, 1]).tolist()
    kept, open_spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    while open_spans:
        first, last = open_spans.pop()
        chord = plane[last] - plane[first]
        if last - first > 1:
            turn = chord.conjugate() / abs(chord) if chord else 1
            offsets = [abs(((p - plane[first]) * turn).imag) for p in plane[first:last]]
            if (farthest := max(offsets)) > tolerance:
                middle = first + offsets.index(farthest)
                kept.add(middle)
                open_spans += [(first, middle), (middle, last)]
    return points[sorted(kept)]


def in_bar(pressure: float) -> str:
    return f"{pressure / 1e5:.4g} bar"
