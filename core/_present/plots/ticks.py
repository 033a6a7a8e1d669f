"""Ticks that are quick to draw.

matplotlib makes five artists for each minor tick, sets each power of ten as mathematics, and works
out the ticks of an axis a dozen times for one drawing. That is most of the time of a figure.
"""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Locator, LogFormatterSciNotation, NullLocator

_POWER = re.compile(r"\$\\mathdefault\{(?:([\d.]+)\\times)?10\^\{(-?\d+)\}\}\$")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Powers(LogFormatterSciNotation):
    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        if not (match := _POWER.fullmatch(text)):
            return text
        return f"{match[1] + '×' if match[1] else ''}10{match[2].translate(_RAISED)}"


class _Marks(Line2D):
    """The marks of all minor ticks on one side of an axis, placed once the layout is known."""

    def __init__(self, axis: Axis, locator: Locator, like: Line2D) -> None:
        super().__init__([], [])
        self.update_from(like)
        self.set(linestyle="none", clip_on=False, in_layout=False, zorder=axis.get_zorder())
        self._axis, self._locator, self._like = axis, locator, like

    def draw(self, renderer: Any) -> None:
        low, high = sorted(self._axis.get_view_interval())
        places = np.array([at for at in self._locator() if low <= at <= high])
        x, y = (np.full(len(places), np.ravel(values)[0]) for values in self._like.get_data())
        self.set_data(*((places, y) if self._axis is self._axis.axes.xaxis else (x, places)))
        super().draw(renderer)


@contextlib.contextmanager
def lightened(figure: Figure) -> Iterator[None]:
    """Inside this, the figure's axes look as before, and are drawn from far fewer parts."""
    axes = [a for panel in figure.axes if panel.axison for a in (panel.xaxis, panel.yaxis)]
    with contextlib.ExitStack() as undo:
        for axis in axes:
            undo.enter_context(_remembering(axis))
        axes = [axis for axis in axes if axis.get_scale() == "log"]
        for axis in axes:
            for which in ("major", "minor"):
                if type(old := getattr(axis, which).formatter) is LogFormatterSciNotation:
                    replace = getattr(axis, f"set_{which}_formatter")
                    replace(_Powers(labelOnlyBase=old.labelOnlyBase))
                    undo.callback(replace, old)
        # Shared axes have one locator, so all are looked at before any is changed.
        for axis, locator in [(a, a.get_minor_locator()) for a in axes if _has_bare_marks(a)]:
            tick = axis.minorTicks[0]
            for like in (tick.tick1line, tick.tick2line):
                if like.get_visible() and axis.get_visible():
                    undo.callback(axis.axes.add_artist(_Marks(axis, locator, like)).remove)
            axis.set_minor_locator(NullLocator())
            undo.callback(axis.set_minor_locator, locator)
        yield


@contextlib.contextmanager
def _remembering(axis: Any) -> Iterator[None]:
    """Work the ticks out again only when the axis has changed its range or its size."""
    last: dict[tuple[float, ...], Any] = {}

    def ticks() -> Any:
        if (key := (*axis.get_view_interval(), *axis.axes.bbox.size)) not in last:
            last.clear()
            last[key] = type(axis)._update_ticks(axis)
        return last[key]

    # A matplotlib without this private method never calls it, and is only slower.
    axis._update_ticks = ticks
    try:
        yield
    finally:
        del axis._update_ticks


def _has_bare_marks(axis: Axis) -> bool:
    """Whether its minor ticks have neither labels nor grid lines."""
    labels = axis.get_minor_formatter().format_ticks(list(axis.get_minor_locator()()))
    return not any(labels) and not axis.minorTicks[0].gridline.get_visible()
