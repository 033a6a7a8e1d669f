"""The data beside their fit, and what is left between them."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ..._base.types import Array
from ..._base.units import format_quantity
from ..._data.fit import PlainFit
from ..._data.measurement import Axis
from ..._data.result import PlainResult
from .style import (
    ACCENT,
    COLORMAP,
    INK,
    LINE,
    SOFT,
    WIDTH,
    label,
    linear_edges,
    log_axis,
    log_edges,
    new_figure,
    power_text,
    tidy,
)

_MOST_POINTS, _MOST_CELLS, _TRAINS_SHOWN = 400, 120, 6
_REACH = 5.0
_AXIS_NAMES = {"s": "Time", "s/m²": "b"}


def misfit_figure(fitted: PlainResult | PlainFit) -> tuple[Figure, str]:
    """The figure and its caption."""
    data, residual, axes, noise = (
        fitted.data,
        fitted.residual,
        fitted.data_axes,
        fitted.summary["noise"],
    )
    arrays = fitted.arrays if isinstance(fitted, PlainResult) else fitted._arrays
    # The mask says where in k-space the data lie, if they do not fill it.
    mask, taken = arrays.get("mask"), arrays.get("instrument")
    names = [axis["name"] for axis in fitted.summary["axes"]]
    units = [axis.unit for axis in axes]
    if "1/fov" in units and (mask is not None or data.ndim >= len(axes)):
        return _kspace_figure(data, residual, axes, mask), (
            "The size of the data and of the residual in the strongest plane of k-space, on log "
            "scales; white was not sampled. The residual's image should show noise, and no anatomy."
        )
    shape = tuple(len(axis.values) for axis in axes)
    if (
        data.shape != shape
        or np.iscomplexobj(data)
        or len(names) != len(axes)
        or not all(axis.kernel for axis in axes)
        or min(shape) < 2
    ):
        return _samples_figure(data, residual), "The size of the data and of the residual."
    more = "" if taken is None else " The last panel shows what the instrument's terms took out."
    if data.ndim == 1:
        caption = "The data and their fit. Below, the residual, with ±2 times the noise in grey."
        if len(data) > _MOST_POINTS:
            caption += " Later points are averaged, which narrows the noise."
        return _train_figure(data, residual, taken, axes[0], noise), caption + more
    return _trains_figure(data, residual, taken, axes, names, noise), (
        "Above, cuts through the data (dots) and the fit (lines). Below, the whole residual, "
        f"averaged in cells, over the noise of such an average. A good fit stays within ±3.{more}"
    )


def _train_figure(
    data: Array, residual: Array, taken: Array | None, axis: Axis, noise: float
) -> Figure:
    heights = [2, 1] if taken is None else [2, 1, 1]
    figure = new_figure(height=0.4 + 1.4 * sum(heights))
    upper, lower, *last = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    times, counts, (seen, left) = _averaged(axis, [data, residual], _MOST_POINTS)
    size = 3 if len(times) > 60 else 6
    upper.plot(times, seen, ".", color=LINE, markersize=size, label="Data")
    upper.plot(times, seen - left, color=ACCENT, linewidth=1.2, label="Fit")
    upper.legend(frameon=False)
    margin = 2 * noise / np.sqrt(counts)
    lower.fill_between(times, -margin, margin, color=SOFT, alpha=0.2, linewidth=0)
    lower.axhline(0, color=SOFT, linewidth=0.6)
    lower.plot(times, left, ".", color=LINE, markersize=size)
    if taken is not None:
        order = np.argsort(axis.values)
        last[0].plot(axis.values[order], taken[order], color=ACCENT, linewidth=0.8)
        tidy(last[0]).set_ylabel("Instrument")
    _data_axis([lower, *last][-1], axis)
    tidy(upper).set_ylabel("Signal")
    tidy(lower).set_ylabel("Residual")
    return figure


def _trains_figure(
    data: Array,
    residual: Array,
    taken: Array | None,
    axes: Sequence[Axis],
    names: Sequence[str],
    noise: float,
) -> Figure:
    longest = data.ndim - 1 - int(np.argmax(data.shape[::-1]))
    order = [*(k for k in range(data.ndim) if k != longest), longest]
    data, residual, axes = (
        data.transpose(order),
        residual.transpose(order),
        [axes[k] for k in order],
    )
    maps = {"Residual": residual} | (
        {} if taken is None else {"Instrument": taken.transpose(order)}
    )
    figure = new_figure(WIDTH, 3.5 + 2.8 * len(maps), (1.0, 0.75, 0.5, 0.5))
    cells: Any = figure.add_gridspec(
        1 + len(maps), height_ratios=[5] + [4] * len(maps), hspace=0.25
    )
    strongest = np.unravel_index(np.abs(data - residual).argmax(), data.shape)
    for k, panel in enumerate(
        cells[0].subgridspec(1, data.ndim, wspace=0.05).subplots(sharey=True)
    ):
        # The cuts along one axis step through the next, and pass the strongest point on the rest.
        across = 0 if k == data.ndim - 1 else data.ndim - 1
        index = tuple(slice(None) if n in (k, across) else at for n, at in enumerate(strongest))
        planes = [a[index] if across < k else a[index].T for a in (data, residual)]
        _cuts(tidy(panel), planes, axes[k], axes[across], thinning=across == data.ndim - 1)
        _data_axis(panel, axes[k], names[order[k]])
        panel.set_ylabel("Signal" if k == 0 else "")

    for k, name in enumerate(maps, 1):
        panel = figure.add_subplot(cells[k])
        rows = maps[name].reshape(-1, data.shape[-1])
        times, counts, (means,) = _averaged(axes[-1], [rows], _MOST_CELLS)
        ratios = means * np.sqrt(counts) / (noise or 1.0)
        reach = max(_REACH, float(np.quantile(np.abs(ratios), 0.95)))
        edges = (log_edges if _is_logarithmic(axes[-1]) else linear_edges)(times)
        colors: dict[str, Any] = {
            "cmap": "RdBu_r",
            "vmin": -reach,
            "vmax": reach,
            "rasterized": True,
        }
        drawn = panel.pcolormesh(edges, np.arange(len(rows) + 1) + 0.5, ratios, **colors)
        _data_axis(panel, axes[-1], names[longest])
        panel.set_ylabel("Row of the data")
        panel.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        panel.tick_params(labelsize=9)
        figure.colorbar(drawn, label=f"{name} / noise", extend="both", pad=0.015, fraction=0.02)
    return figure


def _cuts(panel: Axes, planes: list[Array], along: Axis, across: Axis, thinning: bool) -> None:
    """A few rows of the data and residual. With `thinning` they crowd the start, as decays do."""
    count = len(across.values)
    places = (np.geomspace if thinning else np.linspace)(1, count, _TRAINS_SHOWN)
    picks = np.argsort(across.values)[np.unique(places.round().astype(int)) - 1]
    times, _, (seen, left) = _averaged(along, [plane[picks] for plane in planes], _MOST_CELLS)
    colors = matplotlib.colormaps[COLORMAP](np.linspace(0, 0.85, len(picks)))
    for pick, dots, misses, color in zip(picks, seen, left, colors, strict=True):
        panel.plot(times, dots, ".", color=color, markersize=3 if len(times) > 60 else 5)
        name = format_quantity(across.values[pick], across.unit)
        panel.plot(times, dots - misses, color=color, linewidth=0.9, label=name)
    above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0), "ncols": 3}
    panel.legend(frameon=False, fontsize=7.5, handlelength=1, columnspacing=1, **above)


def _samples_figure(data: Array, residual: Array) -> Figure:
    figure = new_figure(height=3.4)
    sizes = [np.abs(values).squeeze() for values in (data, residual)]
    if sizes[0].ndim < 2:
        panel = tidy(figure.subplots())
        starts = np.arange(0, sizes[0].size, max(1, sizes[0].size // _MOST_POINTS))
        for values, name, color in zip(sizes, ("Data", "Residual"), (LINE, INK), strict=True):
            mean = np.add.reduceat(values.ravel(), starts) / np.diff(starts, append=values.size)
            panel.plot(starts, mean, color=color, linewidth=0.9, label=name)
        panel.set(xlabel="Point", ylabel="Mean magnitude")
        panel.legend(frameon=False)
        return figure
    for panel, values, name in zip(figure.subplots(1, 2), sizes, ("Data", "Residual"), strict=True):
        _magnitudes(panel, values.reshape(-1, values.shape[-1]), name)
        panel.set(xlabel="Column", ylabel="Row")
    return figure


def _kspace_figure(
    data: Array, residual: Array, axes: Sequence[Axis], mask: Array | None
) -> Figure:
    """The strongest plane, with the coils' root sum of squares."""
    coils = len(axes[0].values) if axes[0].unit == "coil" else 1
    shape = data.shape[coils > 1 :] if mask is None else mask.shape
    full = np.zeros((2, coils, *shape), complex)
    full[:, :, np.ones(shape, bool) if mask is None else mask] = np.reshape(
        [data, residual], (2, coils, -1)
    )
    sizes = np.linalg.norm(full, axis=1).reshape(2, *shape[:2], -1)
    shown = (sizes[0] ** 2).sum(axis=(0, 1)).argmax()
    left = np.fft.ifft2(full[1].reshape(coils, *shape[:2], -1)[..., shown])
    figure = new_figure(height=3.2)
    *panels, last = figure.subplots(1, 3)
    for panel, values, name in zip(panels, sizes[..., shown], ("Data", "Residual"), strict=True):
        _magnitudes(panel, values.T, name)
        panel.set(xlabel="Readout", ylabel="Phase")
    image = np.linalg.norm(np.fft.fftshift(left, (1, 2)), axis=0)
    last.imshow(
        image.T, "gray", vmin=0, vmax=3 * np.median(image) or 1, aspect="auto", origin="lower"
    )
    last.set(title="The residual's image", xlabel="x (pixel)", ylabel="y (pixel)")
    last.tick_params(labelsize=9)
    return figure


def _magnitudes(panel: Axes, values: Array, title: str) -> None:
    """On a log scale, since an echo's peak would leave the rest blank. Zeros are left white."""
    seen = values[values > 0] if values.any() else np.ones(1)
    low = max(np.quantile(seen, 0.05), 1e-6 * seen.max())
    scale = LogNorm(low, max(seen.max(), 10 * low))
    drawn = panel.imshow(
        values, COLORMAP, scale, aspect="auto", origin="lower", interpolation="nearest"
    )
    panel.set_title(title)
    panel.tick_params(labelsize=9)
    bar = panel.figure.colorbar(drawn, format=FuncFormatter(power_text))
    bar.minorticks_off()
    bar.ax.tick_params(labelsize=8)


def _averaged(axis: Axis, arrays: list[Array], most: int) -> tuple[Array, Array, list[Array]]:
    """Times, counts, and means along the last dimension, over stretches that grow with time."""
    order, length = np.argsort(axis.values, kind="stable"), len(axis.values)
    edges = np.arange(length + 1)
    if length > most:
        edges = np.unique(np.geomspace(1, length + 1, most).round().astype(int)) - 1
    counts = np.diff(edges)
    times, *means = (
        np.add.reduceat(values[..., order], edges[:-1], axis=-1) / counts
        for values in (axis.values, *arrays)
    )
    return times, counts, means


def _is_logarithmic(axis: Axis) -> bool:
    """Times over many decades, or other values that crowd near 0."""
    low, high = axis.values.min(), axis.values.max()
    return bool(high > 30 * low > 0 and (axis.unit == "s" or np.median(axis.values) < high / 10))


def _data_axis(panel: Axes, axis: Axis, of: str = "") -> None:
    name = _AXIS_NAMES.get(axis.unit, "Position") + (f" along the {of} axis" if of else "")
    if _is_logarithmic(axis):
        log_axis(panel, "x", name, axis.unit)
    else:
        panel.set_xlabel(label(name, axis.unit))
