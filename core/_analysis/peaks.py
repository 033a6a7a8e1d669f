"""Peaks of a distribution with any number of axes, by a watershed."""

import itertools
from collections.abc import Sequence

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


def find_peaks(x: Array, grids: Sequence[Grid], smallest: float) -> list[Region]:
    """The peaks that hold at least the share `smallest`, from short to long T2."""
    labels, summits = label_peaks(x, smallest)
    axis = default_axis(grids)
    order = sorted(summits, key=lambda label: (summits[label][axis], summits[label]))
    return [Region(f"Peak {k}", labels == label) for k, label in enumerate(order, 1)]


def label_peaks(x: Array, smallest: float) -> tuple[Array, dict[int, tuple[int, ...]]]:
    """Each bin's peak, 0 for none, and the index of each peak's highest bin."""
    # A border of zeros lets a step to a neighbour be one addition to a flat index.
    inner = (slice(1, -1),) * x.ndim
    padded = np.zeros([size + 2 for size in x.shape])
    padded[inner] = x
    heights = padded.ravel()
    bins = np.flatnonzero(heights > _FLOOR * heights.max())
    strides = np.array(padded.strides) // padded.itemsize
    steps = np.array(list(itertools.product((-1, 0, 1), repeat=x.ndim))) @ strides
    steps = steps[steps > 0].tolist()

    hills, tops = _climb(heights, bins, steps)
    amounts = np.bincount(hills[bins], heights[bins], len(tops) + 1)
    least = smallest * amounts.sum()
    owners = _merge(_passes(heights, bins, steps, hills), np.r_[0, heights[tops]], amounts, least)
    owners[np.bincount(owners, amounts)[owners] < least] = 0
    summits = {
        label: tuple(int(k) - 1 for k in np.unravel_index(tops[label - 1], padded.shape))
        for label in set(owners.tolist()) - {0}
    }
    return owners[hills].reshape(padded.shape)[inner], summits


def territories(peaks: Sequence[Region]) -> list[Region]:
    """The peaks, grown until they share out the whole grid: each bin goes to the nearest."""
    return _grown(peaks, False, np.inf)


def surroundings(peaks: Sequence[Region], x: Array) -> list[Region]:
    """The peaks with room to move, but with none of the specks of x that they leave out."""
    return _grown(peaks, x > _FLOOR * x.max(), _ROOM)


def _grown(peaks: Sequence[Region], taken: Array | bool, reach: float) -> list[Region]:
    """Add the bins within `reach`, in lengths of an axis, that lie nearer to nothing `taken`."""
    import scipy.ndimage

    if not peaks:
        return []
    labels = np.asarray(sum(k * peak.mask for k, peak in enumerate(peaks, 1)))
    distances, nearest = scipy.ndimage.distance_transform_edt(
        ~((labels > 0) | taken), 1 / np.array(labels.shape), return_indices=True
    )
    grown = labels[tuple(nearest)] * (distances <= reach)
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


def _passes(
    heights: Array, bins: Array, steps: list[int], hills: Array
) -> list[tuple[float, int, int]]:
    """(height, hill, hill) of the highest crossing between any two that touch, highest first."""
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
    return list(zip(levels[highest].tolist(), *pairs[:, highest].tolist(), strict=True))


def _merge(
    passes: list[tuple[float, int, int]], tops: Array, amounts: Array, least: float
) -> Array:
    """For each hill, the highest of those that it forms one peak with."""
    owners, held = list(range(len(tops))), amounts.tolist()

    def owner(hill: int) -> int:
        while owners[hill] != hill:
            hill = owners[hill]
        return hill

    for level, *pair in passes:
        low, high = sorted((owner(int(hill)) for hill in pair), key=tops.__getitem__)
        needed = _LOW_PASS if held[low] < least else _SHALLOW_PASS
        if low != high and level >= needed * tops[low]:
            owners[low] = high
            held[high] += held[low]
    return np.array([owner(hill) for hill in range(len(tops))])
