"""A start for the dual Newton method at small weights.

From afar, Newton's method on the dual moves a narrow peak by about a bin a step, since bins that
are off have no curvature: hundreds of steps at small weights. Rounding the corner of max(0, ·) by
x·s = μ and letting μ fall gets near in some thirty steps at any weight.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._base.types import Array
from .._linalg.compression import Compression
from .._objectives import Entropy, Tikhonov

_NEAR = 0.03
_MOST_STEPS = 80


def central_path(
    compressed: Compression, objective: Tikhonov | Entropy
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield x, u and y − Fx after each of Mehrotra's predictor–corrector steps.

    They solve u = y − Fx, φ′(x) = Fᵀu + s and x·s = μ, with x > 0 and s > 0.
    """
    y, size = compressed.data, math.prod(compressed._rows.shape)
    x = np.full(size, np.linalg.norm(y) / (compressed.norm * math.sqrt(size)))
    if not x.all():
        return
    s = x * np.maximum(objective.derivatives(x)[1], 1e-5 * compressed.norm**2)
    u, residual = np.zeros_like(y), y - compressed.forward(x)
    for _ in range(_MOST_STEPS):
        direction = _newton_system(compressed, objective, x, s, u, residual)
        _, dx, ds, reach = direction(-s)
        reach, mean = min(reach, 1.0), float(x @ s) / size
        centring = (float((x + reach * dx) @ (s + reach * ds)) / (size * mean)) ** 3
        du, dx, ds, reach = direction((centring * mean - dx * ds) / x - s)
        step = min(1.0, 0.99 * reach)
        x, s, u = x + step * dx, s + step * ds, u + step * du
        residual = y - compressed.forward(x)
        yield x, u, residual
        if x @ s <= _NEAR * objective.unit_gap(x):
            return


def _newton_system(
    compressed: Compression,
    objective: Tikhonov | Entropy,
    x: Array,
    s: Array,
    u: Array,
    residual: Array,
) -> Callable[[Array], tuple[Array, Array, Array, float]]:
    """The map from t to du, dx, ds with ds + (s/x) dx = t, and the step that ends positivity."""
    gradient, curvature = objective.derivatives(x)
    ratio = s / x
    w = 1 / (curvature + ratio)
    inverse, imbalance = compressed._inverse(w), compressed.adjoint(u) + s - gradient

    def direction(t: Array) -> tuple[Array, Array, Array, float]:
        v = w * (imbalance + t)
        du = inverse(residual - u - compressed.forward(v))
        dx = v + w * compressed.adjoint(du)
        ds = t - ratio * dx
        return du, dx, ds, 1 / max(-(dx / x).min(), -(ds / s).min(), 1e-9)

    return direction
