"""A quantity of every item of a series, in which a click picks the item to look at."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.layouts import column, row
from bokeh.models import ColorBar, ColumnDataSource, LinearColorMapper, Select

from unspin import Series

from .figures import ACCENT, LINE, label, light, new_figure
from .images import as_volume, picture, slice_slider
from .work import Index

_NO_QUANTITIES = ("label", "message", "distribution", "status", "verdict", "converged", "position")


class SeriesPlot:
    """A list is drawn as a course with its band, and anything else as the slices of a map."""

    def __init__(self, series: Series, index: Index, pick: Callable[[Index], None]) -> None:
        self._series, self._index, self._pick = series, index, pick
        self._is_drawn, self._is_list = False, len(series.shape) == 1
        self._choice = Select(name="figure", title="Quantity", width=190, value="total")
        self._choice.on_change("value", lambda attr, old, new: self._draw())
        self._source, self._marker = ColumnDataSource(name="items"), ColumnDataSource()
        self._marker.data = {"x": [], "y": []}
        self._values = np.empty(series.shape)
        depth = as_volume(self._values).shape[2]
        first = int(np.ravel_multi_index(index, series.shape) % depth)
        self._slider = slice_slider(depth, first, self._draw)
        self._slider.update(width=140, margin=(5, 5, 5, 10))
        if self._is_list:
            plot = new_figure("series", "Click an item to see it", 165, "Item")
            self._source.data = {key: [] for key in ("x", "y", "low", "high")}
            plot.varea("x", "low", "high", source=self._source, color=LINE, alpha=0.2)
            plot.scatter("x", "y", source=self._source, color=LINE, size=5)
            plot.xaxis.ticker.min_interval = 1
        else:
            plot = new_figure("series", "Click a voxel to see it", 350, "x", "y")
            self._source.data = {"image": []}
            self._colors = LinearColorMapper(palette="Viridis256", nan_color="#e4e7eb")
            picture(plot, self._source, "image", series.shape, self._colors)
            plot.add_layout(ColorBar(color_mapper=self._colors, width=12), "right")
        ring = {"size": 13, "fill_color": None, "line_color": ACCENT, "line_width": 2.5}
        plot.scatter("x", "y", source=self._marker, **ring)
        plot.on_event(Tap, self._clicked)
        self._plot = plot
        parts = [self._choice, plot] if self._is_list else [row(self._choice, self._slider), plot]
        self.layout = (row if self._is_list else column)(parts, sizing_mode="stretch_width")

    def show(self, series: Series, index: Index) -> None:
        is_new = series is not self._series or not self._is_drawn
        self._series, self._index, self._is_drawn = series, index, True
        if is_new:
            names = [n for n in series.columns if not n.endswith(("_low", "_high"))]
            self._choice.options = [(n, self._name(n)) for n in names if n not in _NO_QUANTITIES]
            if self._choice.value not in names:
                self._choice.value = "total"
            self._draw()
        self._ring()

    def _name(self, column: str) -> str:
        known = self._series.summary.get("quantities", {}).get(column, {})
        return label(known.get("label", column.replace("_", " ")), known.get("unit", "").strip("%"))

    def _draw(self) -> None:
        series, name = self._series, self._choice.value
        self._values = values = series[name].astype(float)
        if self._is_list:
            ends = {end: f"{name}_{end}" for end in ("low", "high")}
            band = {end: series[n] if n in series.columns else values for end, n in ends.items()}
            self._source.data = {"x": np.arange(len(values)), "y": values, **band}
            self._plot.yaxis.axis_label = self._name(name)[-24:]
        else:
            known = values[np.isfinite(values)]
            low, high = np.percentile(known, [1, 99]) if len(known) else (0, 1)
            self._colors.update(low=float(low), high=float(high))
            self._source.data = {"image": [light(as_volume(values)[..., self._slice].T)]}
        self._ring()

    @property
    def _slice(self) -> int:
        return int(self._slider.value)

    def _ring(self) -> None:
        if self._is_list:
            self._marker.data = {"x": [self._index[0]], "y": [self._values[self._index]]}
            return
        flat = np.ravel_multi_index(self._index, self._series.shape)
        x, y, depth = map(int, np.unravel_index(flat, as_volume(self._values).shape))
        self._marker.data = {"x": [x], "y": [y]} if depth == self._slice else {"x": [], "y": []}

    def _clicked(self, event: Any) -> None:
        place = [round(event.x), 0 if self._is_list else round(event.y), self._slice]
        shape = as_volume(self._values).shape
        if all(0 <= k < size for k, size in zip(place, shape, strict=True)):
            flat = np.ravel_multi_index(place, shape)
            self._pick(tuple(map(int, np.unravel_index(flat, self._series.shape))))
