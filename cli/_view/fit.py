"""The data and the fit; the residual, and what the instrument's terms took out."""

import numpy as np
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, Span

from unspin import Result

from .figures import ACCENT, LINE, SOFT, label, light, new_figure, scale_of

_MOST_POINTS, _POINTS_A_ROW, _MOST_ROWS = 400, 100, 16


class FitPlot:
    """Along the last axis, with a line for each row. Long decays are thinned, never averaged."""

    def __init__(self, result: Result) -> None:
        axis, self._source = result.data_axes[-1], ColumnDataSource(name="fit")
        self._source.data = {key: [] for key in ("x", "data", "fit", "residual", "instrument")}
        self._scale = scale_of(axis.values)
        x = label("Time" if axis.unit == "s" else "b" if axis.unit else "Point", axis.unit)
        above = new_figure("data", "Data and fit", 225, y="Signal", x_axis_type=self._scale)
        below = new_figure(
            "residual", "", 145, x, "Residual", x_axis_type=self._scale, x_range=above.x_range
        )
        below.toolbar_location = None
        below.yaxis.ticker.desired_num_ticks = 4
        below.yaxis.ticker.num_minor_ticks = 0
        above.xaxis.major_label_text_font_size = "0px"
        for plot, key, color in ((above, "data", SOFT), (below, "residual", LINE)):
            if result.data.ndim == 1:
                plot.scatter("x", key, source=self._source, size=4, color=color, line_color=None)
            else:
                width, alpha = (3, 1.0) if key == "data" else (1, 0.5)
                plot.line("x", key, source=self._source, color=color, width=width, alpha=alpha)
        above.line("x", "fit", source=self._source, color=ACCENT, line_width=1.2)
        below.line("x", "instrument", source=self._source, color=ACCENT, alpha=0.6)
        below.add_layout(Span(location=0, dimension="width", line_color=SOFT))
        self.layout = column(above, below, sizing_mode="stretch_width")

    def show(self, result: Result | None) -> None:
        if result is None:
            self._source.data = {key: [] for key in self._source.data}
            return
        x = result.data_axes[-1].values
        most, order = _MOST_POINTS if result.data.ndim == 1 else _POINTS_A_ROW, np.argsort(x)
        if len(x) > most:
            spaced = np.geomspace if self._scale == "log" else np.linspace
            order = order[np.unique(spaced(1, len(x), most).round().astype(int)) - 1]
        taken = result.arrays.get("instrument", np.full(result.data.shape, np.nan))
        columns = {"x": np.broadcast_to(x, taken.shape), "data": result.data, "instrument": taken}
        columns |= {"residual": result.residual, "fit": result.data - result.residual}
        rows = np.unique(np.linspace(0, taken.size // len(x) - 1, _MOST_ROWS).round().astype(int))
        gaps = np.full((len(rows), 1), np.nan)
        self._source.data = {
            key: light(np.hstack([a.real.reshape(-1, len(x))[np.ix_(rows, order)], gaps]).ravel())
            for key, a in columns.items()
        }
