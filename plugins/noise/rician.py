import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.special

from unspin.sdk import Array, Noise, NoiseModel, Trains

# In σ. Above the first, a magnitude's bias is under an eighth of the noise; above the second, it
# and the variance have their limits.
_NEAR_FLOOR, _FAR = 4.0, 300.0
# A Gaussian fit to magnitudes leaves about this share of σ, and lies above √this times σ where
# there is surely some signal.
_SCATTER, _ABOVE_FLOOR = 0.75, 2.6
# Points that lie this many σ off are spikes, which must not sway σ.
_OUTLYING = 5.0
_FREEDOM = 3
_NODES = 4096


class Rician(NoiseModel):
    """The data are magnitudes, whose noise makes a floor where the signal has gone.

    The working data are the fit plus the standardized residual from the Rician mean. The first fit
    is put below the floor, since from above the iteration would approach zero only slowly.
    """

    name = "rician"
    iterations = 6

    def evidence(self, trains: Trains) -> Array:
        odds = np.full(len(trains.fit), -np.inf)
        if trains.quadrature is not None or trains.variance.size > 1:
            return odds
        items = np.flatnonzero(_never_negative(trains))
        ratios = trains.fit[items] / trains.noise[items, None, None]
        # Gaussian noise would hardly have left no point below zero.
        odds[items] = -scipy.special.log_ndtr(ratios).sum(axis=(1, 2))
        if trains.is_magnitude:
            odds[items[ratios.min(axis=(1, 2)) < _NEAR_FLOOR / _SCATTER]] = np.inf
        return odds

    def fit(self, trains: Trains, iteration: int = 0) -> Noise:
        data, sigma = trains.fit + trains.residual, trains.noise[:, None, None]
        signal = np.maximum(trains.fit, 0.0)
        if iteration == 0:
            sigma = sigma / _SCATTER
            signal = np.sqrt(np.maximum(signal**2 - _ABOVE_FLOOR * sigma**2, 0.0))
        # One step of expectation–maximization for σ.
        kept = np.clip(data, signal - _OUTLYING * sigma, signal + _OUTLYING * sigma)
        (spread,) = _looked_up(np.abs(kept) * signal / sigma**2, _phase_spread)
        squares = ((kept - signal) ** 2 + sigma**2 * spread).sum(axis=(1, 2))
        # Each point has two channels, and the fit takes its freedom from one of them.
        level = np.sqrt(squares / (2 * data[0].size - min(_FREEDOM, data[0].size / 4)))
        sigma = np.maximum(level, 1e-3 * trains.noise)[:, None, None]
        bias, deviation = _looked_up(signal / sigma, _moments)
        working = signal + (data - signal - sigma * bias) / deviation
        removed = np.where(_never_negative(trains)[:, None, None], data - working, 0.0)
        return Noise(removed=removed, level=sigma.ravel())


def _never_negative(trains: Trains) -> Array:
    return (trains.fit + trains.residual).min(axis=(1, 2)) >= -1e-12 * trains.height


def _looked_up(values: Array, function: Callable[[Array], Sequence[Array]]) -> list[Array]:
    """From a table in v / (v + 2), which is several times quicker than the Bessel functions."""
    places = values / (values + 2) * _NODES
    below = np.fmin(places, _NODES - 1).astype(np.intp)
    places -= below
    return [ys.take(below) + places * slopes.take(below) for ys, slopes in _table(function)]


@functools.cache
def _table(function: Callable[[Array], Sequence[Array]]) -> list[tuple[Array, Array]]:
    shares = np.linspace(0, 1 - 1e-9, _NODES + 1)
    return [(ys, np.diff(ys)) for ys in function(2 * shares / (1 - shares))]


def _phase_spread(z: Array) -> tuple[Array]:
    """2z (1 − I₁(z) / I₀(z)): what a point's unknown phase adds to its squared error, in σ²."""
    z = np.minimum(z, _FAR**2)
    return (2 * z * (1 - scipy.special.i1e(z) / scipy.special.i0e(z)),)


def _moments(signal: Array) -> tuple[Array, Array]:
    """The mean of a magnitude less its signal, and its standard deviation; all in σ."""
    signal = np.minimum(signal, _FAR)
    y = signal**2 / 4
    mean = (1 + 2 * y) * scipy.special.i0e(y) + 2 * y * scipy.special.i1e(y)
    mean *= math.sqrt(math.pi / 2)
    return mean - signal, np.sqrt(2 + signal**2 - mean**2)
