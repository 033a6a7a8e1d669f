"""The plots that suit an outcome. They are built anew only when its form changes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.layouts import column, row

from unspin import Pipeline, Result
from unspin.sdk import Array, Grid

from . import marks
from .curves import Change, CurvePlot, Overlay
from .figures import scale_of
from .fit import FitPlot
from .images import ImagePlot, plain_of
from .maps import MapPlot
from .series import SeriesPlot
from .work import Index, Outcome

_WIDE = {"sizing_mode": "stretch_width"}


class Stage:
    def __init__(self, change: Change, pick: Callable[[Index], None]) -> None:
        self.overview, self.plots = column(name="overview", **_WIDE), row(name="plots", **_WIDE)
        self._change, self._pick = change, pick
        self._axes: list[str] = []
        self._forms: dict[str, Any] = {}
        self._series: SeriesPlot | None = None
        self._build(None)

    def show(
        self, outcome: Outcome | None, others: Sequence[tuple[Result, str]], alike: bool
    ) -> None:
        """`others` are drawn over it in their colours; if `alike`, scaled to the same total."""
        series = outcome.series if outcome else None
        if self._is_new("series", series and series.shape):
            self._series = (
                SeriesPlot(series, outcome.index, self._pick) if outcome and series else None
            )
            self.overview.children = [self._series.layout] if self._series else []
        if self._is_new("plots", outcome and _form(outcome)):
            self._build(outcome)
        if outcome is None:
            return
        result, grids = outcome.result, outcome.whole.dimensions
        if self._image and result:
            return self._image.show(result)
        x = _distribution(outcome)
        for axis, (curve, grid) in enumerate(zip(self._curves, grids, strict=True)):
            y = _marginal(x, axis)
            band = result.arrays.get(f"marginal_interval_{grid.name}") if result else None
            curve.show(grid.values, y, band, _overlays(grid, y.sum() if alike else None, others))
        if self._map:
            self._map.show(grids, x)
        if self._fit:
            self._fit.show(result)
        if self._series and series:
            self._series.show(series, outcome.index)

    def sketch(self, grids: Sequence[Grid], x: Array) -> None:
        """Draw a distribution whose band and figures are still to come."""
        if [grid.name for grid in grids] == self._axes:
            for axis, (curve, grid) in enumerate(zip(self._curves, grids, strict=True)):
                curve.show(grid.values, _marginal(x.real, axis), None, None)
            if self._map:
                self._map.show(grids, x)

    def mark(self, pipeline: Pipeline, outcome: Outcome | None) -> None:
        rock = outcome and outcome.whole.summary.get("rock")
        for curve in self._curves:
            curve.mark(pipeline, rock["constants"] if rock else {})
        if self._map:
            self._map.mark(pipeline)

    def add_cutoff(self, outcome: Outcome) -> None:
        """At the log mean, from where it can be dragged."""
        grids, axes = outcome.whole.dimensions, outcome.whole.summary["axes"]
        for curve, grid, axis in zip(self._curves, grids, axes, strict=False):
            if grid is marks.main_axis(grids):
                curve.add_cutoff(axis["log_mean"] or float(np.median(grid.values)))

    def _is_new(self, part: str, form: Any) -> bool:
        is_new, self._forms[part] = self._forms.get(part) != form, form
        return is_new

    def _build(self, outcome: Outcome | None) -> None:
        self._curves: list[CurvePlot] = []
        self._image: ImagePlot | None = None
        self._map: MapPlot | None = None
        self._fit: FitPlot | None = None
        self._axes, parts = [], []
        if outcome and outcome.result and outcome.result.summary["unknown"] == "image":
            self._image = ImagePlot(outcome.result)
            parts = [self._image.layout]
        elif outcome:
            grids = outcome.whole.dimensions
            self._axes, height = [grid.name for grid in grids], max(370 // len(grids), 160)
            self._curves = [CurvePlot(grids, k, height, self._change) for k in range(len(grids))]
            self._fit = FitPlot(outcome.result) if outcome.result else None
            if len(grids) > 1 and all(grid.kernel for grid in grids):
                self._map = MapPlot(grids, self._change)
            parts = [part.layout for part in (self._fit, self._map) if part]
            parts.append(column([curve.layout for curve in self._curves], **_WIDE))
        self.plots.children = parts


def _marginal(x: Array, axis: int) -> Array:
    return x.sum(axis=tuple(k for k in range(x.ndim) if k != axis))


def _form(outcome: Outcome) -> list[Any]:
    form: list[Any] = [(grid.name, grid.unit) for grid in outcome.whole.dimensions]
    if (result := outcome.result) is None:
        return form
    if result.summary["unknown"] == "image":
        return [result.image.shape, plain_of(result) is None]
    return [
        *form,
        result.data.ndim,
        result.data_axes[-1].unit,
        scale_of(result.data_axes[-1].values),
    ]


def _distribution(outcome: Outcome) -> Array:
    """Where an item cannot be inverted again, the series may still have its distribution."""
    if outcome.result:
        return outcome.result.distribution.real
    if outcome.series and "distribution" in outcome.series.columns:
        return outcome.series.distribution[outcome.index]
    return np.full([len(grid) for grid in outcome.whole.grids], np.nan)


def _overlays(
    grid: Grid, total: float | None, others: Sequence[tuple[Result, str]]
) -> list[Overlay]:
    """Each as it would be on bins as wide as those of `grid`."""
    found = []
    for other, color in others:
        for own, y in zip(other.dimensions, other.marginals, strict=True):
            if own.name == grid.name and own.kernel and min(len(y), len(grid.values)) > 1:
                ours, theirs = np.log(grid.values), np.log(own.values)
                widths = np.interp(theirs, ours, np.gradient(ours)) / np.gradient(theirs)
                size = total / y.sum() if total and y.sum() else 1.0
                found.append((own.values, y * widths * size, color))
    return found
