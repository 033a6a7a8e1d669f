"""A distribution on two axes, on which regions are drawn."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.events import SelectionGeometry
from bokeh.models import BoxSelectTool, ColumnDataSource, LassoSelectTool

from unspin import Pipeline
from unspin.sdk import Array, Grid

from . import marks
from .curves import Change
from .figures import label, light, new_figure


class MapPlot:
    """The last axis runs across, and the one before it upwards; any other is summed."""

    def __init__(self, grids: Sequence[Grid], change: Change) -> None:
        self._grids, self._change = grids[-2:], change
        self._texts: list[str] = []
        up, across = self._grids
        box, lasso = BoxSelectTool(renderers=[]), LassoSelectTool(renderers=[], continuous=False)
        plot = self.layout = new_figure(
            "map",
            "Drag to draw a region",
            370,
            label(across.name, across.unit),
            label(up.name, up.unit),
            x_axis_type="log",
            y_axis_type="log",
            tools=[box, lasso, "box_zoom", "reset", "save"],
            active_drag=box,
        )
        plot.x_range.range_padding = plot.y_range.range_padding = 0
        keys = ("image", "x", "y", "dw", "dh")
        self._image = ColumnDataSource({key: [] for key in keys}, name="map values")
        drawn = plot.image(*keys, source=self._image, palette="Viridis256")
        plot.x_range.renderers = plot.y_range.renderers = [drawn]
        keys = ("xs", "ys", "x", "y", "name")
        self._regions = ColumnDataSource({key: [] for key in keys}, name="regions")
        plot.multi_line("xs", "ys", source=self._regions, color="white", line_width=1.5)
        style = {"color": "white", "text_font_size": "11px", "y_offset": -2}
        plot.text("x", "y", "name", source=self._regions, **style)
        plot.on_event(SelectionGeometry, self._drawn)

    def show(self, grids: Sequence[Grid], distribution: Array) -> None:
        plane = distribution.real.reshape(-1, *distribution.shape[-2:]).sum(axis=0)
        (rows, y, top), (columns, x, right) = (_pixels(grid.values) for grid in grids[-2:])
        image = light(plane[np.ix_(rows, columns)])
        self._image.data = {
            "image": [image],
            "x": [x],
            "y": [y],
            "dw": [right - x],
            "dh": [top - y],
        }

    def mark(self, pipeline: Pipeline) -> None:
        texts = marks.listed(pipeline, "regions")
        if texts == self._texts:
            return
        self._texts = texts
        found = [(text, marks.outline(text, self._grids)) for text in texts]
        shapes = [(text, np.array([*corners, corners[0]])) for text, corners in found if corners]
        self._regions.data = {
            "xs": [ring[:, 1] for _, ring in shapes],
            "ys": [ring[:, 0] for _, ring in shapes],
            "x": [ring[:, 1].min() for _, ring in shapes],
            "y": [ring[:, 0].max() for _, ring in shapes],
            "name": [text.partition(": ")[0] if ": " in text else "" for text, _ in shapes],
        }

    def _drawn(self, event: Any) -> None:
        shape = event.geometry
        if event.final and shape["type"] == "rect":
            ends = [(shape[f"{axis}0"], shape[f"{axis}1"]) for axis in "yx"]
            text = marks.box_text(self._grids, ends)
        elif event.final and shape["type"] == "poly" and len(shape["x"]) > 2:
            text = marks.polygon_text(self._grids, list(zip(shape["y"], shape["x"], strict=True)))
        else:
            return
        names = (f"Region {k}: " for k in itertools.count(1))
        name = next(n for n in names if not any(text.startswith(n) for text in self._texts))
        self._change({"analysis.regions": [*self._texts, name + text]})


def _pixels(values: Array) -> tuple[Array, float, float]:
    """The bin of each of some pixels that are even on a log axis, and the ends of those pixels."""
    logs = np.log(values)
    is_even = len(logs) < 3 or np.allclose(np.diff(logs), logs[1] - logs[0], rtol=1e-3, atol=0)
    even = logs if is_even else np.linspace(logs[0], logs[-1], 4 * len(logs))
    half = (even[1] - even[0]) / 2 if len(even) > 1 else 0.5
    bins = np.interp(even, logs, np.arange(len(logs))).round().astype(int)
    return bins, float(np.exp(even[0] - half)), float(np.exp(even[-1] + half))
