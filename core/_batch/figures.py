"""The figures of each item, worked out for a whole chunk at once."""

from collections.abc import Sequence

import numpy as np

from .._analysis.checks import _EDGE_SHARE
from .._analysis.regions import Region
from .._analysis.residuals import _POOR_FIT, _ROUNDING
from .._base.types import Array
from .._data.grids import Grid
from .._storage.layout import Column, Status

_OF_THE_SOLVE = ("noise", "residual_rms", "weight", "objective", "gap", "distance")


def columns_for(
    grids: Sequence[Grid], regions: Sequence[Region], calibrated: bool, distributions: bool
) -> list[Column]:
    meanings = {
        "flag_values": [status.value for status in Status],
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
    columns = [Column("status", "u1", attributes=meanings), Column("total")]
    columns += [Column("volume")] if calibrated else []
    for _, grid in _physical(grids):
        unit = {"unit": grid.unit}
        columns += [Column(f"{grid.name}_{key}", attributes=unit) for key in ("log_mean", "mode")]
        columns += [Column(f"{grid.name}_{key}") for key in grid.parameters]
    for k, region in enumerate(regions, 1):
        named = {"region": region.name}
        columns += [
            Column(f"region{k}_{key}", attributes=named) for key in ("amplitude", "fraction")
        ]
    columns += [*map(Column, _OF_THE_SOLVE), Column("iterations", "<i4"), Column("converged", "?")]
    columns.append(Column("message", "O"))
    shape = tuple(len(grid.values) for grid in grids)
    return [*columns, Column("distribution", shape=shape)] if distributions else columns


def measure(x: Array, grids: Sequence[Grid], regions: Sequence[Region]) -> dict[str, Array]:
    """The figures that follow from the distributions, which lie along the first dimension of x."""
    flat = x.reshape(len(x), -1)
    total = flat.sum(axis=1)
    positive = np.where(total > 0, total, np.nan)
    figures = {"total": total}
    for axis, grid in _physical(grids):
        amplitudes, logs = marginals(x, axis), np.log(grid.values)
        mean = amplitudes @ logs / positive
        mean[np.abs(mean - np.clip(mean, logs.min(), logs.max())) > 1e-9] = np.nan
        figures[f"{grid.name}_log_mean"] = np.exp(mean)
        mode = grid.values[amplitudes.argmax(axis=1)]
        figures[f"{grid.name}_mode"] = np.where(total != 0, mode, np.nan)
    for k, region in enumerate(regions, 1):
        amplitude = flat @ region.mask.ravel().astype(float)
        figures |= {f"region{k}_amplitude": amplitude, f"region{k}_fraction": amplitude / positive}
    return figures


def doubts(
    x: Array, grids: Sequence[Grid], rms: Array, noise: Array, points: int
) -> dict[str, Array]:
    """The quick checks of a single inversion: each warning, and the items that earn it."""
    flat = x.reshape(len(x), -1)
    empty = ~flat.any(axis=1)
    allowed = np.maximum(noise * max(_POOR_FIT, 1 + 4 / points**0.5), _ROUNDING * flat.sum(axis=1))
    found = {
        "The result is zero everywhere: check the signal's sign and phase.": empty,
        "The residual is well above the noise.": (rms > allowed) & ~empty,
    }
    for axis, grid in _physical(grids):
        amplitudes = np.abs(marginals(x, axis))
        least, width = _EDGE_SHARE * amplitudes.sum(axis=1), max(2, len(grid.values) // 20)
        for end, order in (("lower", 1), ("upper", -1)) if len(grid.values) > 2 else ():
            near = amplitudes[:, ::order][:, :width]
            piled = (near.sum(axis=1) > least) & (near[:, 0] >= 0.9 * near.max(axis=1))
            found[f"Amplitude piles up at the {end} edge of the {grid.name} grid."] = piled
    return found


def marginals(x: Array, axis: int) -> Array:
    """A row for each item: its distribution summed over every other axis."""
    others = tuple(k for k in range(1, x.ndim) if k != axis + 1)
    return x.sum(axis=others) if others else x


def _physical(grids: Sequence[Grid]) -> list[tuple[int, Grid]]:
    return [(k, g) for k, g in enumerate(grids) if g.kernel is not None and g.values.min() > 0]
