"""Figures of a whole series. Each reads a bounded part of the store, however long that is."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._base.types import Array
from ..._base.units import handy_unit
from ..._data.grids import marginal
from ..._data.quantity import ENDS, Quantity, from_columns
from ..._data.summary import quantities_in
from ..._storage.layout import indices
from ..._storage.series import PlainSeries, attributes_of, chunks_of
from ..text.notation import capitalized
from .positions import spectrum_figure
from .style import (
    ACCENT,
    COLORMAP,
    LINE,
    WIDTH,
    grid_axis,
    label,
    linear_edges,
    literal,
    new_figure,
    tidy,
)

_MOST_COLUMNS = 600
_MOST_PANELS = 6
_MOST_SLICES = 5


def series_figure(series: PlainSeries) -> Figure:
    """Maps of an image, the lines of a spectrum, or else the course of the series."""
    return maps_figure(series) or spectrum_figure(series) or course_figure(series)


def is_image(series: PlainSeries) -> bool:
    return sum(length > 1 for length in series.shape) > 1


def items_per_column(series: PlainSeries) -> int:
    return math.ceil(math.prod(series.shape) / _MOST_COLUMNS)


def course_figure(series: PlainSeries) -> Figure:
    grids = series.dimensions if "distribution" in series.columns else ()
    curves, panels = _averaged(series, _panels(series), items_per_column(series))
    places, name = _places(series)
    order = np.argsort(places)
    heights = [2.6] * len(grids) + [1.15] * len(panels)
    figure = new_figure(WIDTH, sum(heights) + 0.6)
    rows = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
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
    figure.align_ylabels()
    return figure


def draw_series(axes: Axes, series: PlainSeries, column: str | None = None) -> None:
    """On the user's own axes: one quantity along the series with its interval, or as a map."""
    known = {one.name: one for one in quantities_in(series.summary)}
    column = column or f"{series.dimensions[0].name}_log_mean"
    values = series[column]  # A column that is not there is refused with the nearest name.
    one = known.get(column) or Quantity(column, values)
    if is_image(series):
        spatial = bool(attributes_of(series)["affine"])
        planes, title = _in_handy_unit(_planes(values, spatial), one.label, one.unit)
        drawn = axes.imshow(planes[len(planes) // 2], COLORMAP, origin="lower" if spatial else None)
        axes.figure.colorbar(drawn, ax=axes, label=title)
        return
    (one,), (places, name) = _averaged(series, [one], items_per_column(series))[1], _places(series)
    axes.set(xlabel=name, ylabel=_draw_course(axes, places, one))


def _draw_course(axes: Axes, places: Array, one: Quantity, color: str | None = None) -> str:
    """It returns the label."""
    order, size = np.argsort(places), 4 if len(places) <= 40 else 2
    numbers = np.array(list(one.columns.values()))[:, order]
    (values, *ends), title = _in_handy_unit(numbers, one.label, one.unit)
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


def maps_figure(series: PlainSeries) -> Figure | None:
    """A map of each quantity; for a volume, a row of slices."""
    if not is_image(series):
        return None
    panels, spatial = _panels(series), attributes_of(series)["affine"]
    planes = {one.name: _planes(series[one.name], bool(spatial)) for one in panels}
    filled = np.flatnonzero(np.isfinite(planes["total"]).any(axis=(1, 2))).tolist() or [0]
    count = min(len(filled), _MOST_SLICES)
    shown = [filled[(2 * k + 1) * len(filled) // (2 * count)] for k in range(count)]
    height, width = planes["total"].shape[1:]
    steps = np.linalg.norm(np.array(spatial)[:3, :2], axis=0) if spatial else np.ones(2)
    ratio = float(np.clip(height * steps[1] / (width * steps[0]), 0.3, 1.6))
    across = count if count > 1 else min(len(panels), 3 if len(panels) != 4 else 2)
    down = len(panels) if count > 1 else math.ceil(len(panels) / across)
    side = min(3.2, (WIDTH - 1.2) / across if count > 1 else WIDTH / across - 1.1)
    figure = new_figure(WIDTH, down * (side * ratio + 0.15) + 0.3)
    cells = figure.subplots(down, across, squeeze=False).ravel().tolist()
    for row, one in enumerate(panels):
        values, title = _in_handy_unit(planes[one.name][shown], one.label, one.unit)
        known = values[np.isfinite(values)]
        low, high = np.percentile(known, [1, 99]) if len(known) else (0.0, 1.0)
        own, cells = cells[:count], cells[count:]
        for axes, plane, number in zip(own, values, shown, strict=True):
            style: dict[str, Any] = {"origin": "lower" if spatial else "upper", "aspect": "auto"}
            image = axes.imshow(plane, COLORMAP, vmin=low, vmax=high, interpolation="none", **style)
            _bare(axes, ratio, f"Slice {number}" if row == 0 and len(planes["total"]) > 1 else "")
        figure.colorbar(
            image, cax=own[-1].inset_axes((1.04, 0, 0.05, 1)), label=textwrap.fill(title, 24)
        )
    for axes in cells:
        axes.remove()
    return figure


def _bare(axes: Axes, ratio: float, title: str) -> None:
    axes.set(xticks=[], yticks=[], facecolor="#e8ebef", box_aspect=ratio)
    axes.spines[:].set_visible(False)
    axes.set_title(title, fontsize=9)


def _planes(values: Array, spatial: bool) -> Array:
    """Slices first. NIfTI has them last, and x before y."""
    values = values.squeeze()
    values = values.T if spatial else values
    return values.reshape(-1, *values.shape[-2:])


def _panels(series: PlainSeries) -> list[Quantity]:
    """The total, the log means, what plugins derive and the regions' shares; and the residual."""
    known = {o.name: o for o in quantities_in(series.summary) if o.name in series.columns}
    panels = [one for name, one in known.items() if name == "total" or name.endswith("_log_mean")]
    panels += [one for one in known.values() if one.group == "derived" and one.interval]
    panels += [one for one in known.values() if one.group == "region" and one.unit]
    return [*panels[: _MOST_PANELS - 1], known["residual_rms"]]


def _in_handy_unit(values: Array, name: str, unit: str) -> tuple[Array, str]:
    """With their label."""
    known = np.abs(values[np.isfinite(values) & (values != 0)])
    size, symbol = handy_unit(float(np.median(known)) if len(known) else 0.0, unit)
    return values / (0.01 if unit == "%" else size), label(capitalized(name), symbol)


def _places(series: PlainSeries) -> tuple[Array, str]:
    """Where each column of the figure lies, and the name of that axis."""
    count, width = math.prod(series.shape), items_per_column(series)
    starts = np.arange(0, count, width)
    middles = (starts + np.minimum(starts + width, count) - 1) // 2
    if "position" in series.columns:
        places = series["position"].ravel()[middles].astype(float)
        if np.isfinite(places).all() and len(np.unique(places)) == len(places):
            described = attributes_of(series, "position")
            return _in_handy_unit(places, described["long_name"] or "position", described["unit"])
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
