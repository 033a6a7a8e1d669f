"""One measurement out of a series: an item, or the average of all."""

import dataclasses
import math
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .._data.measurement import Measurement

# In standard deviations of the noise.
_CLEAR = 3.0


def check_item(measurement: Measurement, item: int | str | None, needed: bool) -> None:
    """Refuse an item that is not there, or no item where one is `needed` of a series."""
    shape = measurement.series_shape
    size = " × ".join(map(str, shape))
    first, last = ",".join("0" * len(shape)), ",".join(str(n - 1) for n in shape)
    if item is None:
        if needed and math.prod(shape) > 1:
            raise InputError(
                f"It holds a series of {size} measurements: the signal has shape "
                f"{measurement.signal.shape}, with {len(measurement.axes)} axis list(s). Invert "
                f"each with `unspin batch`, one with `item={first}` (up to {last}), or their "
                "average with `item=mean`. If it is one measurement, give an axis for each "
                "dimension."
            )
    elif not shape:
        raise InputError("It holds one measurement, not a series. Leave out `item`.")
    elif item != "mean":
        index = _index(item)
        if len(index) != len(shape) or any(k >= n for k, n in zip(index, shape, strict=True)):
            raise InputError(f"The series of {size} has no item {item}. Give {first} to {last}.")


def single(
    measurement: Measurement, item: int | str | None, needed: bool, align: bool = False
) -> Measurement:
    """The measurement that `item` asks for, once `check_item` has passed it.

    With `align`, complex items are turned to one phase before they are averaged.
    """
    shape = measurement.series_shape
    if not shape or (item is None and not needed):
        return measurement
    count, inner = math.prod(shape), measurement.signal.shape[len(shape) :]
    signals = measurement.signal.reshape(count, *inner)
    warning, measured = "", measurement.arrays.get("series_measured")
    if item == "mean":
        if measured is not None:
            raise InputError(
                "Its items were measured at different times, and have no average. Give `item=…`, "
                "or use `unspin batch` or `unspin fit` for all of them."
            )
        chosen = np.flatnonzero(np.isfinite(signals).reshape(count, -1).all(axis=1))
        if not len(chosen):
            raise InputError("Every item holds NaN or infinite values. Export the data again.")
        note = f"Averaged {len(chosen)} items of the series."
        if len(chosen) < count:
            told = f"{count - len(chosen)} item(s) with NaN were left out of the average."
            warning = Diagnostic("left-out", told)
    else:
        index = _index(item) if item else (0,) * len(shape)
        chosen = np.array([np.ravel_multi_index(index, shape)])
        labels = np.ravel(measurement.metadata.get("series_labels", ()))
        label = f" ({labels[chosen[0]]})" if len(labels) == count else ""
        note = f"Took item {item or 0}{label} of a series of {count}."

    def average(values: Array) -> Array:
        own = values.shape[len(shape) :]
        return np.broadcast_to(values, (*shape, *own)).reshape(count, *own)[chosen].mean(axis=0)

    arrays = without_series(measurement.arrays)
    if "truth" in arrays and arrays["truth"].ndim == measurement.signal.ndim:
        truth = arrays.pop("truth")
        arrays |= {"truth": average(truth)} if truth.shape[: len(shape)] == shape else {}
    signals = signals[chosen]
    if align and (phases := _own_phases(signals.reshape(len(chosen), -1))) is not None:
        signals = (signals.T * np.exp(-1j * phases)).T
        note += (
            f" Their phases, up to {np.degrees(np.ptp(phases)):.2g}° apart, were made one first."
        )
    signal = signals.mean(axis=0)
    variance = None if measurement.variance is None else average(measurement.variance)
    sampled: dict[str, Any] = {"signal": signal, "variance": variance}
    if measured is not None:
        sampled = where_measured(
            measurement, signal, variance, measured.reshape(count, -1)[chosen[0]]
        )
    return measurement.changed(
        **sampled,
        noise=measurement.noise and measurement.noise / math.sqrt(len(chosen)),
        arrays=arrays,
        metadata=without_series(measurement.metadata),
        note=note,
        warning=warning,
    )


def _own_phases(rows: Array) -> Array | None:
    """Each row's phase against the rest; None unless they differ by more than noise makes them."""
    count, points = rows.shape
    if count < 2 or points < 2 or not np.iscomplexobj(rows):
        return None
    sizes = rows @ rows[np.abs(rows).sum(axis=1).argmax()].conj()
    for _ in range(3):  # Towards the first singular vectors.
        common = sizes.conj() @ rows
        sizes = rows @ common.conj() / (np.linalg.norm(common) or 1.0)
    left = max(np.vdot(rows, rows).real - np.vdot(sizes, sizes).real, 0.0)
    noise = math.sqrt(left / (2 * (count - 1) * (points - 1)))
    phases = np.angle(sizes * sizes.sum().conj())
    # Turning rows of mere noise to one phase would make a signal of them.
    is_clear = np.linalg.norm(sizes) > _CLEAR * noise * (math.sqrt(count) + math.sqrt(points))
    differ = np.linalg.norm(np.abs(sizes) * phases) > noise * (math.sqrt(count) + _CLEAR)
    return phases if is_clear and differ else None


def where_measured(
    series: Measurement, signal: Array, variance: Array | None, measured: Array
) -> dict[str, Any]:
    """The fields of an item that has only some of the times of its series' one axis."""
    axis, kept = series.axes[0], measured.astype(bool)
    return {
        "signal": signal[kept],
        "axes": (dataclasses.replace(axis, values=axis.values[kept]),),
        "variance": None if variance is None else np.broadcast_to(variance, kept.shape)[kept],
    }


def without_fids(measurement: Measurement) -> Measurement:
    """FIDs are large, and serve only to divide a measurement into lines."""
    if "fids" not in measurement.arrays:
        return measurement
    return measurement.changed(arrays={k: a for k, a in measurement.arrays.items() if k != "fids"})


def _index(item: int | str) -> tuple[int, ...]:
    return tuple(int(part) for part in str(item).split(","))


def without_series(values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if not key.startswith("series_")}
