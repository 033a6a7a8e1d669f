"""Many small Newton systems with one factor, solved side by side.

Items run along the last axis of every array, so each NumPy call does one scalar step of the
algorithm for all of them.
"""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from .._base.types import Array

# Entries in one working array: few enough to stay in the processor's cache.
_WORKING_SIZE = 65_536
# For fewer items than this, one LAPACK call for each is quicker than a NumPy call for each step.
_FEW_ITEMS = 48


class StackedGram:
    """I + F diag(w) Fᵀ for each column w, where F is `factor`."""

    def __init__(self, factor: Array) -> None:
        self.factor = factor
        first, second = np.triu_indices(len(factor))
        self._products = factor[first] * factor[second]

    @classmethod
    def of_leading_rows(cls, factor: Array, neglected: float) -> "StackedGram":
        """For the first rows of `factor`: the squares of the rest add up to under `neglected`."""
        tails = np.cumsum((factor**2).sum(axis=1)[::-1])
        return cls(factor[: max(1, np.count_nonzero(tails > neglected))])

    def solve(self, w: Array, b: Array) -> Array:
        if w.shape[1] < _FEW_ITEMS:
            matrices = (self.factor * w.T[:, None]) @ self.factor.T + np.eye(len(b))
            with contextlib.suppress(np.linalg.LinAlgError):
                return np.linalg.solve(matrices, b.T[:, :, None])[:, :, 0].T
        upper, solved = self._eliminate(w, b[:, None])
        u = solved[:, 0]
        for k in reversed(range(len(u))):
            u[k] -= np.einsum("jn,jn->n", upper[k, k + 1 :], u[k + 1 :])
            u[k] /= upper[k, k]
        return u

    def half_solver(self, w: Array) -> Callable[[Array], Array]:
        """The map from b to R⁻ᵀ b, where RᵀR is the matrix; b has rows, columns and items."""
        upper = self._cholesky(w)

        def apply(b: Array) -> Array:
            v = b.copy(order="C")
            for k in range(len(v)):
                if k:
                    v[k] -= np.einsum("jn,jin->in", upper[:k, k], v[:k])
                v[k] /= upper[k, k]
            return v

        return apply

    def _cholesky(self, w: Array) -> Array:
        return self._eliminate(w, np.empty((len(self.factor), 0, w.shape[1])))[0]

    def freedom(self, w: Array) -> Array:
        """The trace of M (I + M)⁻¹, with M = F diag(w) Fᵀ."""
        upper = self._cholesky(w)
        inverse = np.zeros_like(upper)
        for k in reversed(range(len(upper))):
            rest = slice(k + 1, None)
            inverse[k, k] = 1 / upper[k, k]
            pulled = np.einsum("jn,jin->in", upper[k, rest], inverse[rest, rest])
            inverse[k, rest] = -pulled * inverse[k, k]
        return len(upper) - np.einsum("ijn,ijn->n", inverse, inverse)

    def _eliminate(self, w: Array, b: Array) -> tuple[Array, Array]:
        """The Cholesky factor R, above the diagonal, and R⁻ᵀ b."""
        rank, packed, start = len(b), self._products @ w, 0
        rows = np.empty((rank, rank + b.shape[1], w.shape[1]))
        rows[:, rank:] = b
        for k in range(rank):
            row = rows[k, k:]
            row[: rank - k] = packed[start : start + rank - k]
            start += rank - k
            if k:
                row -= np.einsum("jn,jin->in", rows[:k, k], rows[:k, k:])
            # No pivot lies below 1 but by rounding.
            row[0] = np.maximum(row[0], 0.0) + 1.0
            row *= 1 / np.sqrt(row[0])
        return rows[:, :rank], rows[:, rank:]


def slices(rows: Array) -> list[slice]:
    """Equal runs of rows that are each worked on as a whole."""
    length = math.ceil(len(rows) / math.ceil(rows.size / _WORKING_SIZE))
    return [slice(start, start + length) for start in range(0, len(rows), length)]
