"""An MRI result: the image, and the field that it was reconstructed with."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._base.types import Array
from .._data.grids import Grid
from .style import WIDTH, label, new_figure

if TYPE_CHECKING:
    from .._data.result import PlainResult

_MOST_SLICES, _COLUMNS = 24, 6


def image_figure(result: PlainResult) -> Figure:
    """The magnitude, beside the truth if that is known and the field or else the phase.

    For a volume those show its brightest slice, above a gallery of the slices.
    """
    volume = _volume(result.image)
    count = volume.shape[2]
    shown = int(np.argmax((np.abs(volume) ** 2).sum(axis=(0, 1))))
    numbers = np.asarray(result.arrays.get("slices", np.arange(count)))
    gray = {"cmap": "gray", "vmin": 0, "vmax": _white(volume)}
    where = f", slice {numbers[shown]}" if result.image.ndim > 2 else ""
    panels: list[tuple[str, Array, dict[str, Any]]] = [(f"Image{where}", np.abs(volume), gray)]
    truth, field = result.measurement.arrays.get("truth"), result.arrays.get("field_hz")
    if truth is not None and truth.shape == result.image.shape:
        panels.append(("Simulated truth", np.abs(_volume(truth)), gray))
    if field is not None and field.shape == result.image.shape:
        reach = float(np.abs(_volume(field)[..., shown]).max()) / 1e3 or 1.0
        colors = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
        panels.append(("Field offset (kHz)", _volume(field) / 1e3, colors))
    elif np.iscomplexobj(volume):
        phase = np.where(np.abs(volume) > 0.1 * _white(volume), np.angle(volume, deg=True), np.nan)
        panels.append(("Phase (°)", phase, {"cmap": "twilight", "vmin": -180, "vmax": 180}))

    gallery = np.unique(np.linspace(0, count - 1, _MOST_SLICES).round().astype(int))
    rows = math.ceil(len(gallery) / _COLUMNS) if count > 1 else 0
    top, below = 2.75 if len(panels) == 3 else 3.9, 1.75 * rows
    figure = new_figure(WIDTH, top + below)
    parts: Any = figure.subfigures(2, height_ratios=[top, below]) if rows else [figure]
    for axes, (title, values, style) in zip(
        parts[0].subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        drawn = _draw(axes, values[..., shown], result.dimensions, style)
        axes.set_title(title, fontsize=10)
        bar = parts[0].colorbar(drawn, cax=axes.inset_axes((1.03, 0, 0.045, 1)))
        bar.ax.tick_params(labelsize=8)
        bar.formatter.set_powerlimits((-2, 4))
        bar.ax.yaxis.get_offset_text().set(size=8, horizontalalignment="left")
    for k, axes in enumerate(parts[1].subplots(rows, _COLUMNS).flat if rows else ()):
        axes.set_axis_off()
        if k < len(gallery):
            _draw(axes, np.abs(volume[..., gallery[k]]), result.dimensions, gray)
            axes.set_title(f"slice {numbers[gallery[k]]}", fontsize=8, pad=2)
    return figure


def mosaic(image: Array) -> Array:
    """The magnitude of every slice, tiled from the top left: rows of 8-bit greys, with y up."""
    volume = _volume(image)
    width, height, count = volume.shape
    columns = math.ceil(math.sqrt(count))
    tiles = np.zeros((math.ceil(count / columns) * columns, height, width))
    tiles[:count] = np.minimum(np.abs(volume).T[:, ::-1] / _white(volume), 1)
    sheet = tiles.reshape(-1, columns, height, width).swapaxes(1, 2).reshape(-1, columns * width)
    return np.round(255 * sheet).astype(np.uint8)


def _volume(image: Array) -> Array:
    return np.reshape(image, (*(*image.shape, 1)[:2], -1))


def _white(volume: Array) -> float:
    """A few bright pixels must not darken the rest."""
    size = np.abs(volume)
    return float(max(np.quantile(size, 0.999), size.max() / 2)) or 1.0


def _draw(axes: Axes, plane: Array, grids: tuple[Grid, ...], style: dict[str, Any]) -> Any:
    extent: list[float] = []
    for grid, name in zip((*grids, Grid("", np.zeros(1))), "xy", strict=False):
        values = grid.values * (1e3 if grid.unit == "m" else 1)
        half = (values[1] - values[0]) / 2 if len(values) > 1 else 0.5
        extent += [values[0] - half, values[-1] + half]
        text = label(grid.name, "mm" if grid.unit == "m" else grid.unit)
        getattr(axes, f"set_{name}label")(text, fontsize=9, labelpad=1)
    axes.tick_params(labelsize=8)
    box: Any = tuple(extent)
    return axes.imshow(plane.T, origin="lower", extent=box, interpolation="nearest", **style)
