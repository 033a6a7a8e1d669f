"""Peaks of a distribution with any number of axes, by a watershed."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._data.grids import Grid
from .regions import Region, default_axis

# Relative to the highest bin: what lies below belongs to no peak.
_FLOOR = 1e-6
# Relative to the lower of two summits, the pass between them above which they are one peak. A
# hill too small to be a peak joins its neighbour over a much lower pass.
_SHALLOW_PASS, _LOW_PASS = 0.8, 0.1
_ROOM = 0.15
_FARTHEST = 2**61


@dataclass(frozen=True, eq=False)
class PeakTable:
    """A row for each peak of a stack: its item, its number there, its share and its log means."""

    items: Array
    numbers: Array
    fractions: Array
    means: Array


def find_peaks(x: Array, grids: Sequence[Grid], smallest: float) -> list[Region]:
    """The peaks that hold at least the share `smallest`, from short to long T2."""
    labels, summits = label_peaks(x[None], smallest)
    return [
        Region(f"Peak {n}", labels[0] == k + 1) for n, k in enumerate(_order(summits, grids), 1)
    ]


def peak_table(x: Array, grids: Sequence[Grid], smallest: float) -> PeakTable:
    """What `find_peaks` finds in each item along the first dimension."""
    labels, summits = label_peaks(x, smallest)
    order = _order(summits, grids)
    items = summits[order, 0]

    def sums(values: Array) -> Array:
        return np.bincount(labels.ravel(), values.ravel(), len(summits) + 1)[1:][order]

    amounts, totals = sums(x), x.reshape(len(x), -1).sum(axis=1)[items]
    logs = np.meshgrid(*(np.log(grid.values) for grid in grids), indexing="ij", sparse=True)
    means = np.exp(np.stack([sums(x * log) / amounts for log in logs], axis=1))
    numbers = np.arange(len(items)) - np.searchsorted(items, items) + 1
    return PeakTable(items, numbers, amounts / np.where(totals > 0, totals, np.nan), means)


def _order(summits: Array, grids: Sequence[Grid]) -> Array:
    """By item, then along the default axis, then along the others."""
    return np.lexsort((*summits.T[:0:-1], summits[:, 1 + default_axis(grids)], summits[:, 0]))


def label_peaks(x: Array, smallest: float) -> tuple[Array, Array]:
    """Each bin's peak in a stack, from 1 and 0 for none; and the index of each peak's highest."""
    # A border of zeros lets a step to a neighbour be one addition to a flat index.
    inner = (slice(None), *(slice(1, -1),) * (x.ndim - 1))
    padded = np.zeros([len(x), *(size + 2 for size in x.shape[1:])])
    padded[inner] = x
    heights, by_item = padded.ravel(), padded.reshape(len(x), -1)
    bins = np.flatnonzero(by_item > _FLOOR * by_item.max(axis=1, keepdims=True))
    strides = np.array(padded.strides[1:]) // padded.itemsize
    steps = np.array(list(itertools.product((-1, 0, 1), repeat=x.ndim - 1))) @ strides
    steps = steps[steps > 0].tolist()

    hills, tops = _climb(heights, bins, steps)
    amounts, items = (
        np.bincount(hills[bins], heights[bins], len(tops) + 1),
        tops // by_item.shape[1],
    )
    least = np.r_[np.inf, smallest * np.bincount(items, amounts[1:])[items]]
    owners = _merge(*_passes(heights, bins, steps, hills), np.r_[0, heights[tops]], amounts, least)
    kept = np.bincount(owners, amounts, len(amounts)) >= least
    summits = np.stack(np.unravel_index(tops[kept[1:]], padded.shape), axis=1)
    summits[:, 1:] -= 1
    return (np.cumsum(kept) * kept)[owners][hills].reshape(padded.shape)[inner], summits


def territories(peaks: Sequence[Region]) -> list[Region]:
    """The peaks, grown until they share out the whole grid: each bin goes to the nearest."""
    return _grown(peaks, False, np.inf)


def surroundings(peaks: Sequence[Region], x: Array) -> list[Region]:
    """The peaks with room to move, but with none of the specks of x that they leave out."""
    return _grown(peaks, x > _FLOOR * x.max(), _ROOM)


def _grown(peaks: Sequence[Region], taken: Array | bool, reach: float) -> list[Region]:
    """Add the bins within `reach`, in lengths of an axis, that lie nearer to nothing `taken`."""
    if not peaks:
        return []
    labels = np.asarray(sum(k * peak.mask for k, peak in enumerate(peaks, 1)))
    # Each bin holds its squared distance in whole units, and in its last digit the label there.
    base, unit = len(peaks) + 1, labels.size
    far = base * (min(math.floor((min(reach, labels.ndim) * unit) ** 2), _FARTHEST // base) + 1)
    keys = np.where((labels > 0) | taken, labels, far).astype(np.int64)
    for axis, size in enumerate(labels.shape):
        before = np.ascontiguousarray(np.moveaxis(keys, axis, 0))
        after = before.copy()
        for shift in range(1, size):
            if (cost := base * (shift * unit // size) ** 2) >= far:
                break
            moved = before + cost
            np.minimum(after[shift:], moved[:-shift], out=after[shift:])
            np.minimum(after[:-shift], moved[shift:], out=after[:-shift])
        keys = np.moveaxis(after, 0, axis)
    grown = np.where(keys < far, keys % base, 0)
    return [Region(peak.name, grown == k) for k, peak in enumerate(peaks, 1)]


def _climb(heights: Array, bins: Array, steps: list[int]) -> tuple[Array, Array]:
    """The number, from 1, of the top that steepest ascent reaches from each bin; and the tops."""
    best, target = heights[bins], bins.copy()
    for step in (*steps, *(-step for step in steps)):
        neighbours = bins + step
        there = heights[neighbours]
        np.putmask(target, there > best, neighbours)
        np.maximum(best, there, out=best)
    tops = bins[target == bins]
    uphill, hills = np.zeros((2, heights.size), np.intp)
    hills[tops] = np.arange(1, len(tops) + 1)
    while not (reached := hills[target]).all():
        uphill[bins] = target
        target = uphill[target]
    hills[bins] = reached
    return hills, tops


def _passes(heights: Array, bins: Array, steps: list[int], hills: Array) -> tuple[Array, Array]:
    """The height and the hills of the highest crossing between any two, highest first."""
    here, crossings = hills[bins], []
    for step in steps:
        there = hills[bins + step]
        border = bins[(there != here) & (there > 0)]
        crossings.append([border, border + step])
    ends = np.concatenate(crossings, axis=1)
    levels, pairs = heights[ends].min(axis=0), np.sort(hills[ends], axis=0)
    order = np.argsort(-levels, kind="stable")
    _, first = np.unique((pairs[0] * heights.size + pairs[1])[order], return_index=True)
    highest = order[np.sort(first)]
    return levels[highest], pairs[:, highest]


def _merge(levels: Array, pairs: Array, tops: Array, amounts: Array, least: Array) -> Array:
    """For each hill, the highest of those that it forms one peak with."""
    owners, held = np.arange(len(tops)), amounts.copy()

    def owner(hill: int) -> int:
        while owners[hill] != hill:
            hill = owners[hill]
        return hill

    # Merging only raises tops and amounts, so a pass that is too low at the start stays so.
    lowest = np.where((amounts < least)[pairs].any(axis=0), _LOW_PASS, _SHALLOW_PASS)
    high_enough = levels >= lowest * tops[pairs].min(axis=0)
    for level, *pair in zip(levels[high_enough], *pairs[:, high_enough].tolist(), strict=True):
        low, high = sorted(map(owner, pair), key=tops.__getitem__)
        needed = _LOW_PASS if held[low] < least[low] else _SHALLOW_PASS
        if low != high and level >= needed * tops[low]:
            owners[low] = high
            held[high] += held[low]
    while (owners[owners] != owners).any():
        owners = owners[owners]
    return owners
