"""The moments that describe a distribution and its parts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.types import Array
from .._data.grids import Grid, marginal
from .regions import Region


def measure(
    x: Array, parts: Sequence[Region], grids: Sequence[Grid], calibration: float | None
) -> list[dict[str, Any]]:
    """The name and `figures` of each part of x."""
    if not parts:
        return []
    curves = zip(*(marginals_within(x, part) for part in parts), strict=True)
    found = figures([np.array(curve) for curve in curves], grids, x.sum(), calibration)
    columns = {key: values.tolist() for key, values in found.items()}
    return [
        {"name": part.name} | {key: column[k] for key, column in columns.items()}
        for k, part in enumerate(parts)
    ]


def marginals_within(x: Array, part: Region) -> list[Array]:
    inside = x * part.shares
    return [marginal(inside, axis) for axis in range(x.ndim)]


def figures(
    marginals: Sequence[Array], grids: Sequence[Grid], total: Any, calibration: float | None
) -> dict[str, Array]:
    """Figures from each axis's marginal, for any leading dimensions; NaN where undefined.

    `log_mean`, `mode` and `width` have a last dimension with a value for each axis.
    """
    amplitude = marginals[0].sum(axis=-1)
    along = [_along(grid.values, values) for grid, values in zip(grids, marginals, strict=True)]
    means, modes, widths = np.moveaxis(np.array(along), 0, -1)
    names = [grid.name for grid in grids]
    ratio = amplitude * np.nan
    if "T1" in names and "T2" in names:
        ratio = means[..., names.index("T1")] / means[..., names.index("T2")]
    return {
        "amplitude": amplitude,
        "fraction": amplitude / np.where(total > 0, total, np.nan),
        "volume": amplitude * (calibration or np.nan),
        "log_mean": means,
        "mode": modes,
        "width": widths,
        "t1_t2": ratio,
    }


def _along(values: Array, amplitudes: Array) -> tuple[Array, Array, Array]:
    """Log mean, mode, and the standard deviation in decades."""
    logs, total = np.log10(values), amplitudes.sum(axis=-1)
    mean = log_mean(values, amplitudes)
    moment = (amplitudes * (logs - np.log10(mean)[..., None]) ** 2).sum(axis=-1)
    variance = moment / np.where(total > 0, total, np.nan)
    mode = np.where(total > 0, values[amplitudes.argmax(axis=-1)], np.nan)
    return mean, mode, np.sqrt(np.where(variance >= 0, variance, np.nan))


def log_mean(values: Array, amplitudes: Array) -> Array:
    """The amplitude-weighted geometric mean; NaN where negative amplitudes leave it undefined."""
    logs, total = np.log10(values), amplitudes.sum(axis=-1)
    mean = amplitudes @ logs / np.where(total > 0, total, np.nan)
    return 10 ** np.where((logs.min() - 1e-9 <= mean) & (mean <= logs.max() + 1e-9), mean, np.nan)
