"""The look that all figures share. It leaves pyplot and the user's settings as they were."""

import os
import threading
from collections.abc import Sequence
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..._base.types import Array
from ..._base.units import to_si
from ..._data.grids import Grid

COLORMAP = "viridis"
INK, SOFT, LINE, ACCENT = "#1c2430", "#7a8491", "#20639b", "#d1603d"
#: The width of a report's column, in inches.
WIDTH = 9.6
_DPI = 200
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Files are to have no random names, and fonts that editors take. matplotlib has only global
# settings for these, so two threads must not set and restore them in turns.
_SETTINGS: Any = {"svg.hashsalt": "unspin", "pdf.fonttype": 42}
_SAVING = threading.Lock()


def new_figure(width: float = WIDTH, height: float = 4.0, margins: Sequence[float] = ()) -> Figure:
    """`margins` are inches at the left, right, bottom and top.

    Without them matplotlib measures every label twice to find some, which doubles a figure's time.
    """
    figure = Figure((width, height), layout=None if margins else "constrained")
    if margins:
        left, right, bottom, top = np.divide(margins, [width, width, height, height])
        figure.subplots_adjust(left, bottom, 1 - right, 1 - top)
    return figure


def tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(SOFT)
    axes.tick_params(which="both", color=SOFT, labelsize=9)
    return axes


def literal(text: object) -> str:
    """Text from a user or a file, which matplotlib is not to read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")


def label(name: str, unit: str = "") -> str:
    return literal(f"{name} ({unit})" if unit else name)


def log_axis(axes: Axes, which: str, name: str = "", unit: str = "") -> None:
    """Make the "x" or "y" axis logarithmic. Values stay in SI; times are labelled as 10 ms, 1 s."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_label_text(label(name, "" if unit == "s" else unit))
    axis.set_major_locator(_Decades())
    # Minor ticks, and labels that are set as mathematics, would take half the time of a figure.
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_time if unit == "s" else power_text))


def grid_axis(axes: Axes, which: str, grid: Grid) -> Array:
    """Scale, label and limit the "x" or "y" axis for a grid; return the borders of its bins."""
    edges = bin_edges(grid)
    if _is_logarithmic(grid):
        log_axis(axes, which, grid.name, grid.unit)
    else:
        axes.set(**{f"{which}label": label(grid.name, grid.unit)})
    axes.set(**{f"{which}lim": edges[[0, -1]]})
    return edges


def bin_edges(grid: Grid) -> Array:
    return log_edges(grid.values) if _is_logarithmic(grid) else linear_edges(grid.values)


def _is_logarithmic(grid: Grid) -> bool:
    steps = np.diff(grid.values)
    even = len(steps) > 1 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
    return grid.kernel is not None and grid.values.min() > 0 and not even


def linear_edges(centres: Array) -> Array:
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.full(1, 0.5)
    return np.r_[centres[0] - halves[0], centres + np.r_[halves, halves[-1]][: len(centres)]]


def log_edges(values: Array) -> Array:
    """The borders of bins, halfway between their centres on a log axis."""
    return np.exp(linear_edges(np.log(values)))


def save_figure(figure: Figure, target: str | os.PathLike[str] | IO[bytes], format: str) -> None:
    """Write "png", "svg" or "pdf", with no date or random name, so that reruns give equal files."""
    undated: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    with _SAVING, matplotlib.rc_context(_SETTINGS):
        if format == "svg":
            _save_svg(figure, target, undated)
        else:
            figure.savefig(target, format=format, dpi=_DPI, metadata=undated)


def _save_svg(figure: Figure, target: Any, metadata: Any) -> None:
    """`savefig` would draw the figure once for its layout, and then again for the file."""
    canvas, dpi = figure.canvas, figure.dpi
    try:
        figure.dpi = _DPI
        FigureCanvasSVG(figure).print_svg(target, metadata=metadata)
    finally:
        figure.set_canvas(canvas)
        figure.dpi = dpi


class _Decades(LogLocator):
    """Decades, and steps between them where an axis is too short to show two."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        span = abs(np.log10(vmax / vmin)) if vmin > 0 else np.inf
        if span < 0.7:
            return MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
        self.set_params(subs=(1.0,) if span >= 2 else (1.0, 2.0, 5.0))
        return super().tick_values(vmin, vmax)


def power_text(value: float, position: int | None = None) -> str:
    digits, power = f"{value:.3e}".split("e")
    return f"{float(digits):g}×10{str(int(power)).translate(_RAISED)}".removeprefix("1×")


def _time(seconds: float, position: int | None = None) -> str:
    unit = next((u for u in ("s", "ms", "µs") if seconds >= 0.9995 * to_si(u, "s")), "ns")
    return f"{seconds / to_si(unit, 's'):.4g} {unit}"
