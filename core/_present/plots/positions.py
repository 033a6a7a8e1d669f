"""Figures of a series whose items are the lines of a spectrum, or fields."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._base.types import Array
from ..._base.units import format_quantity, to_si
from ..._data.quantity import ENDS, Quantity, from_columns
from ..._storage.series import PlainSeries, attributes_of
from .style import ACCENT, INK, LINE, SOFT, WIDTH, label, log_axis, new_figure, tidy

# Lines are labelled with their values if they are this share of the spectrum apart.
_LABEL_GAP = 0.014
_TALLEST = 8.0  # Times the height of the median line.
_CONTOURS = np.geomspace(0.004, 0.8, 9)


def log_means(series: PlainSeries) -> Quantity:
    """Of a series whose items each have a distribution along one axis."""
    grid = series.dimensions[0]
    like = Quantity(f"{grid.name}_log_mean", np.zeros(0), unit=grid.unit, label=grid.name)
    names = {like.name + end for end in ("", *ENDS)} & set(series.columns)
    return from_columns(like, {name: series[name] for name in names})


def spectrum_figure(series: PlainSeries) -> Figure | None:
    """The DOSY plot, or else the value of each line, if the items are parts of a spectrum."""
    spectrum, (grid, *others) = attributes_of(series).get("series_spectrum"), series.dimensions
    if not spectrum or others or "position" not in series.columns:
        return None
    if grid.unit == "m²/s" and "distribution" in series.columns:
        return dosy_figure(spectrum, series["position"], grid.values, series.distribution)
    return lines_figure(spectrum, series["position"], log_means(series))


def lines_figure(spectrum: Mapping[str, Any], positions: Array, found: Quantity) -> Figure:
    """The spectrum with what was integrated, above the value of each line."""
    figure, top, below = _under_spectrum(spectrum, positions)
    _points(below, positions, found)
    if spectrum["items"] == "points":
        return figure
    for low, high in spectrum["ranges"]:
        top.axvspan(low, high, color=LINE, alpha=0.12, linewidth=0)
    shifts, heights = _curve(spectrum, positions)
    tops, taken = np.interp(positions, shifts, heights), list[float]()
    for k in np.argsort(-tops):
        position = positions[k]
        below.axvline(position, color=SOFT, linewidth=0.3, zorder=0)
        if all(abs(position - other) > _LABEL_GAP * np.ptp(shifts) for other in taken):
            taken.append(position)
            text = format_quantity(found.values[k], found.unit if found.unit == "s" else "")
            top.text(position, 1.05, text, rotation=90, size=7, color=INK, ha="center")
    top.set_ylim(top=1.45)
    return figure


def dosy_figure(
    spectrum: Mapping[str, Any], positions: Array, grid: Array, shapes: Array
) -> Figure:
    """Contours of the spectrum spread along `grid`; `shapes` has a distribution for each value."""
    figure, _, below = _under_spectrum(spectrum, positions)
    log_axis(below, "y", "D", "m²/s")
    shifts, heights = _curve(spectrum, positions)
    spread, step = np.zeros((len(grid), len(shifts))), shifts[1] - shifts[0]
    for position, shape in zip(positions, np.nan_to_num(shapes), strict=True):
        for low, high in spectrum["ranges"]:
            if low <= position <= high and shape.max() > 0:
                inside = (low - step / 2 <= shifts) & (shifts <= high + step / 2)
                spread[:, inside] += np.outer(shape / shape.max(), heights[inside])
    if spread.max() > 0:
        below.contour(shifts, grid, spread, _CONTOURS * spread.max(), colors=LINE, linewidths=0.6)
        seen = grid[spread.max(axis=1) > _CONTOURS[0] * spread.max()]
        below.set_ylim(seen.max() * 2, seen.min() / 2)  # Small molecules lie below, by custom.
    return figure


def dispersion_figure(fields: Array, t1: Quantity) -> Figure:
    """R1 against the field, as the proton's Larmor frequency."""
    figure = new_figure()
    axes = tidy(figure.subplots())
    megahertz = fields / to_si("MHz", "Hz")
    with np.errstate(divide="ignore"):
        _points(axes, megahertz, t1.mapped(np.reciprocal, "R1", unit="1/s"))
    axes.set_xlabel(label("Relaxation field", "MHz"))
    if megahertz.min() > 0:
        log_axis(axes, "x", "Relaxation field", "MHz")
    return figure


def _curve(spectrum: Mapping[str, Any], positions: Array) -> tuple[Array, Array]:
    """Heights up to 1, with a line cut off that would dwarf the rest, as a solvent's does."""
    heights, (first, last) = np.array(spectrum["heights"]), spectrum["ends"]
    shifts = np.linspace(first, last, len(heights))
    most = min(_TALLEST * np.median(np.interp(positions, shifts, heights)), 1.0)
    return shifts, np.clip(heights / (most if most > 0 else 1), -0.3, 1)


def _under_spectrum(spectrum: Mapping[str, Any], positions: Array) -> tuple[Figure, Axes, Axes]:
    figure = new_figure(WIDTH, 6.0)
    top, below = map(tidy, figure.subplots(2, sharex=True, height_ratios=(2, 3)))
    top.plot(*_curve(spectrum, positions), color=INK, linewidth=0.7)
    top.set(yticks=[], xlim=spectrum["ends"][::-1])
    top.spines["left"].set_visible(False)
    below.set_xlabel(label("Chemical shift", "ppm"))
    return figure, top, below


def _points(axes: Axes, x: Array, one: Quantity) -> None:
    """The limits follow the values, and not an interval that has no end."""
    y, low, high = one.columns.values()
    log_axis(axes, "y", one.label, one.unit)
    axes.plot(x, y, "o", color=ACCENT, markersize=4)
    if len(seen := y[np.isfinite(y) & (y > 0)]):
        ends = seen.min() / 2, seen.max() * 2
        axes.vlines(x, np.clip(low, *ends), np.clip(high, *ends), color=ACCENT, linewidth=1)
        axes.set_ylim(ends)
