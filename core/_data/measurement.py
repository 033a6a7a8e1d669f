"""What was measured: a signal, its axes, and all that is known about them."""

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._base.units import axis_unit


def numeric_array(values: Any, what: str) -> Array:
    """Return `values` as finite float64 or complex128, or say why they cannot be."""
    array = _as_numbers(values, what)
    _require_finite(array, what)
    return array


def _as_numbers(values: Any, what: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} has rows of unequal length. Give a full array.") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{what} holds {array.dtype} values. Give numbers.")
    if array.size == 0:
        raise InputError(f"{what} is empty. Check that the acquisition saved its data.")
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked values. Remove or fill them.")
    with np.errstate(invalid="ignore", over="ignore"):
        return array.astype(complex if array.dtype.kind == "c" else float, order="C", copy=False)


def _require_finite(array: Array, what: str) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        first = ", ".join(str(i) for i in np.argwhere(~np.atleast_1d(finite))[0])
        raise InputError(
            f"{what} holds {finite.size - finite.sum()} NaN or infinite value(s), the first at "
            f"index {first}. Remove those points, or export the data again."
        )


@dataclass(frozen=True, eq=False)
class Axis:
    """One dimension of a signal.

    `values` are delays, echo times, b values or angles. `kernel` names the kernel that the
    experiment calls for, and `grid` the bins to use unless others are asked for. Values in a `unit`
    such as "ms" or "s/mm2" are converted to SI, and so is their grid, from ms or from mm²/s.
    """

    values: Array
    kernel: str | None = None
    _: KW_ONLY
    unit: str = "s"
    grid: Array | None = None

    def __post_init__(self) -> None:
        values = np.atleast_1d(numeric_array(self.values, "An axis").squeeze())
        if values.ndim != 1 or np.iscomplexobj(values):
            raise InputError(f"An axis must be a list of real numbers, not {values.shape} values.")
        size, unit = axis_unit(self.unit)
        object.__setattr__(self, "values", values if size == 1 else values * size)
        object.__setattr__(self, "unit", unit)
        if self.grid is not None and size != 1:
            grid = numeric_array(self.grid, "A grid") * (size if unit == "s" else 1 / size)
            object.__setattr__(self, "grid", grid)


@dataclass(frozen=True, eq=False)
class Measurement:
    """A real or complex signal with an axis for each of its last dimensions.

    Attributes
    ----------
    signal
        Dimensions before those of `axes` are a series: repeats, depths, voxels or slices. Only
        a series may hold NaN, so that one bad item does not stop the rest.
    noise
        Standard deviation of the real part of a point whose `variance` is 1, where known.
    variance
        Relative variance of each point, in a shape that broadcasts to the signal's.
    model
        Name of the forward model that the signal follows.
    arrays, metadata
        Whatever else models and analyses need: arrays (a field map, a simulation's `truth`), and
        values that JSON can hold. Those named `series_…` describe the items of a series: their
        `series_labels`, their positions `series_values` and, where they differ in their times,
        `series_measured`, which is False where the signal has NaN in place of a point.
    notes, warnings
        What was assumed or done, and what looks wrong. Both reach the summary.
    """

    signal: Array
    axes: tuple[Axis, ...]
    _: KW_ONLY
    noise: float | None = None
    variance: Array | None = None
    model: str = "separable"
    arrays: Mapping[str, Array] = field(default_factory=dict)
    metadata: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    source: str = ""

    def __post_init__(self) -> None:
        signal = _as_numbers(self.signal, "The signal")
        object.__setattr__(self, "signal", signal)
        object.__setattr__(self, "axes", tuple(self.axes))
        lengths = tuple(len(axis.values) for axis in self.axes)
        if not lengths or signal.shape[-len(lengths) :] != lengths:
            raise InputError(
                f"The signal has shape {signal.shape} but its axes have lengths {lengths}. "
                "Give one axis for each dimension, rows first."
            )
        if not self.series_shape:
            _require_finite(signal, "The signal")
        if self.noise is not None and not 0 <= self.noise < np.inf:
            raise InputError(f"The noise is {self.noise}. Give a standard deviation of 0 or more.")
        if self.variance is not None:
            object.__setattr__(self, "variance", checked_variance(self.variance, signal.shape))

    @property
    def series_shape(self) -> tuple[int, ...]:
        """The shape of the dimensions that have no axis; empty for a single measurement."""
        return self.signal.shape[: -len(self.axes)]

    def changed(self, *, note: str = "", warning: str = "", **fields: Any) -> "Measurement":
        """A copy with other `fields`, and with a note or a warning added."""
        copy = dataclasses.replace(self, **fields)
        object.__setattr__(copy, "notes", (*copy.notes, note) if note else copy.notes)
        object.__setattr__(
            copy, "warnings", (*copy.warnings, warning) if warning else copy.warnings
        )
        return copy


def checked_variance(values: Any, shape: tuple[int, ...]) -> Array:
    """Return positive variances with as many dimensions as `shape`, each of its length or 1."""
    variance = numeric_array(values, "The noise variance")
    variance = variance.reshape((1,) * (len(shape) - variance.ndim) + variance.shape)
    if variance.ndim != len(shape) or any(
        have not in (1, want) for have, want in zip(variance.shape, shape, strict=True)
    ):
        raise InputError(
            f"The noise variance has shape {np.shape(values)}, which does not broadcast to the "
            f"data's {shape}. Give one value a point, or one along an axis."
        )
    if np.iscomplexobj(variance) or variance.min() <= 0:
        raise InputError("The noise covariance is not positive definite. Give variances above 0.")
    return variance


def checksum(measurement: Measurement) -> str:
    """SHA-256 of the signal and axes as read, so the same for any file that holds them."""
    digest = hashlib.sha256()
    for array in (measurement.signal, *(axis.values for axis in measurement.axes)):
        digest.update(repr(array.shape).encode())
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return f"sha256:{digest.hexdigest()}"
