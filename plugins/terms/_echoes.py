"""What the terms of an echo train share."""

import numpy as np

from unspin.sdk import Array, Trains

#: In a shorter train, each echo holds too much of the distribution for the two to be told apart.
FEWEST_ECHOES = 64
#: A residual this many standard deviations along a pattern earns a closer look. The quadrature
#: channel needs more, as no distribution has taken a part of the pattern there.
SUSPICIOUS, _IN_QUADRATURE = 3.5, 3.9


def is_echo_train(trains: Trains, fewest: int = FEWEST_ECHOES) -> bool:
    times = trains.times
    is_transverse = trains.grid.name.startswith("T2")
    return is_transverse and len(times) >= fewest and bool((times[1:] > times[:-1]).all())


def shows(trains: Trains, patterns: Array, gain: bool, faint: bool = False) -> Array:
    """For each item, whether it is a long echo train whose residual follows any of the patterns."""
    if not is_echo_train(trains):
        return np.zeros(len(trains.fit), bool)
    limit = _IN_QUADRATURE if trains.is_quadrature and not faint else SUSPICIOUS
    return trains.matched(patterns[:, : len(trains.times)], gain) > limit


def fading(lifetime: float, length: int) -> Array:
    """An exponential of about `lifetime` echoes: the curve, and its slope in that lifetime."""
    u = np.arange(min(int(12 * lifetime) + 2, length)) / lifetime
    return np.array([np.exp(-u), 0.3 * u * np.exp(-u)])


def each_echo(lifetime: float, length: int) -> Array:
    """A pattern for each of the first echoes by itself, ever smaller."""
    return np.diag(np.exp(-np.arange(min(int(4 * lifetime) + 1, length // 2)) / lifetime))


def alternating(patterns: Array) -> Array:
    return patterns * (-1.0) ** np.arange(patterns.shape[1])


def stacked(*parts: Array) -> Array:
    """The rows of them all, filled up with zeros to one length."""
    length = max(part.shape[1] for part in parts)
    return np.vstack([np.pad(part, ((0, 0), (0, length - part.shape[1]))) for part in parts])
