"""The zeros that are left at the end of a buffer which an acquisition did not fill."""

import numpy as np

from unspin.sdk import Array, Axis, Diagnostic, Measurement

# A signal may fade to 0 by rounding, from a last value of up to this many of its smallest steps.
_ROUNDED = 5
# Zeros that come this readily earlier in the signal may also end it.
_CHANCE = 1e-3


def without_unused_end(measurement: Measurement) -> Measurement:
    """Without the zeros that end its last axis. The curves of a series may end one by one."""
    signal, count = measurement.signal, measurement.signal.shape[-1]
    curves = signal.reshape(-1, count)
    if count < 4 or not (curves == 0).any():
        return measurement
    is_list = signal.ndim == 2 and len(measurement.axes) == 1
    if is_list:
        ends = np.array([_used(curve) if (curve == 0).any() else count for curve in curves])
    else:
        ends = np.array([_used(curves[np.argmax(np.abs(np.nan_to_num(curves)).max(axis=1))])])
    end = int(ends.max())
    if ends.min() == count or np.nan_to_num(curves[:, end:]).any():
        return measurement
    *others, last = measurement.axes
    arrays, variance = dict(measurement.arrays), measurement.variance
    signal = signal[..., :end]
    if ends.min() < end or "series_measured" in arrays:
        signal = np.where(np.arange(end) < ends[:, None], signal, np.nan)
        arrays["series_measured"] = ~np.isnan(signal)
    some = f" in {np.sum(ends < count)} of its items" if ends.min() < end else ""
    return measurement.changed(
        signal=signal,
        axes=(*others, Axis(last.values[:end], last.kernel, unit=last.unit, grid=last.grid)),
        variance=None if variance is None else variance[..., :end],
        arrays=arrays,
        warning=Diagnostic(
            "incomplete",
            f"Left out up to {count - ends.min():,} zeros at the end of the signal{some}: they are "
            "the unused part of a buffer, and no measurement.",
            "notice",
        ),
    )


def _used(curve: Array) -> int:
    """The length of a curve up to its last value, if the zeros after it cannot be measured ones."""
    places = np.flatnonzero(np.isfinite(curve))
    values = curve[places]
    end = len(np.trim_zeros(values, "b"))
    zeros, sizes = len(values) - end, np.abs(values[:end])
    if zeros < 2 or end < 4 or np.mean(sizes[-16:] == 0) ** zeros > _CHANCE:
        return len(curve)
    step = np.diff(np.unique(np.r_[0, sizes])).min()
    is_noisy = (np.diff(sizes[-8:]) > 2 * step).any()
    return int(places[end]) if is_noisy or sizes[-1] > _ROUNDED * step else len(curve)
