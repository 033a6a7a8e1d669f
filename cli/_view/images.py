"""An MRI image beside the plain one, and the slices of a volume."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, LinearColorMapper, Slider

from unspin import Result
from unspin.sdk import Array

from .figures import light, new_figure


def as_volume(values: Array) -> Array:
    """With the dimensions x, y and slice."""
    return values.reshape(*(*values.shape, 1)[:2], -1)


def slice_slider(count: int, first: int, moved: Callable[[], None]) -> Slider:
    slider = Slider(name="slice", title="Slice", start=0, end=max(count - 1, 1), value=first)
    slider.update(visible=count > 1, width=400, margin=(0, 0, 0, 64))
    slider.on_change("value", lambda attr, old, new: moved())
    return slider


def picture(plot: Any, source: ColumnDataSource, key: str, shape: Any, colors: Any) -> Any:
    """Pixel (i, j) is centred on x = i and y = j."""
    plot.match_aspect, plot.grid.visible = True, False
    plot.x_range.range_padding = plot.y_range.range_padding = 0
    return plot.image(key, -0.5, -0.5, *shape[:2], source=source, color_mapper=colors)


class ImagePlot:
    """Both pictures have one grey scale, and zoom together."""

    def __init__(self, result: Result) -> None:
        volume = self._volume = np.abs(as_volume(result.image))
        self._plain: Array | None = None
        self._source = ColumnDataSource({"ours": [], "plain": []}, name="image values")
        self._greys = LinearColorMapper(palette="Greys256", low=0, high=1)
        tools = {"tools": "pan,wheel_zoom,reset,save", "active_drag": "auto"}
        plots = [new_figure("ours", "Reconstruction", 440, "x (pixels)", "y (pixels)", **tools)]
        if plain_of(result) is not None:
            tools |= {"x_range": plots[0].x_range, "y_range": plots[0].y_range}
            plots.append(new_figure("plain", "Plain image", 440, "x (pixels)", " ", **tools))
        for plot in plots:
            picture(plot, self._source, plot.name, volume.shape, self._greys)
        brightest = int((volume**2).sum(axis=(0, 1)).argmax())
        self._slider = slice_slider(volume.shape[2], brightest, self._draw)
        wide = {"sizing_mode": "stretch_width"}
        self.layout = column(self._slider, row(*plots, **wide), **wide)

    def show(self, result: Result) -> None:
        self._volume, plain = np.abs(as_volume(result.image)), plain_of(result)
        self._plain = self._volume if plain is None else np.abs(as_volume(plain))
        # A few bright pixels must not darken the rest.
        self._greys.high = float(max(np.quantile(self._volume, 0.999), self._volume.max() / 2))
        self._draw()

    def _draw(self) -> None:
        both = {"ours": self._volume, "plain": self._plain}
        k = int(self._slider.value)
        self._source.data = {key: [light(v[..., k].T)] for key, v in both.items() if v is not None}


def plain_of(result: Result) -> Array | None:
    plain = result.arrays.get("plain")
    return plain if plain is not None and plain.shape == result.image.shape else None
