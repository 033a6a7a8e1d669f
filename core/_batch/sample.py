"""The few items from which choices are made for a whole series."""

import collections
import math
from collections.abc import Iterator

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._data.measurement import Measurement
from .._storage.layout import Layout, indices
from .air import WEAK, air_level
from .items import flaw
from .sources import ArraySource, Source

_CANDIDATES = 48
_SAMPLE_SIZES = {1: 15, 2: 5}
# The background is judged from so many runs of so many items, if those are short curves.
_RUNS, _RUN, _MOST_POINTS = 32, 1024, 128
_GOLDEN = (math.sqrt(5) - 1) / 2


def draw_sample(source: Source) -> list[Measurement]:
    """Good, strong items of the commonest experiment, from all over the series.

    It also sets the level of the source's air.
    """
    drawn = [source.item(index) for index in _spread(source)]
    if source.mask is None and isinstance(source, ArraySource):
        drawn = _without_air(source, drawn[0]) or drawn
    good = [item for item in drawn if isinstance(item, Measurement) and not flaw(item)]
    good = good or list(_searched(source))
    if not good:
        cause = next((item for item in drawn if isinstance(item, str)), flaw(drawn[0]))
        raise InputError(f"No item can be inverted. {cause}")
    experiments = [tuple(axis.kernel for axis in item.axes) for item in good]
    commonest = collections.Counter(experiments).most_common(1)[0][0]
    good = [item for item, kind in zip(good, experiments, strict=True) if kind == commonest]
    sizes = [np.abs(item.signal).max() for item in good]
    least = WEAK * np.quantile(sizes, 0.9, method="lower")
    strong = [item for item, size in zip(good, sizes, strict=True) if size >= least]
    count = min(len(strong), _SAMPLE_SIZES.get(len(commonest), 3))
    return [strong[(2 * k + 1) * len(strong) // (2 * count)] for k in range(count)]


def _without_air(source: Source, first: Measurement | str) -> list[Measurement | str]:
    """Items of the object, if the series is an image that has a background."""
    if isinstance(first, Measurement):
        is_signed = np.iscomplexobj(first.signal) or first.signal.min() < 0
        if (
            first.signal.ndim > 1
            or first.signal.size > _MOST_POINTS
            or (is_signed and not source.is_image)
        ):
            return []
    layout, places, curves = Layout.with_items(source.shape, _RUN, source.order), [], []
    for box in map(layout.box, _golden(len(layout), _RUNS).tolist()):
        items = source.block(box).items
        if not isinstance(items, Measurement) or items.signal.ndim > 2:
            return []
        peaks = np.abs(items.signal).max(axis=1)
        good = (peaks > 0) & (peaks < 1e30)
        places.append(indices(box)[good])
        curves.append(np.abs(items.signal[good, :_MOST_POINTS]).astype(np.float32))
    if len(sizes := np.concatenate(curves)) and sizes.shape[1] > 1:
        source.air = air_level(sizes)
    if not source.air:
        return []
    inside = np.concatenate(places)[sizes.max(axis=1) > source.air]
    return [source.item(index) for index in inside[_golden(len(inside), _CANDIDATES)].tolist()]


def _golden(count: int, most: int) -> Array:
    """Steps of the golden ratio never fall in with the rows of an image."""
    picks = np.arange(min(count, most))
    return picks if count <= most else np.unique((picks * _GOLDEN % 1 * count).astype(int))


def _spread(source: Source) -> list[tuple[int, ...]]:
    inside = None if source.mask is None else np.flatnonzero(source.mask)
    count = math.prod(source.shape) if inside is None else len(inside)
    picks = _golden(count, _CANDIDATES)
    flat = picks if inside is None else inside[picks]
    return list(zip(*(side.tolist() for side in np.unravel_index(flat, source.shape)), strict=True))


def _searched(source: Source) -> Iterator[Measurement]:
    """The good items of the first part of the series that has any."""
    layout = Layout.with_items(source.shape, 256, source.order)
    for box in map(layout.box, range(len(layout))):
        block = source.block(box)
        if isinstance(block.items, Measurement):
            sizes = np.abs(block.items.signal).reshape(len(block.rows), -1).max(axis=1)
            good = np.isfinite(sizes) & (sizes > 0)
        else:
            good = np.array([not flaw(item) for item in block.items], bool)
        if good.any():
            items = map(source.item, indices(box)[block.rows[good]].tolist())
            yield from (i for i in items if isinstance(i, Measurement) and not flaw(i))
            return
