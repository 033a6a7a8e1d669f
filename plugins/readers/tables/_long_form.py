"""Sorts rows, each with its place on every axis, into an array."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError

from .._axes import Ticks
from .._files import Remarks, check_count, listed
from .._headings import parse_heading

#: The heading and the cells of a column that may name the item of each row.
Group = tuple[str, list[str]]
_FEWEST_ROWS = 3


def gather(
    ticks: Sequence[Ticks],
    signal: Array,
    sigma: Array | None,
    names: Sequence[str],
    groups: Sequence[Group],
    remarks: Remarks,
) -> tuple[Array, list[Ticks], dict[str, Any]]:
    """The sorted signal, its axes, and its noise and labels as fields of a measurement.

    `signal` has a column for each of `names`. The `groups`, other columns, may tell apart the
    rows that share their times. If they don't, whole repeats are a series too, and rows at the
    odd repeated time are averaged.
    """

    def without(left: Array) -> tuple[Array, list[Ticks], dict[str, Any]]:
        axes = [axis.but(values=axis.values[~left]) for axis in ticks]
        rest = [(name, list(itertools.compress(cells, ~left))) for name, cells in groups]
        errors = None if sigma is None else sigma[~left]
        return gather(axes, signal[~left], errors, names, rest, remarks)

    if len(ticks) == 1 and (padding := _are_padding(ticks[0].values, signal)).any():
        remarks.notes.append(f"Left out {padding.sum():,} row(s) that hold nothing but zeros.")
        return without(padding)
    found = [np.unique(axis.values, return_inverse=True) for axis in ticks]
    axes = [axis.but(values=values) for axis, (values, _) in zip(ticks, found, strict=True)]
    shape, rows = [len(values) for values, _ in found], len(signal)
    if math.prod(shape) > 2 * rows:
        raise _no_grid(rows, shape)
    place = np.ravel_multi_index([index for _, index in found], shape)
    if len(ticks) == 1 and (place[1:] < place[:-1]).any():
        remarks.notes.append("Sorted the rows by time.")
    size = math.prod(shape)
    items, labels = _labelled(groups, place, remarks)
    lengths = np.bincount(items)
    if (is_stray := (lengths < _FEWEST_ROWS) & (lengths.max() >= 2 * _FEWEST_ROWS)).any():
        strays = [repr(label[:40]) for label in itertools.compress(labels, is_stray)]
        remarks.doubt(
            "left-out",
            f"Left out {listed(strays)}, with too few rows for a decay. If that is a misspelt "
            "name, correct it.",
        )
        return without(is_stray[items])
    if not labels:
        items, labels = _repeats(place, signal, remarks)
    if labels:
        check_count(size * len(labels) * signal.shape[1], "values")
        place, shape = place + size * items, [len(labels), *shape]
        names = [f"{n}, {x}" for n in names for x in labels] if signal.shape[1] > 1 else labels

    variance = None if sigma is None else (sigma / sigma.max()) ** 2
    if variance is not None and variance.min() < 1e-200:
        raise InputError("Its errors span too many decades. Check that column, or leave it out.")
    signal, variance, counts = _average(place, math.prod(shape), signal, variance, remarks)
    has_gaps = len(ticks) == 1 and not counts.all()
    if has_gaps:
        signal[counts == 0] = np.nan
    elif not counts.all():
        shape, axes, kept = _complete_part(counts.reshape(shape), axes, remarks)
        signal, variance = signal[kept], None if variance is None else variance[kept]

    def arranged(columns: Array) -> Array:
        return columns.T.reshape([-1] * (len(names) > 1) + shape[-len(ticks) :])

    fields: dict[str, Any] = {} if sigma is None else {"noise": float(sigma.max())}
    if variance is not None and variance.min() < variance.max():
        fields["variance"] = arranged(variance)
    elif variance is not None and sigma is not None:
        fields["noise"] *= math.sqrt(variance.max())
    if len(names) > 1:
        fields["metadata"] = {"series_labels": list(names), "series_name": "signal"}
    if has_gaps:
        fields["arrays"] = {"series_measured": ~np.isnan(arranged(signal))}
    return arranged(signal), axes, fields


def _labelled(groups: Sequence[Group], place: Array, remarks: Remarks) -> tuple[Array, list[str]]:
    """The item of each row and the items' names, by the columns that tell items apart."""
    items, labels, unused = np.zeros(len(place), int), list[tuple[str, ...]]([()]), []
    for heading, cells in sorted(groups, key=lambda group: not _heads_items(group[0])):
        if cells[0] and 2 * cells.count("") > len(cells):  # A name above each item's rows.
            rows = np.maximum.accumulate([k if cell else 0 for k, cell in enumerate(cells)])
            cells = [cells[k] for k in rows]
        keys = [(*labels[item], cell) for item, cell in zip(items, cells, strict=True)]
        order = {key: k for k, key in enumerate(dict.fromkeys(keys))}
        finer = np.array([order[key] for key in keys])
        before, after = (len(np.unique(place + (place.max() + 1) * by)) for by in (items, finer))
        starts = np.flatnonzero(np.diff(finer))
        are_curves = len(labels) < len(order) <= len(place) / 2
        are_blocks = len(starts) == len(order) - 1 and np.bincount(finer).min() >= _FEWEST_ROWS
        # Items share their times, or each starts over with times of its own.
        start_over = are_blocks and (place[starts + 1] < place[starts]).any()
        if are_curves and (after > before + 1 or start_over or _heads_items(heading)):
            items, labels = finer, list(order)
        elif are_curves and are_blocks:
            remarks.doubt(
                "left-out",
                f"Left out the column '{heading[:40]}', as the times go on from one of its entries "
                "to the next. If it names samples, head it 'Sample'.",
            )
        else:
            unused.append(repr(heading[:40]))
    if unused:
        remarks.notes.append(f"Left out the column(s) {listed(unused)}, which tell no items apart.")
    return items, [", ".join(label) for label in labels if label]


def _heads_items(heading: str) -> bool:
    return parse_heading(heading).role == "series"


def _are_padding(times: Array, signal: Array) -> Array:
    """The rows of nothing but zeros with which a program fills up its buffer."""
    zero = (times == 0) & ~signal.any(axis=1)
    # One such row may start a saturation recovery, or end one that is listed backwards.
    follows_rise = np.r_[False, False, np.diff(times)[:-1] > 0][: len(zero)]
    ends_table = follows_rise & (np.arange(len(zero)) == len(zero) - 1)
    runs = np.cumsum(~zero)
    after_rise = np.bincount(runs, zero & follows_rise) > 0
    return zero & (ends_table | (after_rise & (np.bincount(runs, zero) > 1))[runs])


def _repeats(place: Array, signal: Array, remarks: Remarks) -> tuple[Array, list[str]]:
    """As `_labelled`, where nothing names the items but most times were measured repeatedly."""
    counts = np.bincount(place)
    if counts.max() == 1:
        return place, []
    items = np.r_[0, np.cumsum(np.diff(place) < 0)]
    if items[-1] + 1 != counts.max():  # They do not follow one another, so take them in turn.
        order = np.argsort(place, kind="stable")
        items[order] = np.arange(len(place)) - (np.cumsum(counts) - counts)[place[order]]
    distinct = np.bincount(place[_first_of_each(place, signal)])
    shortest = np.bincount(items).min()
    is_whole = 2 * np.sum(counts > 1) > len(counts) or (np.diff(items) >= 0).all()
    if not is_whole or 2 * np.sum(distinct > 1) <= max(shortest, _FEWEST_ROWS):
        return place, []
    remarks.notes.append(
        f"Its times come {counts.max()} times over, so it is a series of repeats. Average them "
        "with `item=mean`."
    )
    return items, [f"repeat {k + 1}" for k in range(counts.max())]


def _first_of_each(place: Array, signal: Array) -> Array:
    """The rows that are no copies: one that was pasted twice is no second measurement."""
    rows = np.column_stack([place, signal.real, signal.imag])
    return np.sort(np.unique(rows, axis=0, return_index=True)[1])


def _average(
    place: Array, size: int, signal: Array, variance: Array | None, remarks: Remarks
) -> tuple[Array, Array | None, Array]:
    """The weighted mean at each place, its relative variance, and the number of rows there."""
    counts = np.bincount(place, minlength=size)
    if counts.max() > 1:
        first = _first_of_each(place, signal)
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
            remarks.doubt(
                "averaged-rows",
                "Rows at the same time differ widely, and were averaged. If they are different "
                "measurements, add a column that names each one.",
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
            remarks.notice(
                "incomplete",
                f"The step at {axes[k].values[-1]:g} is incomplete and was left out. The "
                "acquisition may have been stopped.",
            )
            shape = list(counts.shape)
            shape[k] -= 1
            axes[k] = axes[k].but(values=axes[k].values[:-1])
            return shape, axes, kept.ravel()
    raise _no_grid(int(counts.sum()), counts.shape)


def _no_grid(rows: int, shape: Sequence[int]) -> InputError:
    return InputError(
        f"Its {rows} rows do not fill a grid of {' × '.join(map(str, shape))} times. Give a row "
        "for each combination, or choose the columns with `columns=…`."
    )
