"""Chooses the grid of each axis, and refuses those that memory cannot hold."""

import math

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._base.units import format_quantity
from .._data.diagnostic import Diagnostic
from .._data.grids import grid_values
from .._data.measurement import Axis, Measurement
from .._data.pipeline import PlainPipeline
from .._plugins.experiment import Kernel

MAX_BINS = 2_000_000
MAX_KERNEL_ENTRIES = 250_000_000
_DEFAULT_BINS = {1: 100, 2: 64, 3: 32}
# Where the axis of an experiment that measures each quantity can end, in SI units, and the cure.
_TIME_CURE = "Check their unit: give `time_unit`, or Axis(unit=…)."
_USUAL_ENDS = {
    "T2": (1e-5, 100.0, _TIME_CURE),
    "T1": (1e-4, 1000.0, _TIME_CURE),
    "D": (1e6, 1e16, "Check their unit: give `b_unit=…`, or Axis(unit=…)."),
}


def choose_grids(
    pipeline: PlainPipeline, measurement: Measurement, kernels: tuple[Kernel, ...]
) -> tuple[Array, ...]:
    axes = measurement.axes
    requests = tuple(pipeline.grids) or ("auto",) * len(axes)
    if len(requests) != len(axes):
        raise InputError(
            f"{len(requests)} grid(s) were given for {len(axes)} axes. Give `grids` once for each "
            "axis, with auto for those that you leave to unspin."
        )
    grids = []
    for request, axis, kernel in zip(requests, axes, kernels, strict=True):
        _check_axis(axis, kernel)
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
            "data times its bins. Use fewer points in `grids`."
        )
    return tuple(grids)


def _check_axis(axis: Axis, kernel: Kernel) -> None:
    # Seconds are the default, and so say nothing.
    if axis.unit not in ("", "s", kernel.axis_unit):
        raise InputError(
            f"An axis is in '{axis.unit}', and the kernel '{kernel.name}' needs "
            f"{kernel.axis_unit}. Choose another kernel, or give a unit such as s, ms, us or s/mm2."
        )
    values = axis.values
    if values.min() < 0 or values.min() == values.max():
        fault = "holds negative values" if values.min() < 0 else "has only one distinct value"
        raise InputError(f"An axis {fault}. Check that it holds the times or b values.")


def _check_in_sight(grid: Array, axis: Axis, kernel: Kernel) -> None:
    """A grid far from all that the axis can see has a blank kernel, and usually the wrong unit."""
    low, high = kernel.visible_range(axis.values)
    if grid[-1] < low / 100 or grid[0] > high * 100:
        raise InputError(_outside(grid, axis, kernel, "far"))


def scale_warnings(
    axes: tuple[Axis, ...], kernels: tuple[Kernel, ...], grids: tuple[Array, ...]
) -> list[str]:
    """Signs of a unit that slipped: an axis that no experiment has, or a grid that misses it."""
    warnings: list[str] = []
    for axis, kernel, grid in zip(axes, kernels, grids, strict=False):
        least, most, cure = _USUAL_ENDS.get(kernel.quantity, (0.0, math.inf, ""))
        if not least <= (end := axis.values.max()) <= most:
            told = (
                f"The values of the {kernel.quantity} axis end at "
                f"{format_quantity(end, kernel.axis_unit)}, which is far "
                f"{'more' if end > most else 'less'} than in any usual experiment. {cure}"
            )
            warnings.append(Diagnostic("odd-scale", told))
        low, high = kernel.visible_range(axis.values)
        # Milliseconds taken for seconds, as in 0.1:10000, move both ends up.
        is_late = grid[0] > 10 * low and grid[-1] > 100 * high
        if is_late or grid[0] > high or grid[-1] < low:
            warnings.append(Diagnostic("odd-scale", _outside(grid, axis, kernel, "mostly")))
    return warnings


def _outside(grid: Array, axis: Axis, kernel: Kernel, how: str) -> str:
    low, high = kernel.visible_range(axis.values)
    ends = [format_quantity(value, kernel.unit) for value in (grid[0], grid[-1], low, high)]
    return (
        f"The {kernel.quantity} grid, {ends[0]} to {ends[1]}, lies {how} outside the {ends[2]} to "
        f"{ends[3]} that the measurement can see. Check the units of the grid and the axis: a "
        "bare number is in SI units."
    )
