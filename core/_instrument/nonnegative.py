"""The most probable distribution with x ≥ 0, under the Gaussian prior of the intervals.

It minimizes ½ rᵀC⁻¹r + ½ Σ (x − x₀)²/W, with r = d − Fx. The minimizer is x = max(0, x₀ + W Fᵀu),
where u minimizes the convex dual ½ Σ x²/W + ½ uᵀCu − uᵀd, by a semismooth Newton method.
"""

import numpy as np
import scipy.linalg

from .._analysis.directions import RangeBasis
from .._analysis.jacobians import cholesky
from .._base.types import Array
from .._linalg.weighted_gram import WeightedGram

_MOST_STEPS, _MOST_HALVINGS = 60, 30
# It stops at this duality gap, in χ², or where rounding leaves a step no more than this to gain.
_CLOSE_ENOUGH, _ROUNDING = 0.2, 1e-10


class MostProbable:
    """Amplitudes are flat and in units of the noise. F is the first `count` rows of the basis."""

    def __init__(self, directions: RangeBasis, count: int) -> None:
        self.directions, self.count = directions, count
        self.gram = WeightedGram(directions.factors, directions.order[:count])

    def solve(
        self, centre: Array, variance: Array, data: Array, more: Array
    ) -> tuple[Array, Array]:
        """x and u, for the covariance C = I + `more`."""
        covariance, spread = np.eye(self.count) + more, np.maximum(variance, 1e-300)

        def dual(u: Array, pushed: Array) -> float:
            # Less its value at u = 0, which would drown the differences.
            change = np.maximum(pushed, -centre)
            return float(
                change @ (change / 2 / spread)
                + u @ (covariance @ u / 2 - left)
                + centre @ ((change - pushed) / spread)
            )

        left = data - self._image(centre)
        u, pushed = np.zeros(self.count), np.zeros(len(centre))
        for _ in range(_MOST_STEPS):
            x = np.maximum(centre + pushed, 0.0)
            slope = self._image(x) + covariance @ u - data
            if slope @ slope < _CLOSE_ENOUGH:
                break
            lower = cholesky(more + self.gram(variance * (centre + pushed >= 0)))
            step = -scipy.linalg.cho_solve((lower, True), slope, check_finite=False)
            if -slope @ step < _ROUNDING:
                break
            push, now = variance * self.directions.adjoint(step), dual(u, pushed)
            for length in 0.5 ** np.arange(_MOST_HALVINGS):
                if (
                    dual(u + length * step, pushed + length * push)
                    < now + 1e-4 * length * slope @ step
                ):
                    break
            u, pushed = u + length * step, pushed + length * push
        return np.maximum(centre + pushed, 0.0), u

    def _image(self, x: Array) -> Array:
        return self.directions.image(x[None], self.count)[0]
