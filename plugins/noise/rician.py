import math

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
        z = np.abs(kept) * signal / sigma**2
        alike = scipy.special.i1e(z) / scipy.special.i0e(z)
        squares = ((kept - signal) ** 2 + 2 * kept * signal * (1 - alike)).sum(axis=(1, 2))
        # Each point has two channels, and the fit takes its freedom from one of them.
        level = np.sqrt(squares / (2 * data[0].size - min(_FREEDOM, data[0].size / 4)))
        sigma = np.maximum(level, 1e-3 * trains.noise)[:, None, None]
        bias, deviation = _moments(np.minimum(signal / sigma, _FAR))
        working = signal + (data - signal - sigma * bias) / deviation
        removed = np.where(_never_negative(trains)[:, None, None], data - working, 0.0)
        return Noise(removed=removed, level=sigma.ravel())


def _never_negative(trains: Trains) -> Array:
    return (trains.fit + trains.residual).min(axis=(1, 2)) >= -1e-12 * trains.height


def _moments(signal: Array) -> tuple[Array, Array]:
    """The mean of a magnitude less its signal, and its standard deviation; all in σ."""
    y = signal**2 / 4
    mean = (1 + 2 * y) * scipy.special.i0e(y) + 2 * y * scipy.special.i1e(y)
    mean *= math.sqrt(math.pi / 2)
    return mean - signal, np.sqrt(2 + signal**2 - mean**2)
