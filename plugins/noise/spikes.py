import math

import numpy as np

from unspin.sdk import Array, Noise, NoiseModel, Trains

from ._samples import is_long

_FEWEST_POINTS, _WINDOW, _BLOCK = 64, 9, 64
# In robust standard deviations.
_OUTLYING = 5.5
_MEDIAN_OF_NORMAL = 0.6745
# The first echoes have flaws of their own, and too few neighbours to be judged by.
_SKIPPED = 6
# More outliers than this share of the points are no spikes.
_MOST = 0.1


class Spikes(NoiseModel):
    """Single points lie far off their neighbours, and are replaced by the fit."""

    name = "spikes"

    def evidence(self, trains: Trains) -> Array:
        if not is_long(trains, _FEWEST_POINTS):
            return np.full(len(trains.fit), -np.inf)
        sizes = np.abs(trains.residual)
        if trains.variance.size > 1:
            sizes /= np.sqrt(trains.variance)
        scale = math.sqrt(math.pi / 2) * sizes.mean(axis=(1, 2)) + 1e-300
        farthest = sizes[..., _SKIPPED:].max(axis=(1, 2)) / scale
        return farthest**2 / 2 - math.log(sizes[0].size) - 2

    def fit(self, trains: Trains, iteration: int = 0) -> Noise:
        if not is_long(trains, _FEWEST_POINTS):
            return Noise()
        residual = trains.residual[0]
        padded = np.pad(residual, ((0, 0), (_WINDOW // 2,) * 2), mode="reflect")
        windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW, axis=1)
        neighbours = np.delete(windows, _WINDOW // 2, axis=2)
        off = residual - np.median(neighbours, axis=2)
        sizes = np.abs(off) / np.sqrt(trains.variance)
        blocks = np.array_split(sizes, max(sizes.shape[1] // _BLOCK, 1), axis=1)
        local = np.concatenate([np.full(block.shape[1], np.median(block)) for block in blocks])
        scale = np.maximum(local, np.median(sizes)) / _MEDIAN_OF_NORMAL
        # A point amid a swing of all its neighbours is none, and neither is a step of rounding.
        around = np.median(np.abs(np.diff(neighbours)), axis=2)
        found = (sizes > _OUTLYING * scale) & (np.abs(off) > 3 * around) & (scale > 0)
        found[:, :_SKIPPED] = False
        if not 0 < found.mean() < _MOST:
            return Noise()
        return Noise(removed=np.where(found, off, 0.0)[None])
