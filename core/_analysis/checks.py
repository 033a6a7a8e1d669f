"""Warnings about a fit, in plain words."""

import numpy as np

from .._grids import Grid
from .._types import Array
from .._units import format_quantity
from .moments import marginal

_POOR_FIT = 1.3
_EDGE_SHARE = 0.05


def fit_warnings(x: Array, residual_rms: float, noise: float) -> list[str]:
    if not x.any():
        return ["The result is zero everywhere. Check the signal's sign, its phase and the kernel."]
    if residual_rms <= _POOR_FIT * noise or noise <= 0:
        return []
    return [
        f"The residual ({residual_rms:.3g}) is {residual_rms / noise:.1f} times the noise "
        f"({noise:.3g}): the model misses part of the data, or the weight is too large. Look at "
        "the residual before trusting small peaks."
    ]


def edge_warnings(x: Array, grids: tuple[Grid, ...]) -> list[str]:
    """Amplitude piles up where an end bin tops its neighbourhood, and that holds a fair share."""
    warnings = []
    for axis, grid in enumerate(grids):
        amplitudes = np.abs(marginal(x, axis))
        if grid.kernel is None or not amplitudes.any() or len(amplitudes) < 3:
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
