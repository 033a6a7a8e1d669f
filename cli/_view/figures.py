"""The look that the page's plots share."""

from typing import Any

import numpy as np
from bokeh.models import CustomJSTickFormatter, Title
from bokeh.plotting import figure

from unspin.sdk import Array

LINE, ACCENT, SOFT = "#20639b", "#d1603d", "#9aa3ae"
OTHERS = ("#2a9d6f", "#9b59b6", "#d9a404", "#555f6d", "#e0609e", "#17a5b8")
_TICKS = "const a = Math.abs(tick); return a && (a < 1e-4 || a >= 1e6) ? "
_TICKS += "(+tick.toPrecision(3)).toExponential() : String(+tick.toPrecision(6))"


def new_figure(name: str, title: str, height: int, x: str = "", y: str = "", **more: Any) -> Any:
    made = figure(
        name=name,
        title=Title(text=title, text_font_size="12px") if title else None,
        height=height,
        sizing_mode="stretch_width",
        x_axis_label=x or None,
        y_axis_label=y or None,
        # Fixed borders keep the plots from shifting as their ticks change.
        min_border_left=68,
        **({"tools": "box_zoom,reset,save", "active_drag": None} | more),
    )
    made.toolbar.logo = None
    made.grid.grid_line_alpha = 0.5
    made.axis.axis_label_text_font_style = "normal"
    made.axis.minor_tick_line_color = SOFT
    made.axis.formatter = CustomJSTickFormatter(code=_TICKS)
    return made


def label(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def scale_of(values: Array) -> str:
    return "log" if values.min() > 0 and values.max() > 30 * values.min() else "linear"


def light(values: Any) -> Array:
    """Half the bytes to send, where single precision can hold the values."""
    values = np.asarray(values, float)
    size = np.nanmax(np.abs(values), initial=0)
    return values.astype(np.float32) if 1e-30 < size < 1e30 else values
