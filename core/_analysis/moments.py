"""Marginals and means of a distribution."""

import math

import numpy as np

from .._types import Array


def marginal(distribution: Array, axis: int) -> Array:
    """The sum over every other axis."""
    return distribution.real.sum(axis=tuple(k for k in range(distribution.ndim) if k != axis))


def log_mean(values: Array, amplitudes: Array) -> float:
    """The amplitude-weighted geometric mean; NaN where negative amplitudes leave it undefined."""
    total = amplitudes.sum()
    if total <= 0:
        return math.nan
    logs = np.log(values)
    mean = float(amplitudes @ logs / total)
    return math.exp(mean) if logs.min() - 1e-9 <= mean <= logs.max() + 1e-9 else math.nan
