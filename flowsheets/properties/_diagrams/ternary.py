"""The residue-curve map of three components."""

import numpy as np

from flowsheets.properties._diagrams import series as parts
from flowsheets.properties._diagrams.gaps import gaps, spread
from flowsheets.properties._diagrams.residues import residue_curves
from flowsheets.properties._diagrams.series import Chart, azeotrope_marks, in_bar, series, thinned
from flowsheets.properties._equilibrium.azeotropes import binary_azeotropes, ternary_azeotropes
from flowsheets.properties._equilibrium.boiling import Boiling
from flowsheets.properties._equilibrium.surface import BubbleSurface

_TOLERANCE = 1e-3


def residue_chart(boiling: Boiling, pressure: float, divisions: int) -> Chart:
    surface = BubbleSurface(boiling, pressure, divisions)
    mesh = surface.bubbles
    azeotropes = ternary_azeotropes(surface)
    if _crosses_on_an_edge(surface):
        azeotropes = azeotropes.joined(binary_azeotropes(boiling, pressure))
    curves, boundaries = (
        [thinned(curve, _TOLERANCE) for curve in group]
        for group in residue_curves(surface, azeotropes.x)
    )
    chains = gaps(surface)
    outlines = [thinned(np.vstack([c[:, 0], c[::-1, 1]]), _TOLERANCE / 2) for c in chains]
    ties = [line for chain in chains for line in spread(chain, 0.07)]
    pure = mesh.temperature[mesh.x.argmax(axis=0)]
    first, second, third = boiling.names
    return {
        "title": f"{first}, {second} and {third} at {in_bar(pressure)}, by moles",
        "labels": boiling.names,
        "notes": [f"{kelvin:.1f} K" if np.isfinite(kelvin) else "" for kelvin in pure],
        "series": [
            *series("region", "two liquids at the bubble point", outlines, parts.TWO_LIQUIDS),
            *series("guide", "tie lines", ties, parts.TWO_LIQUIDS),
            *series("arrows", "residue curves, towards the hotter end", curves, parts.LIQUID),
            *series("heavy", "distillation boundary", boundaries, parts.DATA),
            *azeotrope_marks(azeotropes, azeotropes.x),
        ],
    }


def _crosses_on_an_edge(surface: BubbleSurface) -> bool:
    for absent in range(3):
        log_k = np.delete(surface.bubbles.log_k[surface.bubbles.x[:, absent] == 0], absent, axis=1)
        if (np.diff(log_k) > 0).any() and (np.diff(log_k) < 0).any():
            return True
    return False
