"""Two samples and their difference: curves along each axis, and for maps the maps too."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._data.difference import PlainDifference
from .style import ACCENT, COLORMAP, INK, LINE, SOFT, WIDTH, grid_axis, new_figure, tidy


def difference_figure(found: PlainDifference) -> Figure:
    count = len(found.dimensions)
    figure = new_figure(WIDTH, 5.6 if count == 1 else 8.6)
    parts: Any = (None, figure) if count == 1 else figure.subfigures(2, height_ratios=(2, 3))
    maps, curves = parts
    columns = curves.subplots(2, count, sharex="col", squeeze=False, height_ratios=(3, 2)).T
    for k, (above, below) in enumerate(columns):
        _curves(tidy(above), found, k)
        _change(tidy(below), found, k)
        grid_axis(below, "x", found.dimensions[k])
        above.set_ylabel("" if k else "Amplitude per bin")
        below.set_ylabel("" if k else "B − A")
    columns[0][0].legend(frameon=False)
    if maps:
        _maps(maps.subplots(1, 3, sharey=True), found)
    return figure


def draw_difference(axes: Axes, found: PlainDifference) -> None:
    """On the user's own axes: both curves and their difference, along the last axis."""
    _curves(axes, found, -1)
    _change(axes, found, -1)
    grid_axis(axes, "x", found.dimensions[-1])
    axes.set_ylabel("Amplitude per bin")
    axes.legend(frameon=False)


def _curves(axes: Axes, found: PlainDifference, axis: int) -> None:
    axis %= len(found.dimensions)
    values, (a, b, *_) = found.dimensions[axis].values, found.curves(axis)
    axes.plot(values, a, color=LINE, linewidth=1.6, label="A")
    axes.plot(values, b, color=ACCENT, linewidth=1.6, linestyle="--", label="B")


def _change(axes: Axes, found: PlainDifference, axis: int) -> None:
    grid = found.dimensions[axis]
    change, low, high = found.changes[grid.name]
    axes.axhline(0, color=SOFT, linewidth=0.8)
    axes.fill_between(grid.values, low, high, color=INK, alpha=0.16, linewidth=0)
    axes.plot(grid.values, change, color=INK, linewidth=1.3, label="B − A")


def _maps(panels: list[Axes], found: PlainDifference) -> None:
    (a, b), (rows, columns) = found.distributions, found.dimensions
    top, reach = max(a.max(), b.max()), np.abs(b - a).max() or 1.0
    shown = {"A": (a, COLORMAP, 0.0, top), "B": (b, COLORMAP, 0.0, top)}
    shown["B − A"] = (b - a, "RdBu_r", -reach, reach)
    for axes, (title, (values, colours, low, high)) in zip(panels, shown.items(), strict=True):
        edges = grid_axis(axes, "x", columns), grid_axis(axes, "y", rows)
        drawn = axes.pcolormesh(*edges, values, cmap=colours, vmin=low, vmax=high, rasterized=True)
        bar = axes.figure.colorbar(drawn, location="top", ticks=MaxNLocator(3), label=title)
        bar.ax.tick_params(labelsize=8)
        axes.tick_params(color=SOFT, labelsize=8)
        axes.label_outer()
