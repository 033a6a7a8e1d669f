"""Figures of a series whose items are the lines of a spectrum, or fields."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._base.types import Array
from ..._base.units import format_quantity, to_si
from ..._storage.series import PlainSeries, attributes_of
from .style import ACCENT, INK, LINE, SOFT, WIDTH, label, log_axis, new_figure, tidy

# Lines are labelled with their values if they are this share of the spectrum apart.
_LABEL_GAP = 0.014
_TALLEST = 8.0  # Times the height of the median line.
_CONTOURS = np.geomspace(0.004, 0.8, 9)


@dataclass(frozen=True, eq=False)
class Values:
    """The quantity `name` in the SI `unit` at each position, from `low` to `high` or NaN."""

    name: str
    unit: str
    positions: Array
    values: Array
    low: Array
    high: Array


def log_means(series: PlainSeries) -> Values:
    """Of a series whose items each have a position and a distribution along one axis."""
    grid = series.dimensions[0]
    columns = [f"{grid.name}_log_mean{end}" for end in ("", "_low", "_high")]
    figures = [series[c] if c in series.columns else np.full(series.shape, np.nan) for c in columns]
    return Values(grid.name, grid.unit, series["position"], *figures)


def spectrum_figure(series: PlainSeries) -> Figure | None:
    """The DOSY plot, or else the value of each line, if the items are parts of a spectrum."""
    spectrum, (grid, *others) = attributes_of(series).get("series_spectrum"), series.dimensions
    if not spectrum or others or "position" not in series.columns:
        return None
    if grid.unit == "m²/s" and "distribution" in series.columns:
        return dosy_figure(spectrum, log_means(series), grid.values, series.distribution)
    return lines_figure(spectrum, log_means(series))


def lines_figure(spectrum: Mapping[str, Any], found: Values) -> Figure:
    """The spectrum with what was integrated, above the value of each line."""
    figure, top, below = _under_spectrum(spectrum, found)
    _points(below, found.positions, found.values, found.low, found.high)
    if spectrum["items"] == "points":
        return figure
    for low, high in spectrum["ranges"]:
        top.axvspan(low, high, color=LINE, alpha=0.12, linewidth=0)
    shifts, heights = _curve(spectrum, found)
    tops, taken = np.interp(found.positions, shifts, heights), list[float]()
    for k in np.argsort(-tops):
        position = found.positions[k]
        below.axvline(position, color=SOFT, linewidth=0.3, zorder=0)
        if all(abs(position - other) > _LABEL_GAP * np.ptp(shifts) for other in taken):
            taken.append(position)
            text = format_quantity(found.values[k], found.unit if found.unit == "s" else "")
            place: dict[str, Any] = {
                "xytext": (0, 4),
                "textcoords": "offset points",
                "ha": "center",
            }
            top.annotate(text, (position, 1.02), rotation=90, size=7, color=INK, **place)
    top.set_ylim(top=1.45)
    return figure


def dosy_figure(spectrum: Mapping[str, Any], found: Values, grid: Array, shapes: Array) -> Figure:
    """Contours of the spectrum spread along `grid`; `shapes` has a distribution for each value."""
    figure, _, below = _under_spectrum(spectrum, found)
    shifts, heights = _curve(spectrum, found)
    spread, step = np.zeros((len(grid), len(shifts))), shifts[1] - shifts[0]
    for position, shape in zip(found.positions, np.nan_to_num(shapes), strict=True):
        for low, high in spectrum["ranges"]:
            if low <= position <= high and shape.max() > 0:
                inside = (low - step / 2 <= shifts) & (shifts <= high + step / 2)
                spread[:, inside] += np.outer(shape / shape.max(), heights[inside])
    if spread.max() > 0:
        below.contour(shifts, grid, spread, _CONTOURS * spread.max(), colors=LINE, linewidths=0.6)
        seen = grid[spread.max(axis=1) > _CONTOURS[0] * spread.max()]
        below.set_ylim(seen.max() * 2, seen.min() / 2)  # Small molecules lie below, by custom.
    return figure


def dispersion_figure(found: Values) -> Figure:
    """R1 against the field, as the proton's Larmor frequency."""
    figure = new_figure()
    axes = tidy(figure.subplots())
    megahertz = found.positions / to_si("MHz", "Hz")
    with np.errstate(divide="ignore"):
        _points(axes, megahertz, 1 / found.values, 1 / found.high, 1 / found.low)
    log_axis(axes, "y", "R1", "1/s")
    axes.set_xlabel(label("Relaxation field", "MHz"))
    if megahertz.min() > 0:
        log_axis(axes, "x", "Relaxation field", "MHz")
    return figure


def _curve(spectrum: Mapping[str, Any], found: Values) -> tuple[Array, Array]:
    """Heights up to 1, with a line cut off that would dwarf the rest, as a solvent's does."""
    heights, (first, last) = np.array(spectrum["heights"]), spectrum["ends"]
    shifts = np.linspace(first, last, len(heights))
    most = min(_TALLEST * np.median(np.interp(found.positions, shifts, heights)), 1.0)
    return shifts, np.clip(heights / (most if most > 0 else 1), -0.3, 1)


def _under_spectrum(spectrum: Mapping[str, Any], found: Values) -> tuple[Figure, Axes, Axes]:
    figure = new_figure(WIDTH, 6.0)
    top, below = map(tidy, figure.subplots(2, sharex=True, height_ratios=(2, 3)))
    top.plot(*_curve(spectrum, found), color=INK, linewidth=0.7)
    top.set(yticks=[], xlim=spectrum["ends"][::-1])
    top.spines["left"].set_visible(False)
    below.set_xlabel(label("Chemical shift", "ppm"))
    log_axis(below, "y", found.name, found.unit)
    return figure, top, below


def _points(axes: Axes, x: Array, y: Array, low: Array, high: Array) -> None:
    """The limits follow the values, and not an interval that has no end."""
    axes.plot(x, y, "o", color=ACCENT, markersize=4)
    if len(seen := y[np.isfinite(y) & (y > 0)]):
        ends = seen.min() / 2, seen.max() * 2
        axes.vlines(x, np.clip(low, *ends), np.clip(high, *ends), color=ACCENT, linewidth=1)
        axes.set_ylim(ends)
