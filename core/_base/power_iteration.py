"""The power method."""

from collections.abc import Callable

import numpy as np

from .types import Array


def largest_eigenvalue(
    matrix: Callable[[Array], Array],
    start: Array,
    *,
    tolerance: float = 1e-3,
    max_iterations: int = 30,
) -> float:
    """Estimate it from below, for a Hermitian positive semi-definite matrix given as a function.

    It stops when a step raises the estimate by no more than the share `tolerance`.
    """
    v, estimate = start / np.linalg.norm(start), 0.0
    for _ in range(max_iterations):
        v = matrix(v)
        previous, estimate = estimate, float(np.linalg.norm(v))
        if estimate - previous <= tolerance * estimate:
            break
        v = v / estimate
    return estimate
