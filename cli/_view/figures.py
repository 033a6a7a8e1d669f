"""The look that the page's plots share."""

from typing import Any

import numpy as np
from bokeh.models import CustomJSTicker, CustomJSTickFormatter, LogAxis, Title
from bokeh.plotting import figure

from unspin.sdk import Array

LINE, ACCENT, SOFT = "#20639b", "#d1603d", "#9aa3ae"
OTHERS = ("#2a9d6f", "#9b59b6", "#d9a404", "#555f6d", "#e0609e", "#17a5b8")
_TICKS = "const a = Math.abs(tick); return a && (a < 1e-4 || a >= 1e6) ? "
_TICKS += "(+tick.toPrecision(3)).toExponential() : String(+tick.toPrecision(6))"
# Below two decades, Bokeh's own ticks on a log axis are evenly spaced values, which collide.
_DECADES = """
const {start: a, end: b} = cb_data, span = Math.log10(b / a), ticks = [];
if (!(span > 0 && span < 99)) return ticks;
const digits = span < 0.1 ? 4 : 2;
if (span < 0.7) return [1, 3, 5].map(k => +(a * (b / a) ** (k / 6)).toPrecision(digits));
for (let k = Math.floor(Math.log10(a)); k <= Math.log10(b); k += minor ? 1 : Math.ceil(span / 6))
  for (const m of minor ? [2, 3, 4, 5, 6, 7, 8, 9] : span < 2.1 ? [1, 3] : [1])
    ticks.push(m * 10 ** k);
return ticks.filter(tick => a <= tick && tick <= b);
"""


def new_figure(name: str, title: str, height: int, x: str = "", y: str = "", **more: Any) -> Any:
    made = figure(
        name=name,
        title=Title(text=title, text_font_size="12px") if title else None,
        height=height,
        sizing_mode="stretch_width",
        x_axis_label=x or None,
        y_axis_label=y or None,
        # Fixed borders keep the plots from shifting as their ticks change.
        min_border_left=64,
        min_border_right=12,
        toolbar_location="above",
        **({"tools": "box_zoom,reset,save", "active_drag": None} | more),
    )
    made.toolbar.logo = None
    # The server has no use for the ranges, which the browser would report at every redraw.
    made.x_range.syncable = made.y_range.syncable = False
    made.grid.grid_line_alpha = 0.5
    made.axis.axis_label_text_font_style = "normal"
    made.axis.minor_tick_line_color = SOFT
    made.axis.formatter = CustomJSTickFormatter(code=_TICKS)
    for axis in (axis for axis in made.axis if isinstance(axis, LogAxis)):
        major, minor = (f"const minor = {is_minor};{_DECADES}" for is_minor in "01")
        axis.ticker = CustomJSTicker(major_code=major, minor_code=minor)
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
