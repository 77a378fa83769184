"""The parts of a triangle in which two liquids boil."""

import numpy as np

from flowsheets._arrays import Floats
from flowsheets.properties._equilibrium.boiling import Bubbles, normalized
from flowsheets.properties._equilibrium.surface import BubbleSurface

_SAME, _NEIGHBORS = 0.004, 0.2  # how far the ends of two tie lines are apart


def gaps(surface: BubbleSurface) -> list[Floats]:
    """For each region its tie lines from one side to the other: by line, end and component."""
    return [_closed(surface, chain) for chain in _chains(_tie_lines(surface.bubbles))]


def spread(chain: Floats, spacing: float) -> Floats:
    """Some of the tie lines, about evenly apart."""
    way = np.cumsum([0, *np.abs(np.diff(chain, axis=0)).max(axis=2).mean(axis=1)])
    marks = np.linspace(0, way[-1], round(way[-1] / spacing) + 2)[1:-1]
    return chain[np.unique(np.abs(way - marks[:, None]).argmin(axis=1))]


def _tie_lines(bubbles: Bubbles) -> Floats:
    return np.stack(bubbles.liquids(), axis=1)[bubbles.share > 0]


def _distances(lines: Floats, line: Floats) -> tuple[Floats, Floats]:
    """Also the lines, each turned to lie as this one does."""
    straight, turned = (np.abs(own - line).max(axis=(1, 2)) for own in (lines, lines[:, ::-1]))
    aligned = np.where((turned < straight)[:, None, None], lines[:, ::-1], lines)
    return np.minimum(straight, turned), aligned


def _chains(lines: Floats) -> list[Floats]:
    """Tie lines never cross, so the nearest one is the next. A chain starts on an edge."""
    chains = []
    while len(lines):
        chain = [lines[lines.sum(axis=1).min(axis=1).argmin()]]
        for _ in range(2):  # an island has no edge, and grows both ways
            chain, lines = _extended(chain, lines)
            chain.reverse()
        chains.append(np.array(chain))
    return chains


def _extended(chain: list[Floats], lines: Floats) -> tuple[list[Floats], Floats]:
    while len(lines):
        distances, lines = _distances(lines, chain[-1])
        lines, distances = lines[distances > _SAME], distances[distances > _SAME]
        if not (distances < _NEIGHBORS).any():
            break
        chain = [*chain, lines[distances.argmin()]]
    return chain, lines


def _closed(surface: BubbleSurface, chain: Floats) -> Floats:
    """The mesh is coarse for the short tie lines near a plait point, so look beyond the last."""
    last, middle = chain[-1], chain[-1].mean(axis=0)
    if len(chain) < 2 or middle.min() < 1e-9:
        return chain
    across = np.cross(last[1] - last[0], np.ones(3))
    across *= np.sign(across @ (middle - chain[max(len(chain) - 4, 0)].mean(axis=0)))
    x = middle + np.geomspace(0.001, 0.08, 14)[:, None] * across / np.linalg.norm(last[1] - last[0])
    inside = x.min(axis=1) > 0
    if not inside.any():
        return chain
    beyond = _tie_lines(surface.boiling.bubbles(normalized(x[inside]), surface.pressure))
    return np.array(_extended(list(chain), beyond)[0])
