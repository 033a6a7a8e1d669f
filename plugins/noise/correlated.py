import math

import numpy as np
import scipy.linalg

from unspin.sdk import Array, Noise, NoiseModel, Trains

from ._samples import is_long, noise_rows

_FEWEST_POINTS, _BLOCK, _MOST_LAGS = 128, 32, 6
# A lower correlation between neighbours widens no interval by a sixth.
_MATTERS = 0.15


class Correlated(NoiseModel):
    """Neighbouring points are alike, as a receiver's filter makes them.

    The noise is taken as autoregressive. It is judged from the second half of the trains, less its
    trend, since a wrong model bends the residual most at the start.
    """

    name = "correlated"

    def evidence(self, trains: Trains) -> Array:
        if not is_long(trains, _FEWEST_POINTS):
            return np.full(len(trains.fit), -np.inf)
        late = noise_rows(trains)[..., -(len(trains.times) // (2 * _BLOCK)) * _BLOCK :]
        blocks = late.reshape(len(late), -1, _BLOCK)
        blocks = (blocks - blocks.mean(axis=2, keepdims=True)).reshape(len(late), -1)
        alike = np.vecdot(blocks[:, 1:], blocks[:, :-1]) / (np.vecdot(blocks, blocks) + 1e-300)
        alike += 2 / _BLOCK
        return np.where(alike > _MATTERS, blocks.shape[1] * alike**2 / 2 - 3, -np.inf)

    def fit(self, trains: Trains, iteration: int = 0) -> Noise:
        if not is_long(trains, _FEWEST_POINTS):
            return Noise()
        late = noise_rows(trains)[0, :, len(trains.times) // 2 :]
        trends = np.polynomial.legendre.legvander(np.linspace(-1, 1, late.shape[1]), 3)
        late = late - np.linalg.lstsq(trends, late.T)[0].T @ trends.T
        lags = [np.vdot(late[:, k:], late[:, : late.shape[1] - k]) for k in range(_MOST_LAGS + 1)]
        alike = np.array(lags) / lags[0]
        # By the Yule–Walker equations, at the order with the least Bayesian information criterion.
        fits = [
            scipy.linalg.solve_toeplitz(alike[:p], alike[1 : p + 1]) for p in range(1, len(lags))
        ]
        left = [max(1 - a @ alike[1 : len(a) + 1], 1e-12) for a in fits]
        scores = late.size * np.log(left) + math.log(late.size) * np.arange(len(fits))
        weights = np.r_[1.0, -fits[scores.argmin()]]
        variance = left[scores.argmin()] / weights.sum() ** 2
        return Noise(filter=tuple(weights / weights.sum()), variance=variance)
