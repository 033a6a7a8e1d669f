"""How well a signed curve can be an inversion recovery."""

import functools

import numpy as np
import scipy

from unspin.numerics import SingleComponent
from unspin.sdk import Array

# A little above the 2 of a perfect pulse, which noise and offsets can pass.
_HIGHEST_GAMMA = 2.05
# T1 is sought from this share of the first delay to this many times the last.
_SHORTEST, _LONGEST = 0.5, 10.0
_TRIED = 48
# A single T1 is sought from this share of the first delay, and with γ in this range.
_SHORTEST_SINGLE, _GAMMAS = 0.1, (1.0, 2.2)
#: A misfit that is larger by no more than this many noise variances is as good.
AS_GOOD = 12.0


class Recovery:
    """Fits of A(1 − γ exp(−t/T1) + (γ − 1) exp(−TR/T1)) with A ≥ 0, at these rising `times`."""

    def __init__(self, times: Array, repetition_times: Array | None = None) -> None:
        self.times = times
        self._repetitions = np.inf if repetition_times is None else repetition_times[:, None]
        self._first = times[times > 0].min(initial=times.max())
        values = np.geomspace(_SHORTEST * self._first, _LONGEST * times.max(), _TRIED)
        self.columns = np.c_[np.ones(len(times)), self._matrix(values, _HIGHEST_GAMMA)]

    def misfit(self, curve: Array) -> float:
        """That of any sum of recoveries."""
        return float(scipy.optimize.nnls(self.columns, curve, maxiter=2000)[1] ** 2)

    def single_misfits(self, curves: Array) -> Array:
        """Those of one T1."""
        return self._single.fit(curves).misfits

    @functools.cached_property
    def _single(self) -> SingleComponent:
        values = _SHORTEST_SINGLE * self._first, _LONGEST * self.times.max()
        return SingleComponent(self._matrix, values, _GAMMAS)

    def _matrix(self, values: Array, gamma: float) -> Array:
        now, before = (
            np.exp(-np.minimum(t / values, 100.0)) for t in (self.times[:, None], self._repetitions)
        )
        return 1 - gamma * now + (gamma - 1) * before
