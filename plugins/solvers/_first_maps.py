"""The maps from which the uniform-penalty methods take their first weights."""

import numpy as np

from unspin.numerics import Compression, dual_newton
from unspin.sdk import Array, Tikhonov

#: Where kernels are cut for a rough answer: the depth that every factorization reaches in one pass.
SHALLOW = 3e-8
_DECADES = range(3, 15)
_WORTHWHILE = 0.05
_PROJECTION_STEPS = 1000


def misfit(compressed: Compression, x: Array) -> float:
    """‖Kx − y‖²."""
    residual = compressed.data - compressed.forward(x)
    return float(residual @ residual) + compressed.outside


def typical_size(compressed: Compression) -> float:
    """The order of ‖x‖ for any map that fits, which stands in for that of a map of zeros."""
    return (float(np.linalg.norm(compressed.data)) or 1.0) / compressed.norm


def tikhonov_map(compressed: Compression) -> Array:
    """Non-negative Tikhonov, at the first decade of λ that gains little on the one before."""
    state, previous = None, np.inf
    for decade in _DECADES:
        objective = Tikhonov(compressed.norm**2 / 10**decade)
        state = dual_newton(compressed, objective, start=state, tolerance=1e-2)
        x = state.x
        if (current := misfit(compressed, x)) >= (1 - _WORTHWHILE) * previous:
            break
        previous = current
    return x


def projected_map(compressed: Compression) -> Array:
    """Gradient projection on min ‖Kx − y‖² over x ≥ 0, from zero, stopped early.

    The gradient has Barzilai and Borwein's length, and the projected step an exact line search.
    """
    residual, length = compressed.data, compressed.norm**-2
    x = np.zeros_like(compressed.adjoint(residual))
    for _ in range(_PROJECTION_STEPS):
        direction = np.maximum(length * compressed.adjoint(residual), -x)
        image = compressed.forward(direction)
        if not (curvature := float(image @ image)) > 0:
            break
        step = min(max(float(residual @ image) / curvature, 0.0), 1.0)
        x, residual = x + step * direction, residual - step * image
        length = float(direction @ direction) / curvature
    return x
