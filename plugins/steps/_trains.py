"""A signal seen as many trains along one of its axes."""

import dataclasses
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError, LowRank, Measurement

RECOVERY_KERNELS = ("ir", "sr")
_ECHO_KERNELS = ("t2", "epg", "gaussian")


def echo_axis(measurement: Measurement) -> int | None:
    """The longest axis of transverse decay, counted from the end so that it suits a series too."""
    axes = measurement.axes
    found = [k - len(axes) for k, axis in enumerate(axes) if axis.kernel in _ECHO_KERNELS]
    return max(reversed(found), key=lambda k: len(axes[k].values), default=None)


def required_echo_axis(measurement: Measurement, step: str, fewest: int) -> int:
    axis = echo_axis(measurement)
    if axis is None or len(measurement.axes[axis].values) < fewest:
        raise InputError(
            f"The step '{step}' needs an echo train of at least {fewest} points. Leave it out of "
            "`steps`."
        )
    return axis


def longest_axis(measurement: Measurement) -> int:
    return max(range(-1, -len(measurement.axes) - 1, -1), key=lambda k: measurement.signal.shape[k])


def finite_trains(values: Array, axis: int) -> Array:
    """A row for each train, but for those that a bad item of a series spoils."""
    rows = np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])
    finite = np.isfinite(rows.sum(axis=1))
    return rows if finite.all() else rows[finite]


def whitened(measurement: Measurement) -> Array:
    """The real part, with the same noise at every point."""
    real, variance = measurement.signal.real, measurement.variance
    return real if variance is None else real / np.sqrt(variance)


def exponentials(times: Array, shortest: float, count: int = 40) -> Array:
    """Columns that decay from 1 at the earliest time, with time constants from `shortest` up."""
    since = times - times.min()
    rates = 1 / np.geomspace(shortest, 10 * max(since.max(), shortest), count)
    return np.exp(-np.minimum(np.multiply.outer(since, rates), 100.0))


def span(columns: Array, threshold: float) -> Array:
    """An orthonormal basis of what the columns can add up to."""
    basis = (
        LowRank.from_svd(columns / np.linalg.norm(columns, axis=0)).truncated(None, threshold).left
    )
    assert basis is not None
    return basis


def first_spacing(times: Array) -> float:
    first, second = np.unique(times)[:2]
    return float(second - first)


def resampled(measurement: Measurement, axis: int, times: Array, **changes: Any) -> Measurement:
    """A copy with other times on one axis, and the `changes` that go with them."""
    axes = list(measurement.axes)
    axes[axis] = dataclasses.replace(axes[axis], values=times)
    return measurement.changed(axes=tuple(axes), **changes)
