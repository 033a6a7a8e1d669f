"""Whether distributions lie within what the measurement can show, in plain words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.types import Array
from .._base.units import format_quantity
from .._data.diagnostic import Diagnostic
from .._data.grids import Grid
from .._data.measurement import Axis
from .._plugins.experiment import Kernel
from .peaks import peak_table

#: Pairs of an item's number and a diagnostic. An item may have several.
Found = list[tuple[int, Diagnostic]]

#: An end bin this high, relative to the highest near it, shows amplitude pressed against the edge.
PRESSED = 0.9
_EDGE_SHARE = 0.05
_LEFT_AT_END = 0.1
_UNSEEN_SHARE = 0.03
# The intervals of a decay hold while no more than the first share of it is still to come. They also
# allow for a peak beyond the last point that has no more than the second share of the amplitude.
_STILL_PLACED, _SMALL_PEAK = 0.5, 0.1

#: What each check of `summary["checks"]` has shown when it passes.
PASSED = {
    "residual_size": "The residual is about as large as the noise.",
    "residual_structure": "The residual shows no structure.",
    "decay_complete": "The signal has relaxed by the end of the measurement.",
    "peaks_visible": "No peak of 3% or more lies outside what the measurement can see.",
    "grid_edges": "Less than 5% of the amplitude piles up at any edge of the grid.",
}


def edge_doubts(marginals: Sequence[Array], grids: Sequence[Grid]) -> Found:
    doubts: Found = []
    for grid, amplitudes in zip(grids, marginals, strict=True):
        for end, order in (("lower", 1), ("upper", -1)):
            shares = piled_up(amplitudes[:, ::order])
            edge = format_quantity(grid.values[::order][0], grid.unit)
            rows = np.flatnonzero(shares > _EDGE_SHARE)
            percents = np.rint(100 * shares[rows]).astype(int).tolist()
            # Items share their diagnostics, which keeps a tall stack quick.
            alike = {
                p: Diagnostic(
                    "grid-edge",
                    f"{p}% of the amplitude piles up at the {end} edge of the {grid.name} grid "
                    f"({edge}). It may belong beyond it, or stand for an offset or a bad first "
                    "point. Widen the grid with `grids` to see.",
                    values={"share": p / 100},
                )
                for p in set(percents)
            }
            doubts += zip(rows.tolist(), map(alike.__getitem__, percents), strict=True)
    return doubts


def imitation_notices(imitated: Array, totals: Array) -> Found:
    """For single curves, of which so much of each bin may be a flaw of the instrument."""
    shares = np.maximum(imitated, 0.0).sum(axis=1) / np.where(totals > 0, totals, np.inf)
    notice = Diagnostic(
        "instrument-or-sample",
        "Part of the amplitude, such as a very fast component, cannot be told from a flaw of the "
        "instrument. The intervals allow for both. More closely spaced echoes would settle it.",
        "notice",
    )
    return [(row, notice) for row in np.flatnonzero(shares > _UNSEEN_SHARE).tolist()]


def piled_up(curves: Array) -> Array:
    """The share of each curve near its start, where the first bin tops its neighbourhood."""
    shares = np.zeros(len(curves))
    near = np.abs(curves[:, : max(2, curves.shape[1] // 20)].T, order="C")
    rows = np.flatnonzero((near[0] >= PRESSED * near.max(axis=0)) & (near[0] > 0))
    if curves.shape[1] > 2:
        shares[rows] = near[:, rows].sum(axis=0) / np.abs(curves[rows]).sum(axis=1)
    return shares


def cut_short_doubts(
    name: str, values: Array, amplitudes: Array, kernel: Kernel, axis: Axis, has_offset: bool
) -> Found:
    """For components at `values`: how much of their change is still to come at the last point."""
    last = float(axis.values.max())
    with np.errstate(all="ignore"):
        start, end, limit = (
            kernel.envelope(last * np.array([1e-12, 1.0, 1e9]), values) @ amplitudes.T
        )
        left = (end - limit) / (start - limit)
    at = format_quantity(last, axis.unit)
    rows = np.flatnonzero((left > _LEFT_AT_END) & (left < np.inf))
    shares, rises = np.minimum(left[rows], 1).round(2), np.abs(limit[rows]) > np.abs(end[rows])
    kinds = list(zip(shares.tolist(), rises.tolist(), strict=True))
    cure = "" if has_offset else "; or if it levels off, fit a constant with `model.offset=true`"
    alike = {
        (share, rising): Diagnostic(
            "cut-short",
            f"The {name} {'recovery' if rising else 'decay'} is cut short: {share:.0%} of it is "
            f"still to come at the last point ({at}). The slowest components are placed only "
            f"roughly. Measure further out{cure}.",
            "notice" if share <= _STILL_PLACED and not (rising or has_offset) else "doubt",
            values={"share": share},
        )
        for share, rising in set(kinds)
    }
    return list(zip(rows.tolist(), map(alike.__getitem__, kinds), strict=True))


def is_visible(grid: Grid, value: Any) -> Any:
    low, high = grid.visible or (0.0, np.inf)
    return grid.visible is None or (0.999 * low <= value) & (value <= 1.001 * high)


def unseen_doubts(
    x: Array, marginals: Sequence[Array], grids: Sequence[Grid], smallest: float
) -> Found:
    """Peaks are sought only in the items that could have such a one."""
    suspect = np.zeros(len(x), bool)
    for grid, amplitudes in zip(grids, marginals, strict=True):
        suspect |= _leans_out(np.maximum(amplitudes, 0.0), grid)
    rows = np.flatnonzero(suspect | (x.reshape(len(x), -1).min(axis=1) < 0))
    doubts: Found = []
    if not len(rows):
        return doubts
    table = peak_table(x[rows], grids, smallest)
    unseen = ~np.all([is_visible(g, m) for g, m in zip(grids, table.means.T, strict=True)], axis=0)
    for k in np.flatnonzero(unseen & (table.fractions >= _UNSEEN_SHARE)).tolist():
        part = f"Peak {table.numbers[k]}", table.fractions[k], table.means[k]
        doubts += [(int(rows[table.items[k]]), one) for one in unseen_warnings(*part, grids)]
    return doubts


def unseen_warnings(
    name: str, fraction: float, place: Sequence[float] | Array, grids: Sequence[Grid]
) -> list[Diagnostic]:
    """For a peak or a component, with its `place` on each axis."""
    warnings = []
    for grid, mean in zip(grids, place, strict=True):
        if fraction >= _UNSEEN_SHARE and grid.visible and not is_visible(grid, mean):
            is_placed = fraction <= _SMALL_PEAK
            if grid.name.startswith("T2"):
                is_placed = min(fraction, np.exp(-grid.visible[1] / mean)) <= _STILL_PLACED
            at, start, end = (format_quantity(v, grid.unit) for v in (mean, *grid.visible))
            warnings.append(
                Diagnostic(
                    "out-of-sight",
                    f"{name} ({fraction:.0%}) lies at {grid.name} {at}, outside the {start} to "
                    f"{end} that the measurement can see. Its place and size are extrapolated; "
                    "measure further that way to fix them.",
                    "notice" if mean > grid.visible[1] and is_placed else "doubt",
                    values={"share": fraction},
                )
            )
    return warnings


def _leans_out(amplitudes: Array, grid: Grid) -> Array:
    """Whether the outermost share that a peak must hold, at either end, has its mean out of sight.

    No other part of that size lies further out.
    """
    found = np.zeros(len(amplitudes), bool)
    logs, hidden = np.log(grid.values), ~is_visible(grid, grid.values)
    rows = np.flatnonzero(amplitudes[:, hidden].any(axis=1))
    for order in (1, -1):
        if hidden[::order][0] and len(rows):
            sums = amplitudes[rows, ::order].cumsum(axis=1)
            share = _UNSEEN_SHARE * sums[:, -1:]
            taken = np.diff(np.minimum(sums, share), axis=1, prepend=0.0)
            mean = np.exp(taken @ logs[::order] / share[:, 0])
            low, high = grid.visible or (0.0, np.inf)
            found[rows] |= mean < low if order == 1 else mean > high
    return found
