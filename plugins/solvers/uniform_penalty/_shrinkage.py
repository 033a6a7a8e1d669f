"""The inner loop of L1LL2 as its paper has it: FISTA with a constant step."""

import math

import numpy as np

from unspin.numerics import Compression
from unspin.sdk import Array, ElasticNet

_TOLERANCE = 1e-7


def fista_step(
    compressed: Compression, objective: ElasticNet, x: Array, xi: float, limit: int
) -> tuple[Array, int]:
    """Algorithm 2, with the step 1/ξ; return x and the steps taken.

    It stops when a step changes the objective by 1e-7 of its value, which may be far from the
    minimizer. The momentum is (tⱼ − 1)/tⱼ₊₁, and the threshold keeps the sign of z.
    """
    matrix = objective.matrix if objective.weight else None
    curve = None if matrix is None else (objective.weight * (matrix.T @ matrix)).todia()
    cut = objective.l1 / xi

    def evaluate(x: Array) -> tuple[Array, float]:
        """The gradient step from x, and the objective at x."""
        residual = compressed.data - compressed.forward(x)
        bend = np.zeros_like(x) if curve is None else curve @ x
        smooth = float(residual @ residual + x @ bend) + compressed.outside
        value = smooth / 2 + objective.l1 * float(np.abs(x).sum())
        return x + (compressed.adjoint(residual) - bend) / xi, value

    # The gradient step is affine, so the momentum may be applied after it.
    stepped, value = evaluate(x)
    z, t = stepped, 1.0
    for steps in range(1, limit + 1):
        x = z - np.clip(z, -np.inf if objective.nonnegative else -cut, cut)
        (before, previous), (stepped, value) = (stepped, value), evaluate(x)
        if abs(value - previous) <= _TOLERANCE * previous:
            return x, steps
        t, last = (1 + math.sqrt(1 + 4 * t**2)) / 2, t
        z = stepped + (last - 1) / t * (stepped - before)
    return x, limit
