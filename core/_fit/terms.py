"""Leaves the instrument's terms free in a discrete fit, by whitening what they could add."""

import numpy as np

from .._analysis.jacobians import from_trains
from .._base.types import Array
from .._instrument.fit import Instrument


class FreeTerms:
    """With Z the terms' whitened slopes over the noise, the data's covariance is I + ZZᵀ."""

    def __init__(self, instrument: Instrument, shape: tuple[int, ...], noise: float) -> None:
        fit, curves = instrument.fit, []
        for fitted in instrument.terms.values():
            units = np.eye(fitted.amounts.size).reshape(-1, *fitted.amounts.shape)
            curves += [fitted.effect.apply(fit, fitted.effect.spread * unit) for unit in units]
        plain = np.array(curves) / noise
        self._plain, self._white = (
            from_trains(values, shape).reshape(len(curves), -1)
            for values in (plain, instrument.whitening(plain))
        )
        sizes, self._vectors = np.linalg.eigh(self._white @ self._white.T)
        self._roots = np.sqrt(1 + np.maximum(sizes, 0.0))

    def whitened(self, values: Array) -> Array:
        """(I + ZZᵀ)^(−½) times a flat array, or times each column of a matrix."""
        amounts = self._amounts(values, self._roots * (1 + self._roots))
        return values - self._white.T @ amounts

    def share_of(self, residual: Array) -> tuple[Array, Array]:
        """What the terms take of a flat, whitened residual: in the data's units, and whitened."""
        amounts = self._amounts(residual, self._roots**2)
        return amounts @ self._plain, amounts @ self._white

    def _amounts(self, values: Array, divisors: Array) -> Array:
        return (self._vectors / divisors) @ (self._vectors.T @ (self._white @ values))
