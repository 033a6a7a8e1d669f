"""Weights of a curvature penalty that make every one of its terms about equally large."""

import functools
from typing import Any

import numpy as np
import scipy.sparse

from unspin.operators import Differences
from unspin.sdk import Array, Problem

#: The misfit counts as at least this share of ‖y‖², or data without noise would get no penalty.
LEAST_MISFIT = 1e-12
# Bins times the width of the penalty's band: about 290 × 290, or 30 × 30 × 30.
_LARGEST_BAND = 5e7


def too_large(problem: Problem) -> str | None:
    """The reason to decline a grid on which the penalty cannot be factored."""
    if 2 * problem.size**2 / problem.shape[0] <= _LARGEST_BAND:
        return None
    grid = " × ".join(map(str, problem.shape))
    return f"its penalty is too large to factor on a grid of {grid}; use a coarser one"


@functools.lru_cache(maxsize=4)
def laplacian(shape: tuple[int, ...]) -> Any:
    """L, sparse, for a map that is zero beyond its grid."""
    first, *others = Differences(shape, order=2).blocks
    return sum(others, first).tocsr()


def weighted_laplacian(weights: Array) -> Any:
    """√Λ L, for weights in the grid's shape."""
    return scipy.sparse.diags_array(np.sqrt(weights.ravel())) @ laplacian(weights.shape)


def local_weights(x: Array, share: float, floor: float, slope: float, curvature: float) -> Array:
    """λᵢ = `share` / (β₀ + β_p max p² + β_c max c²), eq. 28, for a map x in the grid's shape.

    p is the length of the gradient and c the Laplacian; the maxima run over a bin and those next to
    it. β₀, β_p and β_c are `floor`, `slope` and `curvature`.
    """
    padded, inside = np.pad(x, 1), (slice(1, -1),) * x.ndim
    p2 = np.sum([np.gradient(padded, axis=axis)[inside] ** 2 for axis in range(x.ndim)], axis=0)
    c2 = (laplacian(x.shape) @ x.ravel()).reshape(x.shape) ** 2
    return share / (floor + slope * nearby_maximum(p2) + curvature * nearby_maximum(c2))


def nearby_maximum(values: Array) -> Array:
    """The greatest of each bin and those that touch it: 3 bins in 1D, 3 × 3 in 2D."""
    from scipy.ndimage import maximum_filter

    return maximum_filter(values, 3, mode="nearest")
