"""The maps of a series whose items are the voxels of an image."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._base.types import Array
from ..._base.units import handy_unit
from ..._data.quantity import Quantity
from ..._data.verdict import Verdict
from ..._storage.series import PlainSeries, attributes_of
from ..maps import leading_quantities
from ..text.notation import capitalized
from .style import COLORMAP, WIDTH, label, literal, new_figure

_MOST_MAPS, _MOST_SLICES = 5, 4
# They differ in lightness too, for readers who cannot tell their hues apart.
_VERDICT_COLOURS = ListedColormap(["#1b7a6e", "#f0a43c", "#c9ced6"])


def is_image(series: PlainSeries) -> bool:
    return sum(length > 1 for length in series.shape) > 1


def maps_figure(series: PlainSeries, asked: Sequence[str] = ()) -> Figure | None:
    """A map of each quantity and of the verdicts; for a volume, a row of slices."""
    if not is_image(series):
        return None
    space, verdicts = _Space(series), _verdicts(series)
    panels: list[Quantity | None] = [*leading_quantities(series, asked)[: len(asked) or _MOST_MAPS]]
    panels += [None] * ("verdict" in series.columns)
    solved = np.isin(space.planes(verdicts), (Verdict.SOUND, Verdict.DOUBTFUL))
    filled = np.flatnonzero(solved.any(axis=(1, 2))).tolist() or [0]
    count = min(len(filled), _MOST_SLICES)
    shown = [filled[(2 * k + 1) * len(filled) // (2 * count)] for k in range(count)]
    across = count if count > 1 else min(len(panels), 2)
    down = len(panels) if count > 1 else math.ceil(len(panels) / across)
    side = min(3.6, (WIDTH - 1.8) / across if count > 1 else WIDTH / across - 1.5)
    figure = new_figure(WIDTH, down * (side * space.ratio + 0.6) + 0.2)
    cells = figure.subplots(down, across, squeeze=False).ravel().tolist()
    for row, one in enumerate(panels):
        own, cells = cells[:count], cells[count:]
        _draw(own, series, space, one, shown, verdicts)
        for axes, number in zip(own, shown, strict=True):
            axes.set_title(f"Slice {number}" if row == 0 and len(solved) > 1 else "", fontsize=9)
        for axes in own[1:]:
            axes.set(ylabel="", yticklabels=[])
    for axes in cells:
        axes.remove()
    return figure


def draw_map(axes: Axes, series: PlainSeries, one: Quantity) -> None:
    """The middle slice, on the user's own axes."""
    space, verdicts = _Space(series), _verdicts(series)
    _draw([axes], series, space, one, [len(space.planes(verdicts)) // 2], verdicts)


def in_handy_unit(values: Array, name: str, unit: str) -> tuple[Array, str]:
    """With their label."""
    known = np.abs(values[np.isfinite(values) & (values != 0)])
    size, symbol = handy_unit(float(np.median(known)) if len(known) else 0.0, unit)
    return values / (0.01 if unit == "%" else size), label(capitalized(name), symbol)


class _Space:
    """How the series is cut into planes: across its shortest dimension, or in a scan its third."""

    def __init__(self, series: PlainSeries) -> None:
        affine, shape = attributes_of(series)["affine"], series.shape
        self._is_scan = bool(affine) and len(shape) == 3
        longest = sorted(range(len(shape)), key=lambda k: (shape[k], k))[-2:]
        is_axial = self._is_scan and min(shape[:2]) > 1
        first, second = (0, 1) if is_axial else sorted(longest)
        # A scan has x before y, and any other array its rows before its columns.
        self._dimensions = down, across = (second, first) if self._is_scan else (first, second)
        steps = (
            np.linalg.norm(np.array(affine)[:3, :3], axis=0)
            if self._is_scan
            else [1.0] * len(shape)
        )
        start = 0.0 if self._is_scan else -0.5
        x, y = ((start, start + shape[k] * steps[k]) for k in (across, down))
        self._extent = (*x, *(y if self._is_scan else y[::-1]))
        self.ratio = float(np.clip((y[1] - y[0]) / (x[1] - x[0]), 0.3, 1.6))

    def planes(self, values: Array) -> Array:
        moved = np.moveaxis(values, self._dimensions, (-2, -1))
        return moved.reshape(-1, *moved.shape[-2:])

    def show(self, axes: Axes, plane: Array, **style: Any) -> Any:
        origin: Any = "lower" if self._is_scan else "upper"
        image = axes.imshow(
            plane, origin=origin, extent=self._extent, aspect="auto", interpolation="none", **style
        )
        down, across = (
            f"{'xyz'[k]} (mm)" if self._is_scan else f"Index {k}" for k in self._dimensions
        )
        axes.set(xlabel=across, ylabel=down, facecolor="#f1f3f5", box_aspect=self.ratio)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(4, integer=True))
        return image


def _verdicts(series: PlainSeries) -> Array:
    """What was stored without them is taken as sound."""
    return series["verdict"] if "verdict" in series.columns else np.ones(series.shape, int)


def _draw(
    row: Sequence[Axes],
    series: PlainSeries,
    space: _Space,
    one: Quantity | None,
    shown: list[int],
    verdicts: Array,
) -> None:
    """Some slices of a quantity, or of the verdicts, with one colour bar."""
    verdicts = space.planes(verdicts)[shown]
    if one is None:
        values, title = np.where(verdicts > 0, verdicts, np.nan), "Verdict"
        style = {"cmap": _VERDICT_COLOURS, "vmin": 0.5, "vmax": len(Verdict) + 0.5}
    else:
        values = space.planes(series[one.name])[shown]
        values = np.where(verdicts == Verdict.NO_SIGNAL, np.nan, values)
        values, title = in_handy_unit(values, literal(one.label), one.unit)
        known = values[np.isfinite(values)]
        sound = values[np.isfinite(values) & (verdicts == Verdict.SOUND)]
        known = sound if 2 * len(sound) > len(known) else known
        low, high = np.percentile(known, [1, 99]) if len(known) else (0.0, 1.0)
        style = {"cmap": COLORMAP, "vmin": low, "vmax": high}
    images = [space.show(axes, plane, **style) for axes, plane in zip(row, values, strict=True)]
    bar = row[-1].figure.colorbar(
        images[-1], ax=row, shrink=0.8, pad=0.03, label=textwrap.fill(title, 30)
    )
    if one is None:
        bar.set_ticks(list(Verdict), labels=[verdict.word for verdict in Verdict])
        bar.set_label("")
