"""The distribution along one axis: its band, other results over it, and cut-offs to drag."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.events import DoubleTap
from bokeh.models import ColumnDataSource, Span

from unspin import Pipeline
from unspin.sdk import Array, Grid

from . import marks
from .figures import ACCENT, LINE, label, new_figure

Change = Callable[[Mapping[str, Any]], None]
#: Another result's bins and amplitudes, and its colour.
Overlay = tuple[Array, Array, str]
_CUTOFFS = "analysis.cutoffs"


class CurvePlot:
    def __init__(self, grids: Sequence[Grid], axis: int, height: int, change: Change) -> None:
        self._grids, self._grid, self._change = grids, grids[axis], change
        name = self._grid.name
        self._curve = ColumnDataSource(_empty("x", "y", "low", "high"), name=f"curve {name}")
        self._others = ColumnDataSource(_empty("xs", "ys", "color"), name=f"overlay {name}")
        title = "Distribution" if len(grids) == 1 else f"Along {name}"
        scale = "log" if self._grid.kernel else "linear"
        plot = self.layout = new_figure(
            name, title, height, label(name, self._grid.unit), "Amplitude", x_axis_type=scale
        )
        plot.x_range.range_padding = 0
        plot.varea("x", "low", "high", source=self._curve, color=LINE, alpha=0.2)
        plot.multi_line("xs", "ys", color="color", source=self._others, line_width=1.5)
        plot.line("x", "y", source=self._curve, color=LINE, line_width=2)
        plot.on_event(DoubleTap, lambda event: self.add_cutoff(event.x))
        # Each line is for a cut-off's number in the list, or for an option of the rock.
        self._lines: dict[int | str, Span] = {}
        self._texts: list[str] = []
        self._is_placing = False

    def show(
        self, x: Array, y: Array, band: Array | None, others: Sequence[Overlay] | None
    ) -> None:
        """Without `others`, those that are there stay."""
        low, high = (y, y) if band is None else band
        self._curve.data = {"x": x, "y": y, "low": low, "high": high}
        if others is not None and (others or self._others.data["xs"]):
            columns = ([other[k] for other in others] for k in range(3))
            self._others.data = dict(zip(("xs", "ys", "color"), columns, strict=True))

    def mark(self, pipeline: Pipeline, of_rock: Mapping[str, float]) -> None:
        """Place the lines as the pipeline has them now, which may be ahead of the curve."""
        self._texts = marks.listed(pipeline, "cutoffs")
        places: dict[int | str, float | None] = {
            k: marks.cutoff_place(text, self._grid, self._grids)
            for k, text in enumerate(self._texts)
        }
        if self._grid is marks.main_axis(self._grids):
            for name in (name for name in of_rock if name.endswith("_cutoff")):
                own = str(pipeline.options.get(f"analysis.{name}", of_rock[name]))
                places[f"analysis.{name}"] = marks.cutoff_place(own, self._grid, self._grids)
        self._is_placing = True
        for key in [*places, *self._lines]:
            self._place(key, places.get(key))
        self._is_placing = False

    def add_cutoff(self, place: float | None) -> None:
        if place and np.isfinite(place):
            text = marks.cutoff_text(place, self._grid, self._grids)
            self._change({_CUTOFFS: [*self._texts, text]})

    def _place(self, key: int | str, place: float | None) -> None:
        if place is not None and key not in self._lines:
            self._lines[key] = line = Span(
                name=f"cutoff {key}",
                location=place,
                dimension="height",
                editable=True,
                line_color=ACCENT,
                line_width=2,
                line_dash="dashed" if isinstance(key, str) else "solid",
                hover_line_color=ACCENT,
                hover_line_alpha=1.0,
                hover_line_width=4,
            )
            line.on_change("location", functools.partial(self._dragged, key))
            self.layout.add_layout(line)
        if key in self._lines:
            line, unit = self._lines[key], self._grid.unit
            line.visible = place is not None
            # A line that is being dragged must not be pulled back to its rounded place.
            if place and marks.typed(place, unit) != marks.typed(line.location, unit):
                line.location = place

    def _dragged(self, key: int | str, attr: str, old: float, new: float) -> None:
        if self._is_placing:
            return
        if isinstance(key, str):
            self._change({key: marks.typed(new, self._grid.unit)})
        elif key < len(self._texts):
            self._texts[key] = marks.cutoff_text(new, self._grid, self._grids)
            self._change({_CUTOFFS: list(self._texts)})


def _empty(*names: str) -> dict[str, Any]:
    return {name: [] for name in names}
