"""The figure of a result: a curve, a map with its marginals, projections, or an image."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ..._base.units import to_si
from ..._data.grids import Grid
from ..._data.result import PlainResult
from .marks import mark_curve, mark_map
from .style import ACCENT, COLORMAP, LINE, SOFT, WIDTH, grid_axis, literal, new_figure, tidy

_CONTOURS = (0.03, 0.1, 0.25, 0.5, 0.75)


def solution_figure(result: PlainResult) -> Figure:
    if result.summary["unknown"] == "image":
        from .images import image_figure

        return image_figure(result)
    if result.distribution.ndim == 1:
        return curves_figure(result)
    return _map_figure(result) if result.distribution.ndim == 2 else _projections_figure(result)


def draw_solution(axes: Axes, result: PlainResult, label: str = "") -> None:
    """On the user's own axes: the curve, the map of the first and the last axis, or an image."""
    if label and (result.distribution.ndim > 1 or result.summary["unknown"] == "image"):
        axes.set_title(literal(label))
    if result.summary["unknown"] == "image":
        from .images import mosaic

        axes.imshow(mosaic(result), cmap="gray", vmin=0, vmax=255)
        axes.set_axis_off()
    elif result.distribution.ndim == 1:
        grid, curve = result.dimensions[0], result.marginals[0]
        earlier = axes.get_xlim() if axes.lines else ()
        (line,) = axes.plot(grid.values, curve, label=literal(label))
        if (band := result.arrays.get(f"marginal_interval_{grid.name}")) is not None:
            axes.fill_between(grid.values, *band, color=line.get_color(), alpha=0.18, linewidth=0)
        ends = np.r_[grid_axis(axes, "x", grid), [end for end in earlier if end > 0]]
        axes.set(xlim=(ends.min(), ends.max()), ylabel="Amplitude per bin")
        if label:
            axes.legend(frameon=False)
    else:
        _map(axes, result, 0, result.distribution.ndim - 1)


def curves_figure(result: PlainResult) -> Figure:
    """Each axis's marginal and cumulative curve."""
    count = len(result.dimensions)
    figure = (
        new_figure(height=4.2) if count == 1 else new_figure(WIDTH, 3.0, (0.9, 0.75, 0.5, 0.25))
    )
    for k, axes in enumerate(figure.subplots(1, count, squeeze=False)[0]):
        grid, curve = result.dimensions[k], result.marginals[k]
        _curve(tidy(axes), result, k)
        grid_axis(axes, "x", grid)
        axes.set_ylabel("Amplitude per bin" if k == 0 else "", color=LINE)
        mark_curve(axes, result, k)
        _pore_axis(axes, result, k)
        if (total := curve.sum()) > 0:
            _cumulative(axes.twinx(), result, k, total, labelled=k == count - 1)
    return figure


def spread_figure(result: PlainResult) -> Figure | None:
    """The bootstrap's standard deviation of each pixel, in the middle slice if there are many."""
    spread = result.arrays.get("spread")
    if spread is None or spread.ndim < 2:
        return None
    figure = new_figure(5.4, 4.4)
    axes = figure.subplots()
    middle = tuple(size // 2 for size in spread.shape[:-2])
    drawn = axes.imshow(spread[middle], cmap=COLORMAP, vmin=0, origin="lower")
    axes.set_axis_off()
    figure.colorbar(drawn, label="Standard deviation")
    return figure


def _curve(axes: Axes, result: PlainResult, k: int, upright: bool = False) -> None:
    """A marginal with its band; `upright` puts the grid on the vertical axis."""
    grid, curve = result.dimensions[k], result.marginals[k]
    fill: Any = axes.fill_betweenx if upright else axes.fill_between
    band = result.arrays.get(f"marginal_interval_{grid.name}")
    ends, opacity = ((0, curve), 0.12) if band is None else (band, 0.18)
    fill(grid.values, *ends, color=LINE, alpha=opacity, linewidth=0)
    points = (curve, grid.values) if upright else (grid.values, curve)
    axes.plot(*points, color=LINE, linewidth=1.6)
    low, high = min(curve.min(), 0.0), max(curve.max(), np.max(ends[1]), 0.0)
    (axes.set_xlim if upright else axes.set_ylim)(1.1 * low, 1.12 * high or 1.0)


def _pore_axis(axes: Axes, result: PlainResult, k: int) -> None:
    """Above an axis of times, the radii that a relaxivity makes of them."""
    if (pores := result.summary.get("pores")) and pores["axis"] == result.dimensions[k].name:
        factor = pores["radius_per_second"] / to_si("um", "m")
        top = axes.secondary_xaxis("top", functions=(lambda t: t * factor, lambda r: r / factor))
        top.set_xlabel(f"Pore radius (µm), for {pores['shape']}s")
        top.tick_params(which="both", color=SOFT, labelsize=9)
        top.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        if axes.figure.get_layout_engine() is None:
            axes.figure.subplots_adjust(top=1 - 0.65 / axes.figure.bbox.height * axes.figure.dpi)


def _cumulative(axes: Axes, result: PlainResult, k: int, total: float, labelled: bool) -> None:
    grid = result.dimensions[k]
    if (band := result.arrays.get(f"cumulative_interval_{grid.name}")) is not None:
        axes.fill_between(grid.values, *(band / total), color=ACCENT, alpha=0.25, linewidth=0)
    axes.plot(grid.values, result.cumulative[k] / total, color=ACCENT, linewidth=1.2)
    tidy(axes).spines[["left", "bottom"]].set_visible(False)
    axes.spines["right"].set(visible=True, color=SOFT)
    axes.set_ylim(0, 1.12)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    axes.tick_params(labelright=labelled)
    axes.set_ylabel("Cumulative" if labelled else "", color=ACCENT)


def _map_figure(result: PlainResult) -> Figure:
    figure = new_figure(8.2, 6.6, (0.9, 0.95, 0.55, 0.25))
    cells = figure.add_gridspec(
        2, 3, width_ratios=(5, 1, 0.16), height_ratios=(1, 5), wspace=0.08, hspace=0.06
    )
    axes = figure.add_subplot(cells[1, 0])
    top = figure.add_subplot(cells[0, 0], sharex=axes)
    right = figure.add_subplot(cells[1, 1], sharey=axes)
    _curve(tidy(top), result, 1)
    _pore_axis(top, result, 1)
    _curve(tidy(right), result, 0, upright=True)
    drawn = _map(axes, result, 0, 1)
    top.tick_params(labelbottom=False)
    right.tick_params(labelleft=False)
    for scale in (top.yaxis, right.xaxis):
        scale.set_major_locator(MaxNLocator(2))
    bar = figure.colorbar(drawn, figure.add_subplot(cells[1, 2]), label="Amplitude per bin")
    bar.ax.tick_params(labelsize=9)
    return figure


def _projections_figure(result: PlainResult) -> Figure:
    pairs = list(itertools.combinations(range(result.distribution.ndim), 2))
    rows = -(-len(pairs) // 3)
    figure = new_figure(WIDTH, 3.7 * rows)
    for place, pair in enumerate(pairs, 1):
        axes = figure.add_subplot(rows, 3, place)
        bar = figure.colorbar(_map(axes, result, *pair), location="top", ticks=MaxNLocator(3))
        bar.ax.tick_params(labelsize=8)
    return figure


def _map(axes: Axes, result: PlainResult, row: int, column: int) -> Any:
    """The distribution summed over every axis but these two."""
    x = result.distribution
    values = (np.abs(x) if np.iscomplexobj(x) else x).sum(
        axis=tuple(k for k in range(x.ndim) if k not in (row, column))
    )
    grids: Sequence[Grid] = (result.dimensions[column], result.dimensions[row])
    edges = [grid_axis(axes, which, grid) for which, grid in zip("xy", grids, strict=True)]
    low, high = min(values.min(), 0.0), values.max()
    drawn = axes.pcolormesh(
        *edges, values, cmap=COLORMAP, vmin=low, vmax=high if high > low else 1.0, rasterized=True
    )
    if high > 0 and min(values.shape) > 1:
        levels = high * np.array(_CONTOURS)
        centres = (grid.values for grid in grids)
        axes.contour(*centres, values, levels, colors="white", linewidths=0.5, alpha=0.55)
    mark_map(axes, result, row, column)
    axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    axes.tick_params(which="both", color=SOFT, labelsize=9)
    return drawn
