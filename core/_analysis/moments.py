"""The figures that describe a distribution and its parts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.types import Array
from .._data.grids import Grid, marginal
from .regions import Region
from .settings import is_distribution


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


def columns_of(
    x: Array, marginals: Sequence[Array], grids: Sequence[Grid], regions: Sequence[Region]
) -> dict[str, Array]:
    """The figures of each item of a stack, under the names of a series' columns."""
    total = marginals[0].sum(axis=1)
    columns = {"total": total}
    for grid, amplitudes in zip(grids, marginals, strict=True):
        if is_distribution([grid]):
            columns[f"{grid.name}_log_mean"] = _log_mean(np.log10(grid.values), amplitudes, total)
            mode = grid.values[amplitudes.argmax(axis=1)]
            columns[f"{grid.name}_mode"] = np.where(total != 0, mode, np.nan)
    for k, region in enumerate(regions, 1):
        columns[f"region{k}_amplitude"] = amplitude = x.reshape(len(x), -1) @ region.shares.ravel()
        columns[f"region{k}_fraction"] = amplitude / np.where(total > 0, total, np.nan)
    return columns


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
    mean = _log_mean(logs, amplitudes, total)
    moment = (amplitudes * (logs - np.log10(mean)[..., None]) ** 2).sum(axis=-1)
    variance = moment / np.where(total > 0, total, np.nan)
    mode = np.where(total > 0, values[amplitudes.argmax(axis=-1)], np.nan)
    return mean, mode, np.sqrt(np.where(variance >= 0, variance, np.nan))


def _log_mean(logs: Array, amplitudes: Array, total: Array) -> Array:
    """The amplitude-weighted geometric mean; NaN where negative amplitudes leave it undefined."""
    mean = amplitudes @ logs / np.where(total > 0, total, np.nan)
    return 10 ** np.where((logs.min() - 1e-9 <= mean) & (mean <= logs.max() + 1e-9), mean, np.nan)
