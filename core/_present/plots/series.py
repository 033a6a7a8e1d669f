"""Figures of a whole series. Each reads a bounded part of the store, however long that is."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._base.types import Array
from ..._data.grids import marginal
from ..._data.quantity import ENDS, Quantity, from_columns
from ..._data.summary import quantities_in
from ..._storage.layout import indices
from ..._storage.series import PlainSeries, attributes_of, chunks_of
from ..maps import is_fit, leading_quantities
from .maps import draw_map, in_handy_unit, is_image, maps_figure
from .positions import spectrum_figure
from .style import (
    ACCENT,
    COLORMAP,
    LINE,
    WIDTH,
    grid_axis,
    linear_edges,
    literal,
    new_figure,
    tidy,
)

_MOST_COLUMNS = 600
_MOST_PANELS = 6
# Up to so many items are drawn as a curve each, and more as a heat map.
_MOST_CURVES = 12


def series_figure(series: PlainSeries, asked: Sequence[str] = ()) -> Figure:
    """Maps of an image, the lines of a spectrum, or else the course of the series."""
    lines = None if asked or is_fit(series) else spectrum_figure(series)
    return maps_figure(series, asked) or lines or course_figure(series, asked)


def items_per_column(series: PlainSeries) -> int:
    return math.ceil(math.prod(series.shape) / _MOST_COLUMNS)


def course_figure(series: PlainSeries, asked: Sequence[str] = ()) -> Figure:
    grids = series.dimensions if "distribution" in series.columns else ()
    curves, panels = _averaged(series, _panels(series, asked), items_per_column(series))
    places, name = _places(series)
    order = np.argsort(places)
    is_overlaid = bool(grids) and has_few_items(series)
    grids = () if is_overlaid else grids
    heights = [2.6] * len(grids) + [1.15] * len(panels)
    figure = new_figure(WIDTH, sum(heights) + 0.6 + 3.2 * is_overlaid)
    below: Any = figure
    if is_overlaid:
        parts: Any = figure.subfigures(2, height_ratios=(3.2, sum(heights) + 0.6))
        above, below = parts
        _overlay(above.subplots(1, len(curves), squeeze=False)[0], series, curves)
    rows = below.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for axes, grid, curve in zip(rows, grids, curves, strict=False):
        edges = grid_axis(tidy(axes), "y", grid)
        mesh = axes.pcolormesh(
            linear_edges(places[order]), edges, curve[order].T, cmap=COLORMAP, rasterized=True
        )
        figure.colorbar(mesh, ax=axes, pad=0.015, aspect=14, label="Amplitude")
    for axes, one in zip(rows[len(grids) :], panels, strict=True):
        title = _draw_course(tidy(axes), places, one, color=LINE)
        axes.set_ylabel(textwrap.fill(title, 14, max_lines=3), fontsize=9)
        axes.ticklabel_format(axis="y", useOffset=False)
        for place in places[np.isnan(panels[0].values)]:
            axes.axvline(place, color=ACCENT, linewidth=0.8, alpha=0.5)
    rows[-1].set_xlabel(name)
    if name.startswith("Item"):
        rows[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    below.align_ylabels()
    return figure


def has_few_items(series: PlainSeries) -> bool:
    return math.prod(series.shape) <= _MOST_CURVES


def _overlay(panels: Any, series: PlainSeries, curves: Sequence[Array]) -> None:
    """For each axis, a curve for each item, coloured in their order."""
    count = math.prod(series.shape)
    names = series["label"].ravel() if "label" in series.columns else range(count)
    colours = matplotlib.colormaps[COLORMAP](np.linspace(0, 0.9, count))
    for axes, grid, own in zip(panels, series.dimensions, curves, strict=True):
        lines = [axes.plot(grid.values, c, color=k)[0] for c, k in zip(own, colours, strict=True)]
        grid_axis(tidy(axes), "x", grid)
    panels[0].set_ylabel("Amplitude per bin", fontsize=9)
    labels = [literal(name)[-30:] for name in names]
    panels[-1].legend(
        lines, labels, frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1)
    )


def draw_series(axes: Axes, series: PlainSeries, column: str | None = None) -> None:
    """On the user's own axes: one quantity along the series with its interval, or as a map."""
    known = {one.name: one for one in quantities_in(series.summary)}
    first = next((f"{grid.name}_log_mean" for grid in series.dimensions), next(iter(known)))
    values = series[column or first]  # A column that is not there is refused with the nearest name.
    one = known.get(column or first) or Quantity(column or first, values)
    if is_image(series):
        return draw_map(axes, series, one)
    (one,), (places, name) = _averaged(series, [one], items_per_column(series))[1], _places(series)
    axes.set(xlabel=name, ylabel=_draw_course(axes, places, one))


def _draw_course(axes: Axes, places: Array, one: Quantity, color: str | None = None) -> str:
    """It returns the label."""
    order, size = np.argsort(places), 4 if len(places) <= 40 else 2
    numbers = np.array(list(one.columns.values()))[:, order]
    (values, *ends), title = in_handy_unit(numbers, one.label, one.unit)
    (line,) = axes.plot(places[order], values, "o-", color=color, markersize=size, linewidth=0.9)
    axes.fill_between(places[order], *ends, color=line.get_color(), alpha=0.18, linewidth=0)
    return title


def mean_figure(series: PlainSeries) -> Figure | None:
    """The mean distribution of the items, along each axis."""
    if "distribution" not in series.columns:
        return None
    curves, _ = _averaged(series, [], math.prod(series.shape))
    figure = new_figure(WIDTH, 2.8)
    rows = figure.subplots(1, len(curves), squeeze=False)[0]
    for axes, grid, (curve,) in zip(rows, series.dimensions, curves, strict=True):
        grid_axis(tidy(axes), "x", grid)
        axes.plot(grid.values, curve, color=LINE)
        axes.fill_between(grid.values, curve, color=LINE, alpha=0.15, linewidth=0)
    rows[0].set_ylabel("Mean amplitude")
    return figure


def _panels(series: PlainSeries, asked: Sequence[str]) -> list[Quantity]:
    """The leading quantities, and unless some were asked for, the residual."""
    leading = leading_quantities(series, asked)
    residual = [one for one in quantities_in(series.summary) if one.name == "residual_rms"]
    return leading if asked and leading else [*leading[: _MOST_PANELS - 1], *residual]


def _places(series: PlainSeries) -> tuple[Array, str]:
    """Where each column of the figure lies, and the name of that axis."""
    count, width = math.prod(series.shape), items_per_column(series)
    starts = np.arange(0, count, width)
    middles = (starts + np.minimum(starts + width, count) - 1) // 2
    if "position" in series.columns:
        places = series["position"].ravel()[middles].astype(float)
        # A heat map needs a place for each item, but a few repeats may share one.
        is_apart = has_few_items(series) or len(np.unique(places)) == len(places)
        if np.isfinite(places).all() and is_apart:
            described = attributes_of(series, "position")
            return in_handy_unit(places, described["long_name"] or "position", described["unit"])
    if "label" not in series.columns or count < 2:
        return middles.astype(float), "Item"
    first, last = (literal(text)[-40:] for text in series["label"][[0, -1]])
    return middles.astype(float), f"Item, from {first} to {last}"


def _averaged(
    series: PlainSeries, quantities: list[Quantity], width: int
) -> tuple[list[Array], list[Quantity]]:
    """The marginals and some quantities, as means over runs of `width` items."""
    names = [o.name + e for o in quantities for e in ("", *ENDS) if o.name + e in series.columns]
    count = math.ceil(math.prod(series.shape) / width)
    grids = series.dimensions if "distribution" in series.columns else ()
    sizes = [len(grid.values) for grid in grids] + [1] * len(names)
    sums, counts = ([np.zeros((count, size)) for size in sizes] for _ in range(2))
    for box, chunk in chunks_of(series, [*names, "distribution"] if grids else names):
        runs = np.ravel_multi_index(tuple(indices(box).T), series.shape) // width
        starts = np.flatnonzero(np.diff(runs, prepend=-1))
        parts = [marginal(chunk["distribution"], axis, items=True) for axis in range(len(grids))]
        for k, part in enumerate([*parts, *(chunk[name][:, None] for name in names)]):
            known = np.isfinite(part)
            sums[k][runs[starts]] += np.add.reduceat(np.where(known, part, 0.0), starts)
            counts[k][runs[starts]] += np.add.reduceat(known, starts, dtype=int)
    means = [total / np.where(n > 0, n, np.nan) for total, n in zip(sums, counts, strict=True)]
    columns = {name: mean[:, 0] for name, mean in zip(names, means[len(grids) :], strict=True)}
    return means[: len(grids)], [from_columns(one, columns) for one in quantities]
