"""Chooses the grid of each axis, and refuses those that memory cannot hold."""

import math

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._base.units import format_quantity
from .._data.grids import grid_values
from .._data.measurement import Axis, Measurement
from .._data.pipeline import PlainPipeline
from .._plugins.experiment import Kernel

MAX_BINS = 2_000_000
MAX_KERNEL_ENTRIES = 250_000_000
_DEFAULT_BINS = {1: 100, 2: 64, 3: 32}


def choose_grids(
    pipeline: PlainPipeline, measurement: Measurement, kernels: tuple[Kernel, ...]
) -> tuple[Array, ...]:
    axes = measurement.axes
    requests = tuple(pipeline.grids) or ("auto",) * len(axes)
    if len(requests) != len(axes):
        raise InputError(
            f"{len(requests)} grid(s) were given for {len(axes)} axes. Give --grid once for each "
            "axis, with `auto` for those that you leave to unspin."
        )
    grids = []
    for request, axis, kernel in zip(requests, axes, kernels, strict=True):
        _check_axis(axis)
        if request != "auto":
            grids.append(grid_values(request, kernel.unit))
            _check_in_sight(grids[-1], axis, kernel)
        elif axis.grid is not None:
            grids.append(grid_values(axis.grid, kernel.unit))
        else:
            count = _DEFAULT_BINS.get(len(axes), 12)
            grids.append(np.geomspace(*kernel.default_range(axis.values), count))
    bins = math.prod(len(grid) for grid in grids)
    entries = max(len(axis.values) * len(grid) for axis, grid in zip(axes, grids, strict=True))
    if bins > MAX_BINS or entries > MAX_KERNEL_ENTRIES:
        raise InputError(
            f"A grid of {' × '.join(str(len(grid)) for grid in grids)} points is too large for "
            f"memory: the limits are {MAX_BINS:,} bins, and {MAX_KERNEL_ENTRIES:,} for an axis's "
            "data times its bins. Use fewer points in --grid."
        )
    return tuple(grids)


def _check_axis(axis: Axis) -> None:
    values = axis.values
    if values.min() < 0 or values.min() == values.max():
        fault = "holds negative values" if values.min() < 0 else "has only one distinct value"
        raise InputError(f"An axis {fault}. Check that it holds the times or b values.")


def _check_in_sight(grid: Array, axis: Axis, kernel: Kernel) -> None:
    """A grid far from all that the axis can see has a blank kernel, and usually the wrong unit."""
    low, high = kernel.visible_range(axis.values)
    if grid[-1] < low / 100 or grid[0] > high * 100:
        ends = [format_quantity(value, kernel.unit) for value in (grid[0], grid[-1], low, high)]
        raise InputError(
            f"The {kernel.quantity} grid, {ends[0]} to {ends[1]}, lies far outside the {ends[2]} "
            f"to {ends[3]} that the measurement can see. Check the units of the grid and the axis."
        )
