"""Preconditioned conjugate gradients."""

from collections.abc import Callable

import numpy as np

from .._base.types import Array


def pcg(
    matrix: Callable[[Array], Array],
    b: Array,
    preconditioner: Callable[[Array], Array] | None = None,
    *,
    tolerance: float = 1e-6,
    max_iterations: int = 1000,
) -> tuple[Array, int]:
    """Solve A x = b from x = 0, for a Hermitian positive definite A given as a function.

    `preconditioner` applies an approximate A⁻¹. It stops at ‖b − A x‖ ≤ `tolerance` ‖b‖, and
    returns x and the number of iterations.
    """
    x, r = np.zeros_like(b), b
    target = tolerance * np.linalg.norm(b)
    p, previous = x, 1.0
    for iteration in range(max_iterations):
        if np.linalg.norm(r) <= target:
            return x, iteration
        z = preconditioner(r) if preconditioner else r
        rho = float(np.vdot(r, z).real)
        p = z + (rho / previous) * p
        q = matrix(p)
        curvature = np.vdot(p, q).real
        if not (rho > 0 and curvature > 0):
            return x, iteration
        x, r, previous = x + (rho / curvature) * p, r - (rho / curvature) * q, rho
    return x, max_iterations
