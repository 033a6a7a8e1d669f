"""How well a signed curve can be an inversion recovery."""

import numpy as np
import scipy

from unspin.sdk import Array

# A little above the 2 of a perfect pulse, which noise and offsets can pass.
_HIGHEST_GAMMA = 2.05
# T1 is sought from this share of the first delay to this many times the last.
_SHORTEST, _LONGEST = 0.5, 10.0
_TRIED = 48
#: A misfit that is larger by no more than this many noise variances is as good.
AS_GOOD = 12.0


class Recovery:
    """Fits of A(1 − γ exp(−t/T1)) with A ≥ 0 and γ up to 2, at these rising `times`."""

    def __init__(self, times: Array) -> None:
        self.times = times
        first = times[times > 0].min(initial=times.max())
        self.logs = np.linspace(np.log(_SHORTEST * first), np.log(_LONGEST * times.max()), _TRIED)
        self.columns = self._columns(self.logs)

    def misfit(self, curve: Array) -> float:
        """That of any sum of recoveries."""
        return _misfit(self.columns, curve)

    def single_misfit(self, curve: Array) -> float:
        """That of one T1."""
        near = int(np.argmin([_misfit(self.columns[:, [0, k + 1]], curve) for k in range(_TRIED)]))
        found = scipy.optimize.minimize_scalar(
            lambda log: _misfit(self._columns(np.array([log])), curve),
            bounds=self.logs[[max(near - 1, 0), min(near + 1, _TRIED - 1)]],
        )
        return float(found.fun)

    def _columns(self, logs: Array) -> Array:
        exponents = np.minimum(np.multiply.outer(self.times, np.exp(-logs)), 100.0)
        return np.c_[np.ones(len(self.times)), 1 - _HIGHEST_GAMMA * np.exp(-exponents)]


def _misfit(columns: Array, curve: Array) -> float:
    return float(scipy.optimize.nnls(columns, curve, maxiter=2000)[1] ** 2)
