"""A start for the dual Newton method at small weights.

From afar, Newton's method on the dual moves a narrow peak by about a bin a step, since bins that
are off have no curvature: hundreds of steps at small weights. Rounding the corner of max(0, ·) by
x·s = μ and letting μ fall gets near in some twenty steps at any weight, and in half as many from
the solution of a neighbouring problem.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._linalg.compression import Compression
from .._objectives import Entropy, Tikhonov

# Σ x·s, as a share of the objective's `unit_gap`: at which to stop, and to set out again.
_NEAR, _AGAIN = 0.01, 3.0
# s/x at a cold start, relative to ‖F‖². With much less, the first dozen steps hardly move.
_FIRST_STIFFNESS = 1e-2
_MOST_STEPS = 80


class Interior(NamedTuple):
    """A point with x > 0 and s > 0."""

    x: Array
    s: Array
    u: Array


def cold_start(compressed: Compression, objective: Tikhonov | Entropy) -> Interior:
    """A flat map that is as strong as the data."""
    y, size = compressed.data, compressed._rows.shape[1]
    x = np.full(size, np.linalg.norm(y) / (compressed.norm * math.sqrt(size)))
    if not x.all():
        return Interior(x, x, np.zeros_like(y))
    stiffness = np.maximum(objective.derivatives(x)[1], _FIRST_STIFFNESS * compressed.norm**2)
    return Interior(x, x * stiffness, np.zeros_like(y))


def warm_start(
    compressed: Compression, objective: Tikhonov | Entropy, x: Array, u: Array
) -> Interior:
    """A neighbouring solution, in which each bin is lifted as far as its pull Fᵀu lets it rise."""
    mu = _AGAIN * objective.unit_gap(x) / x.size
    if not (mu > 0 and x.any()):
        return cold_start(compressed, objective)
    # That is how hard the penalty itself pushes back on a bin that is just coming on.
    least = objective.weight if isinstance(objective, Entropy) else math.sqrt(mu * objective.weight)
    x = x + mu / (np.maximum(-compressed.adjoint(u), 0.0) + least)
    return Interior(x, mu / x, u)


def central_path(
    compressed: Compression, objective: Tikhonov | Entropy, start: Interior
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield x, u and y − Fx after each of Mehrotra's predictor–corrector steps.

    They solve u = y − Fx, φ′(x) = Fᵀu + s and x·s = μ, with x > 0 and s > 0.
    """
    x, s, u = start
    if not x.all():
        return
    z, residual = compressed.adjoint(u), compressed.data - compressed.forward(x)
    for _ in range(_MOST_STEPS):
        direction = _newton_system(compressed, objective, x, s, z, residual - u)
        _, _, dx, ds, reach = direction(-s, rough=True)
        reach, gap, second = min(reach, 1.0), float(x @ s), dx * ds
        left = max(1 - reach + reach**2 * float(second.sum()) / gap, 0.0)
        du, dz, dx, ds, reach = direction((left**3 * gap / x.size - second) / x - s, rough=False)
        step = min(1.0, 0.99 * reach)
        x, s, u, z = x + step * dx, s + step * ds, u + step * du, z + step * dz
        residual = compressed.data - compressed.forward(x)
        yield x, u, residual
        if x @ s <= _NEAR * objective.unit_gap(x):
            return


def _newton_system(
    compressed: Compression, objective: Tikhonov | Entropy, x: Array, s: Array, z: Array, b: Array
) -> Callable[..., tuple[Array, Array, Array, Array, float]]:
    """The map from t to du, Fᵀdu, dx, ds with ds + (s/x) dx = t, and the step that ends positivity.

    z is Fᵀu, and b is y − Fx − u.
    """
    gradient, curvature = objective.derivatives(x)
    ratio = s / x
    w = 1 / (curvature + ratio)
    inverse, imbalance = compressed._inverse(w), z + s - gradient

    def direction(t: Array, rough: bool) -> tuple[Array, Array, Array, Array, float]:
        dx = w * (imbalance + t)
        du = inverse(b - compressed.forward(dx), rough)
        dz = compressed.adjoint(du)
        dx += w * dz
        ds = t - ratio * dx
        return du, dz, dx, ds, 1 / max(-(dx / x).min(), -(ds / s).min(), 1e-9)

    return direction
