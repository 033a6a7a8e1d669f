"""What is drawn over a distribution: peak numbers, regions, cut-offs and the limits of sight."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from ..._analysis.regions import Region, parse_cutoffs, parse_region
from ..._base.types import Array
from ..._base.units import format_quantity
from ..._data.grids import Grid
from ..._data.result import PlainResult
from ..._data.verdict import is_apart
from .style import INK, SOFT, bin_edges, literal

_OUTLINE = "#ffb570"
_MOST_NUMBERED = 20
_ON_MAP: dict[str, Any] = {"path_effects": [withStroke(linewidth=2, foreground=INK)]}


def mark_curve(axes: Axes, result: PlainResult, k: int) -> None:
    grid, curve = result.dimensions[k], result.marginals[k]
    start, end = axes.get_xlim()
    low, high = grid.visible or (0.0, np.inf)
    if grid.values[0] < 0.999 * low:
        axes.axvspan(start, low, color=SOFT, alpha=0.1, linewidth=0)
    if grid.values[-1] > 1.001 * high:
        axes.axvspan(high, end, color=SOFT, alpha=0.1, linewidth=0)
    over = axes.get_xaxis_transform()
    for value in _cutoffs(result).get(k, ()):
        if start < value < end:
            axes.axvline(value, color=INK, linewidth=0.8, linestyle=":")
            text = format_quantity(value, grid.unit)
            axes.text(value, 1.01, text, transform=over, ha="center", va="bottom", fontsize=8)
    if result.distribution.ndim > 1:
        return
    edges = bin_edges(grid)
    for place, region in enumerate(_regions(result)):
        inside, height = np.flatnonzero(region.mask), -0.2 - 0.06 * place
        ends = edges[[inside[0], inside[-1] + 1]]
        axes.plot(ends, [height] * 2, "|-", color=SOFT, transform=over, clip_on=False)
        name = literal(region.name)[:40]
        axes.text(ends[0], height + 0.008, f" {name}", transform=over, va="bottom", fontsize=8)
    for number, peak in _peaks(result):
        top = (peak["mode"][0], np.interp(peak["mode"][0], grid.values, curve))
        axes.annotate(number, top, (0, 5), textcoords="offset points", ha="center", weight="bold")


def mark_map(axes: Axes, result: PlainResult, row: int, column: int) -> None:
    vertical, horizontal = result.dimensions[row], result.dimensions[column]
    start = max(vertical.values[0], horizontal.values[0])
    end = min(vertical.values[-1], horizontal.values[-1])
    if vertical.unit == horizontal.unit == "s" and start < end:
        name = literal(f"{vertical.name} = {horizontal.name}")
        axes.plot([start, end], [start, end], "--", color="white", linewidth=0.9, label=name)
        axes.legend(loc="lower right", frameon=False, labelcolor="white", fontsize=9)
    cutoffs = _cutoffs(result)
    for k, line in ((row, axes.axhline), (column, axes.axvline)):
        for value in cutoffs.get(k, ()):
            line(value, color="white", linewidth=0.9, linestyle=":")
    if result.distribution.ndim == 2:
        corners: list[tuple[float, float]] = []
        for region in _regions(result):
            _outline(axes, region, bin_edges(horizontal), bin_edges(vertical), corners)
    for number, peak in _peaks(result):
        centre = (peak["log_mean"][column], peak["log_mean"][row])
        if None not in centre:
            axes.plot(*centre, "+", color="white", markersize=6, **_ON_MAP)
            offset = _inward(horizontal, centre[0]), _inward(vertical, centre[1])
            style = {"color": "white", "weight": "bold", "ha": "center", "va": "center", **_ON_MAP}
            axes.annotate(number, centre, offset, textcoords="offset points", **style)


def _inward(grid: Grid, value: float) -> float:
    """How many points a label stands off from its mark, on the side that has room."""
    return -10 if np.searchsorted(grid.values, value) > 0.9 * len(grid.values) else 10


def _outline(
    axes: Axes, region: Region, across: Array, up: Array, corners: list[tuple[float, float]]
) -> None:
    """Along the borders of the bins that were counted. Names at one corner go below each other."""
    mask = np.pad(region.mask, 1)
    walls = np.argwhere(mask[1:-1, 1:] != mask[1:-1, :-1])
    floors = np.argwhere(mask[1:, 1:-1] != mask[:-1, 1:-1])
    lines = [[(across[j], up[i]), (across[j], up[i + 1])] for i, j in walls]
    lines += [[(across[j], up[i]), (across[j + 1], up[i])] for i, j in floors]
    axes.add_collection(LineCollection(lines, colors=_OUTLINE, linewidths=0.9, capstyle="round"))
    i = np.flatnonzero(region.mask.any(axis=1))[-1]
    corner = (across[region.mask[i].argmax()], up[i + 1])
    style = {"color": _OUTLINE, "fontsize": 8, "va": "top", "annotation_clip": False, **_ON_MAP}
    name = literal(region.name)[:30]
    offset = (3, -3 - 11 * corners.count(corner))
    corners.append(corner)
    axes.annotate(name, corner, offset, textcoords="offset points", in_layout=False, **style)


def _peaks(result: PlainResult) -> list[tuple[str, dict[str, Any]]]:
    """Each with its number, which is in brackets for a peak that is set apart."""
    peaks = enumerate(result.summary["peaks"][:_MOST_NUMBERED], 1)
    return [(f"({k})" if is_apart(peak) else str(k), peak) for k, peak in peaks]


def _regions(result: PlainResult) -> list[Region]:
    texts = result.pipeline.options.get("analysis.regions", ())
    return [parse_region(text, result.dimensions) for text in texts]


def _cutoffs(result: PlainResult) -> dict[int, list[float]]:
    """Those that were asked for, and those of a rock."""
    texts = result.pipeline.options.get("analysis.cutoffs", ())
    constants = (result.summary.get("rock") or {}).get("constants", {})
    of_rock = [repr(value) for name, value in constants.items() if name.endswith("_cutoff")]
    return parse_cutoffs([*texts, *of_rock], result.dimensions)
