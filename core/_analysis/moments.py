"""Marginals of a distribution, and the figures that describe a part of it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._grids import Grid
from .._types import Array


def marginal(distribution: Array, axis: int) -> Array:
    """The sum over every other axis."""
    return distribution.real.sum(axis=tuple(k for k in range(distribution.ndim) if k != axis))


def log_mean(values: Array, amplitudes: Array) -> float:
    """The amplitude-weighted geometric mean; NaN where negative amplitudes leave it undefined."""
    return _along(values, amplitudes)[0]


def measure(
    part: Array, grids: Sequence[Grid], total: float, calibration: float | None
) -> dict[str, Any]:
    """The figures of `part`, a distribution that is zero outside a region; NaN where undefined.

    `log_mean`, `mode` and `width` hold a value for each axis, taken from that axis's marginal.
    """
    marginals = [marginal(part, axis) for axis in range(part.ndim)]
    amplitude = float(marginals[0].sum())
    along = [_along(grid.values, values) for grid, values in zip(grids, marginals, strict=True)]
    means, modes, widths = (list(column) for column in zip(*along, strict=True))
    pair = t1_and_t2(grids)
    return {
        "amplitude": amplitude,
        "fraction": amplitude / total if total > 0 else math.nan,
        "volume": amplitude * calibration if calibration else math.nan,
        "log_mean": means,
        "mode": modes,
        "width": widths,
        "t1_t2": means[pair[0]] / means[pair[1]] if pair else math.nan,
    }


def t1_and_t2(grids: Sequence[Grid]) -> tuple[int, int] | None:
    """The numbers of the T1 and the T2 axis, if there are both."""
    names = [grid.name for grid in grids]
    return (names.index("T1"), names.index("T2")) if "T1" in names and "T2" in names else None


def _along(values: Array, amplitudes: Array) -> tuple[float, float, float]:
    """Log mean, mode, and the standard deviation in decades."""
    total = amplitudes.sum()
    if total <= 0:
        return math.nan, math.nan, math.nan
    logs, shares, mode = np.log10(values), amplitudes / total, float(values[amplitudes.argmax()])
    mean = float(shares @ logs)
    if not logs.min() - 1e-9 <= mean <= logs.max() + 1e-9:
        return math.nan, mode, math.nan
    variance = float(shares @ (logs - mean) ** 2)
    return 10**mean, mode, math.sqrt(variance) if variance >= 0 else math.nan
