"""F diag(w) Fᵀ for a Kronecker product F that is never formed."""

from collections.abc import Sequence

import numpy as np

from .._base.types import Array
from ..operators._separable import multiply_axes


class WeightedGram:
    """Call it with flat weights w for F diag(w) Fᵀ, where F holds `rows` of F₁ ⊗ … ⊗ F_N.

    This is the matrix M of Chouzenoux et al., "Efficient Maximum Entropy Reconstruction of Nuclear
    Magnetic Resonance T1-T2 Spectra", §III-E. Each entry is w contracted with the products of two
    rows of each factor, so all come from one matrix product an axis. `rows` defaults to all.
    """

    def __init__(self, factors: Sequence[Array], rows: Array | None = None) -> None:
        ranks = [len(factor) for factor in factors]
        rows = np.arange(np.prod(ranks)) if rows is None else rows
        self._dense = factors[0][rows] if len(factors) == 1 else None
        if self._dense is not None:
            return
        self._products = []
        self._index = np.zeros((len(rows), len(rows)), np.intp)
        for factor, used in zip(factors, np.unravel_index(rows, ranks), strict=True):
            count = int(used.max()) + 1
            first, second = np.triu_indices(count)
            pair = np.empty((count, count), np.intp)
            pair[first, second] = pair[second, first] = np.arange(len(first))
            self._products.append(factor[first] * factor[second])
            self._index *= len(first)
            self._index += pair[used].take(used, axis=1)

    def __call__(self, w: Array) -> Array:
        if self._dense is not None:
            return (self._dense * w) @ self._dense.T
        return multiply_axes(self._products, w).take(self._index, mode="clip")
