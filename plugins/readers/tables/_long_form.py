"""Sorts rows, each with its place on every axis, into an array."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError

from .._axes import Ticks
from .._files import Remarks


def gather(
    ticks: Sequence[Ticks],
    signal: Array,
    sigma: Array | None,
    names: Sequence[str],
    groups: Sequence[Sequence[str]],
    remarks: Remarks,
) -> tuple[Array, list[Ticks], dict[str, Any]]:
    """The sorted signal, its axes, and its noise and labels as fields of a measurement.

    `signal` has a column for each of `names`. One of `groups`, other columns, may tell apart the
    rows that share their times. Rows that still share them are averaged.
    """
    found = [np.unique(axis.values, return_inverse=True) for axis in ticks]
    axes = [axis.but(values=values) for axis, (values, _) in zip(ticks, found, strict=True)]
    shape, rows = [len(values) for values, _ in found], len(signal)
    if math.prod(shape) > 2 * rows:
        raise _no_grid(rows, shape)
    place = np.ravel_multi_index([index for _, index in found], shape)
    if len(ticks) == 1 and (place[1:] < place[:-1]).any():
        remarks.notes.append("Sorted the rows by time.")
    for group in groups if signal.shape[1] == 1 and rows >= 2 * math.prod(shape) else ():
        order = {label: k for k, label in enumerate(dict.fromkeys(group))}
        if 1 < len(order) <= rows / math.prod(shape):
            place = place + math.prod(shape) * np.array([order[label] for label in group])
            shape, names = [len(order), *shape], list(order)
            break

    variance = None if sigma is None else (sigma / sigma.max()) ** 2
    if variance is not None and variance.min() < 1e-200:
        raise InputError("Its errors span too many decades. Check that column, or leave it out.")
    signal, variance, counts = _average(place, math.prod(shape), signal, variance, remarks)
    if not counts.all():
        shape, axes, kept = _complete_part(counts.reshape(shape), axes, remarks)
        signal, variance = signal[kept], None if variance is None else variance[kept]

    def arranged(columns: Array) -> Array:
        return columns.T.reshape(shape if columns.shape[1] == 1 else [-1, *shape])

    fields: dict[str, Any] = {} if sigma is None else {"noise": float(sigma.max())}
    if variance is not None and variance.min() < variance.max():
        fields["variance"] = arranged(variance)
    elif variance is not None and sigma is not None:
        fields["noise"] *= math.sqrt(variance.max())
    if len(names) > 1:
        fields["metadata"] = {"series_labels": list(names), "series_name": "signal"}
    return arranged(signal), axes, fields


def _average(
    place: Array, size: int, signal: Array, variance: Array | None, remarks: Remarks
) -> tuple[Array, Array | None, Array]:
    """The weighted mean at each place, its relative variance, and the number of rows there."""
    counts = np.bincount(place, minlength=size)
    if counts.max() > 1:
        # A row that was pasted twice is no second measurement.
        rows = np.column_stack([place, signal.real, signal.imag])
        first = np.sort(np.unique(rows, axis=0, return_index=True)[1])
        if len(first) < len(place):
            remarks.notes.append(f"Dropped {len(place) - len(first)} row(s) that repeat another.")
        place, signal = place[first], signal[first]
        variance = None if variance is None else variance[first]
        counts = np.bincount(place, minlength=size)
    mean = np.zeros((size, signal.shape[1]), signal.dtype)
    if counts.max() == 1 and variance is None:
        mean[place] = signal
        return mean, None, counts
    weights = np.ones(signal.shape) if variance is None else 1 / variance
    total = np.zeros(mean.shape)
    np.add.at(total, place, weights)
    np.add.at(mean, place, signal * (weights / total[place]))
    if counts.max() > 1:
        remarks.notes.append(f"Averaged the rows at {np.sum(counts > 1)} repeated time(s).")
        repeated = counts[place] > 1
        if np.abs(signal - mean[place])[repeated].max() > 0.25 * np.abs(mean).max():
            remarks.warnings.append(
                "Rows at the same time differ widely, and were averaged. If they are different "
                "measurements, add a column that names each one."
            )
    return mean, 1 / np.where(total > 0, total, 1), counts


def _complete_part(
    counts: Array, axes: list[Ticks], remarks: Remarks
) -> tuple[list[int], list[Ticks], Array]:
    """Drop the last step of an axis, if that is where all the gaps are."""
    for k in range(-len(axes), 0):
        kept = np.ones(counts.shape, bool)
        np.moveaxis(kept, k, 0)[-1] = False
        if counts.shape[k] > 2 and counts[kept].all():
            remarks.warnings.append(
                f"The step at {axes[k].values[-1]:g} is incomplete and was left out. The "
                "acquisition may have been stopped."
            )
            shape = list(counts.shape)
            shape[k] -= 1
            axes[k] = axes[k].but(values=axes[k].values[:-1])
            return shape, axes, kept.ravel()
    raise _no_grid(int(counts.sum()), counts.shape)


def _no_grid(rows: int, shape: Sequence[int]) -> InputError:
    return InputError(
        f"Its {rows} rows do not fill a grid of {' × '.join(map(str, shape))} times. Give a row "
        "for each combination, or choose the columns with --set columns=…."
    )
