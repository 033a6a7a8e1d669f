"""An MRI result: the image, and what it was reconstructed with."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._base.types import Array
from ..._data.grids import Grid
from .style import LINE, WIDTH, label, literal, new_figure, tidy

if TYPE_CHECKING:
    from ..._data.result import PlainResult

_MOST_SLICES, _COLUMNS = 24, 6
_SIDES = (("left", "right"), ("back", "front"), ("feet", "head"))


def image_figure(result: PlainResult) -> Figure:
    """The fullest slice beside the plain image and their difference, above a gallery of slices.

    Other panels show what is known of the truth, the field or else the phase, and the noise.
    """
    volume, white = _volume(result.image), _white(result)
    count, names = volume.shape[2], _slice_names(result)
    shown = int(np.argmax((np.minimum(np.abs(volume), white) ** 2).sum(axis=(0, 1))))
    gray = {"cmap": "gray", "vmin": 0, "vmax": white}
    panels = _panels(result, shown, names[shown], gray)
    variance = result.arrays.get("readout_variance")
    cells = len(panels) + (variance is not None)
    # The image and the plain one are what is read, so they have a row to themselves.
    first = 2 if "plain" in result.arrays else 3
    counts = [n for n in (min(cells, first), min(cells - first, 3), cells - first - 3) if n > 0]
    aspect = min(max(_aspect(result), 0.5), 1.2)
    heights = [0.6 + aspect * (3.9 if not k and n < 3 else 2.2) for k, n in enumerate(counts)]
    gallery = np.unique(np.linspace(0, count - 1, _MOST_SLICES).round().astype(int))
    columns = min(max(count, 4), _COLUMNS)
    rows = math.ceil(len(gallery) / columns) if count > 1 else 0
    top, below = sum(heights), 1.05 * WIDTH / columns * rows
    figure = new_figure(WIDTH, top + below)
    parts: Any = figure.subfigures(2, height_ratios=[top, below]) if rows else [figure]
    lines = parts[0].subfigures(len(counts), height_ratios=heights, squeeze=False).flat
    places = [
        axes
        for line, n in zip(lines, counts, strict=True)
        for axes in line.subplots(1, n, squeeze=False).flat
    ]
    for axes, (title, values, style) in zip(places, panels, strict=False):
        drawn = _draw(axes, values, result, style)
        axes.set_title(title, fontsize=10)
        bar: Any = figure.colorbar(drawn, cax=axes.inset_axes((1.03, 0, 0.045, 1)))
        bar.ax.tick_params(labelsize=8)
        bar.formatter.set_powerlimits((-3, 4))
        bar.ax.yaxis.get_offset_text().set(size=8, horizontalalignment="left")
    if variance is not None:
        _noise_panel(places[-1], variance, result)
    for k, axes in enumerate(parts[1].subplots(rows, columns).flat if rows else ()):
        axes.set_axis_off()
        if k < len(gallery):
            _draw(axes, np.abs(volume[..., gallery[k]]), result, gray)
            axes.set_title(names[gallery[k]], fontsize=8, pad=2)
    return figure


def mosaic(result: PlainResult) -> Array:
    """The magnitude of every slice, tiled from the top left: rows of 8-bit greys, with y up."""
    volume = _volume(result.image)
    width, height, count = volume.shape
    columns = math.ceil(math.sqrt(count))
    tiles = np.zeros((math.ceil(count / columns) * columns, height, width))
    tiles[:count] = np.minimum(np.abs(volume).T[:, ::-1] / _white(result), 1)
    sheet = tiles.reshape(-1, columns, height, width).swapaxes(1, 2).reshape(-1, columns * width)
    return np.round(255 * sheet).astype(np.uint8)


def _panels(
    result: PlainResult, shown: int, name: str, gray: dict[str, Any]
) -> list[tuple[str, Array, dict[str, Any]]]:
    """The title, the values and the colours of each."""

    def plane(values: Array | None) -> Array | None:
        fits = values is not None and values.shape == result.image.shape
        return _volume(values)[..., shown] if fits and values is not None else None

    image, white = _volume(result.image)[..., shown], gray["vmax"]
    panels = [(f"Image, {name}" if name else "Image", np.abs(image), gray)]
    if (plain := plane(result.arrays.get("plain"))) is not None:
        difference = np.abs(plain) - np.abs(image)
        within = np.abs(difference)[np.abs(image) >= 0.2 * np.abs(image).clip(0, white).max()]
        reach = min(float(np.quantile(within, 0.98)), white) + 1e-3 * white
        panels.append(("Plain Fourier image", np.abs(plain), gray))
        panels.append(("Plain less ours", difference, gray | {"vmin": -reach, "vmax": reach}))
    if (truth := plane(result.measurement.arrays.get("truth"))) is not None:
        panels.append(("Simulated truth", np.abs(truth), gray))
    if (field := plane(result.arrays.get("field_hz"))) is not None:
        reach = float(np.abs(field).max()) / 1e3 or 1.0
        colors = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
        panels.append(("Field offset (kHz)", field / 1e3, colors))
    elif np.iscomplexobj(image):
        phase = np.where(np.abs(image) > 0.2 * white, np.angle(image, deg=True), np.nan)
        panels.append(("Phase (°)", phase, {"cmap": "twilight", "vmin": -180, "vmax": 180}))
    return panels


def _noise_panel(axes: Axes, variance: Array, result: PlainResult) -> None:
    x, text = _positions(result, 0)
    places = np.linspace(x[0], x[-1], len(variance))
    tidy(axes).plot(places, np.sqrt(variance), color=LINE, linewidth=1.2)
    axes.set_title("Noise, over its median", fontsize=10)
    axes.set_xlabel(text, fontsize=9, labelpad=1)
    axes.set_ylim(bottom=0)
    axes.tick_params(labelsize=8)


def _slice_names(result: PlainResult) -> list[str]:
    """For each plane of `_volume`: its slice, and its contrast if there are several."""
    parts = []
    for grid in result.dimensions[2:]:
        numbers = range(len(grid.values))
        if grid.name == "z":
            parts.append([f"slice {k}" for k in result.arrays.get("slices", numbers)])
        else:
            parts.append([f"{literal(grid.name)} {k}" for k in numbers])
    return [", ".join(words) for words in itertools.product(*parts)]


def _volume(image: Array) -> Array:
    return np.reshape(image, (*(*image.shape, 1)[:2], -1))


def _white(result: PlainResult) -> float:
    """Neither a few bright pixels nor a stripe may darken the rest.

    So it is the brightness that the object reaches in a fifth of its rows, and of its columns.
    """
    size, inside = np.abs(_volume(result.image)), result.arrays.get("foreground")
    if inside is None:
        return float(max(np.quantile(size, 0.999), size.max() / 2)) or 1.0
    tops = ((size * _volume(inside)).max(axis=(across, 2)) for across in (0, 1))
    return min(float(np.quantile(top[top > 0], 0.8)) if top.any() else 1.0 for top in tops)


def _positions(result: PlainResult, axis: int) -> tuple[Array, str]:
    """The values along an axis, and its label, with the patient's side that it points to."""
    grid = (*result.dimensions, Grid("", np.zeros(1)))[axis]
    text = label(grid.name, "mm" if grid.unit == "m" else grid.unit)
    if "orientation" in result.arrays:
        direction = result.arrays["orientation"][:3, axis]
        nearest = int(np.abs(direction).argmax())
        text += f", towards the {_SIDES[nearest][int(direction[nearest] > 0)]}"
    return grid.values * (1e3 if grid.unit == "m" else 1), text


def _aspect(result: PlainResult) -> float:
    """A slice's height over its width."""
    width, height = (float(np.ptp(_positions(result, axis)[0])) for axis in (0, 1))
    return height / width if width else 1.0


def _draw(axes: Axes, plane: Array, result: PlainResult, style: dict[str, Any]) -> Any:
    extent: list[float] = []
    for axis, name in enumerate("xy"):
        values, text = _positions(result, axis)
        half = (values[1] - values[0]) / 2 if len(values) > 1 else 0.5
        extent += [values[0] - half, values[-1] + half]
        getattr(axes, f"set_{name}label")(text, fontsize=9, labelpad=1)
    axes.tick_params(labelsize=8)
    box: Any = tuple(extent)
    return axes.imshow(plane.T, origin="lower", extent=box, interpolation="nearest", **style)
