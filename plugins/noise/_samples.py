"""The parts of a residual that show its noise."""

import math

import numpy as np

from unspin.sdk import Array, Trains

# More rows than these would tell no more, and take longer.
_MOST_POINTS = 20_000


def noise_rows(trains: Trains) -> Array:
    """Whitened rows of both channels, as (items, rows, points)."""
    step = math.ceil(trains.residual[0].size / _MOST_POINTS)
    channels = [c[:, ::step] for c in (trains.residual, trains.quadrature) if c is not None]
    if trains.variance.size > 1:
        channels = [channel / np.sqrt(trains.variance[::step]) for channel in channels]
    return np.concatenate(channels, axis=1) if len(channels) > 1 else channels[0]


def is_long(trains: Trains, fewest: int) -> bool:
    """Whether there are so many points, in the order in which they were measured."""
    return len(trains.times) >= fewest and bool((trains.times[1:] > trains.times[:-1]).all())
