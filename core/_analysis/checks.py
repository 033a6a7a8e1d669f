"""Whether a distribution lies within what the measurement can show, in plain words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.types import Array
from .._base.units import format_quantity
from .._data.grids import Grid
from .._data.measurement import Axis
from .._plugins.experiment import Kernel

_EDGE_SHARE = 0.05
_LEFT_AT_END = 0.1
_UNSEEN_SHARE = 0.03

#: What each check of `summary["checks"]` has shown when it passes.
PASSED = {
    "residual_size": "The residual is about as large as the noise.",
    "residual_structure": "The residual shows no structure.",
    "decay_complete": "The signal has relaxed by the end of the measurement.",
    "peaks_visible": "No peak of 3% or more lies outside what the measurement can see.",
    "grid_edges": "Less than 5% of the amplitude piles up at any edge of the grid.",
}


def edge_warnings(marginals: Sequence[Array], grids: Sequence[Grid]) -> list[str]:
    """Amplitude piles up where an end bin tops its neighbourhood, and that holds a fair share."""
    warnings = []
    for grid, signed in zip(grids, marginals, strict=True):
        amplitudes = np.abs(signed)
        if not amplitudes.any() or len(amplitudes) < 3:
            continue
        width = max(2, len(amplitudes) // 20)
        for end, order in (("lower", 1), ("upper", -1)):
            near = amplitudes[::order][:width]
            share = near.sum() / amplitudes.sum()
            if share > _EDGE_SHARE and near[0] >= 0.9 * near.max():
                edge = format_quantity(grid.values[::order][0], grid.unit)
                warnings.append(
                    f"{share:.0%} of the amplitude piles up at the {end} edge of the {grid.name} "
                    f"grid ({edge}). It may belong beyond it, or stand for an offset or a bad "
                    "first point. Widen the grid with --grid to see."
                )
    return warnings


def cut_short_warning(
    name: str, values: Array, amplitudes: Array, kernel: Kernel, axis: Axis
) -> str:
    """For components at `values`: how much of their change is still to come at the last point."""
    last = float(axis.values.max())
    with np.errstate(all="ignore"):
        start, end, limit = kernel.matrix(last * np.array([1e-12, 1.0, 1e9]), values) @ amplitudes
        left = (end - limit) / (start - limit)
    if not _LEFT_AT_END < left < np.inf:
        return ""
    change = "recovery" if abs(limit) > abs(end) else "decay"
    return (
        f"The {name} {change} is cut short: {min(left, 1):.0%} of it is still to come at the last "
        f"point ({format_quantity(last, axis.unit)}). The slowest components cannot be placed, or "
        "told from an offset. Measure further out."
    )


def is_visible(grid: Grid, value: float) -> bool:
    return grid.visible is None or 0.999 * grid.visible[0] <= value <= 1.001 * grid.visible[1]


def unseen_warnings(
    parts: Sequence[Mapping[str, Any]], grids: Sequence[Grid], place: str = "log_mean"
) -> list[str]:
    """For peaks or components with a `name`, a `fraction` and a `place` on each axis."""
    warnings = []
    for part in parts:
        for grid, mean in zip(grids, part[place], strict=True):
            if part["fraction"] >= _UNSEEN_SHARE and grid.visible and not is_visible(grid, mean):
                at, start, end = (format_quantity(v, grid.unit) for v in (mean, *grid.visible))
                warnings.append(
                    f"{part['name']} ({part['fraction']:.0%}) lies at {grid.name} {at}, outside "
                    f"the {start} to {end} that the measurement can see. Its place and size are "
                    "extrapolated."
                )
    return warnings
