"""Charts of curves, points and regions, on two axes or in a triangle."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from pyomo_dsdavb._arrays import Floats
from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb._text import one_line
from pyomo_dsdavb.record.schema import fault_in_view
from pyomo_dsdavb.record.verdict import plain
from pyomo_dsdavb.report.figures.notes import write_notes
from pyomo_dsdavb.report.figures.style import COLORS, GREY, literal, new_figure, tidy

Chart = Mapping[str, Any]

_WIDTH, _HEIGHT = 6.8, 6.4  # inches
_CORNERS = np.array([[0.5, math.sqrt(0.75)], [1, 0], [0, 0]])
_MARKER = {"linestyle": "none", "marker": "o", "clip_on": False}
_LINES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.7},
    "dashed": {"linewidth": 1.7, "linestyle": "--"},
    "heavy": {"linewidth": 2.2, "zorder": 2.2},
    "thin": {"linewidth": 1.0, "zorder": 2.4},
    "guide": {"linewidth": 0.7, "alpha": 0.6, "zorder": 1.8},
    "arrows": {"linewidth": 0.8, "alpha": 0.8},
    "path": {"linewidth": 1.4, "marker": "o", "markersize": 3.5, "zorder": 3, "clip_on": False},
    "points": _MARKER | {"markersize": 5, "markerfacecolor": "none", "zorder": 3},
    "marks": _MARKER | {"markersize": 8, "markeredgecolor": "black", "zorder": 4},
}


def draw(*charts: Chart) -> Figure:
    """Draw charts side by side, as the report draws those of the view `charts`.

    A chart is a dict with a `title`, the `labels` of two axes or of a triangle's three corners,
    and its `series`; docs/formats.md lists the keys. The matplotlib figure belongs to no window.

    Examples
    --------
    >>> import pyomo_dsdavb
    >>> line = {"kind": "line", "label": "isotherm", "x": [0, 0.5, 1], "y": [0, 0.8, 1]}
    >>> figure = pyomo_dsdavb.draw({"title": "Uptake", "labels": ["c", "q"], "series": [line]})
    >>> figure.axes[0].get_title()
    'Uptake'
    """
    fault = fault_in_view("charts", plain(list(charts))) if charts else "there is none"
    if fault:
        raise InputError(f"Cannot draw the charts, as {fault}. See docs/formats.md.")
    across = min(len(charts), 2)
    down, scale = math.ceil(len(charts) / across), 1 if across == 1 else 0.85
    figure = new_figure(scale * _HEIGHT * down, scale * _WIDTH * across)
    for place, chart in enumerate(charts):
        _panel(figure.add_subplot(down, across, place + 1), chart)
    return figure


def _panel(axes: Axes, chart: Chart) -> None:
    is_triangle = len(chart["labels"]) == 3
    lines = textwrap.wrap(one_line(chart["title"]), 72, max_lines=3, break_on_hyphens=False)
    axes.set_title("\n".join(literal(line, 72) for line in lines), fontsize=10)
    handles, labels = [], []
    notes: list[tuple[Floats, str]] = []
    drawn: list[Floats] = [np.zeros((0, 2))]
    for place, series in enumerate(chart["series"]):
        points = np.array(list(zip(series["x"], series["y"], strict=True)), float).reshape(-1, 2)
        points = points @ _CORNERS[:2] if is_triangle else points
        handle = _series(axes, series["kind"], points, COLORS[series.get("color", place) % 7])
        if series.get("label"):  # the legend is given its labels, or "_x" would be left out
            handles.append(handle)
            labels.append(literal(series["label"], 44))
        notes += zip(points, series.get("texts", ()), strict=False)
        if series["kind"] not in ("guide", "arrows"):
            drawn.append(points)
    if is_triangle:
        _triangle(axes, chart)
    else:
        _rectangle(axes, chart)
    write_notes(axes, notes, drawn, _CORNERS if is_triangle else None)
    if handles:
        below: dict[str, Any] = {"bbox_to_anchor": (0.5, 0 if is_triangle else -0.11), "ncols": 2}
        axes.legend(handles, labels, loc="upper center", frameon=False, fontsize=9, **below)


def _series(axes: Axes, kind: str, points: Floats, color: str) -> Artist:
    pieces = np.split(points, np.flatnonzero(np.isnan(points).any(axis=1)))
    pieces = [piece[~np.isnan(piece).any(axis=1)] for piece in pieces]
    if kind == "region":
        style: dict[str, Any] = {
            "facecolor": to_rgba(color, 0.13),
            "edgecolor": color,
            "linewidth": 1.2,
        }
        return [axes.fill(*piece.T, **style)[0] for piece in pieces][-1]
    for piece in pieces if kind == "arrows" else ():
        _arrow(axes, piece, color)
    return axes.plot(*points.T, color=color, **_LINES.get(kind, _LINES["line"]))[0]


def _arrow(axes: Axes, line: Floats, color: str) -> None:
    """Draw an arrowhead halfway along the line."""
    if len(line) > 1:
        way = np.cumsum([0, *np.hypot(*np.diff(line, axis=0).T)])
        tail, tip = np.transpose(
            [np.interp(way[-1] * np.array([0.495, 0.505]), way, c) for c in line.T]
        )
        head = {"arrowstyle": "-|>", "color": color, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", tuple(tip), tuple(tail), arrowprops=head, fontsize=13, zorder=2)


def _rectangle(axes: Axes, chart: Chart) -> None:
    tidy(axes)
    axes.set_xlabel(literal(chart["labels"][0], 70))
    axes.set_ylabel(literal(chart["labels"][1], 60))
    for key, limit in (("x_range", axes.set_xlim), ("y_range", axes.set_ylim)):
        if len(set(chart.get(key, ()))) == 2:
            limit(*chart[key])
    if axes.get_xlim() == axes.get_ylim():
        axes.set_aspect("equal")


def _triangle(axes: Axes, chart: Chart) -> None:
    """Each side's scale rises towards the corner whose share it gives."""
    axes.set(aspect="equal", xlim=(-0.14, 1.14), ylim=(-0.14, 0.98))
    axes.set_axis_off()
    axes.fill(*_CORNERS.T, facecolor="none", edgecolor="black", linewidth=0.9, zorder=1.9)
    notes = [*chart.get("notes", ()), "", "", ""]
    for place, (corner, label) in enumerate(zip(_CORNERS, chart["labels"], strict=True)):
        start, other = _CORNERS[(place + 1) % 3], _CORNERS[(place + 2) % 3]
        for tenths in range(1, 10):
            ends = np.array([start, other]) + tenths / 10 * (corner - np.array([start, other]))
            axes.plot(*ends.T, color="#ebebeb", linewidth=0.6, zorder=0)
            if tenths % 2 == 0:
                tick = ends[0] + np.array([[0], [0.014], [0.045]]) * (start - other)
                axes.plot(*tick[:2].T, color=GREY, linewidth=0.7)
                x, y = tick[2]
                axes.text(x, y, f"0.{tenths}", ha="center", va="center", size=8, color=GREY)
        text = "\n".join(filter(None, [literal(label, 26), literal(notes[place], 26)]))
        rise, align = (0.025, "bottom") if place == 0 else (-0.05, "top")
        axes.text(corner[0], corner[1] + rise, text, ha="center", va=align, size=10)
