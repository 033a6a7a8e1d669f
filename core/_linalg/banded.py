"""Cholesky factors of banded matrices, held in dense blocks."""

from typing import Any

import numpy as np
import scipy.linalg

from .._base.errors import InputError
from .._base.types import Array

_LEAST_BLOCK = 64
_MOST_ENTRIES = 1e8


class BandedCholesky:
    """C with C Cᵀ = B, for a sparse positive definite B whose entries lie near its diagonal.

    In blocks as wide as its band B is block tridiagonal, so a solve with many right sides is made
    of matrix products. LAPACK's banded solver takes them one at a time, several times slower.
    """

    def __init__(self, matrix: Any) -> None:
        entries = scipy.sparse.csr_array(matrix).tocoo()
        below = entries.row >= entries.col
        row, column, values = entries.row[below], entries.col[below], entries.data[below]
        size, width = matrix.shape[0], max(int((row - column).max(initial=0)), _LEAST_BLOCK)
        if 2 * size * width > _MOST_ENTRIES:
            raise InputError(
                f"A penalty that couples {size} bins, up to {width} apart, is too large to "
                "factor. Use a coarser grid, or the identity penalty."
            )
        self._spans = [slice(first, first + width) for first in range(0, size, width)]
        self._inverses: list[Array] = []
        self._couplings: list[Array] = []
        for span in self._spans:
            own = slice(*np.searchsorted(row, [span.start, span.stop]))
            strip = np.zeros((min(width, size - span.start), 2 * width))
            strip[row[own] - span.start, column[own] - span.start + width] = values[own]
            block = strip[:, width : width + len(strip)]
            if self._inverses:
                self._couplings.append(strip[:, :width] @ self._inverses[-1].T)
                block = block - self._couplings[-1] @ self._couplings[-1].T
            self._inverses.append(scipy.linalg.lapack.dtrtri(cholesky(block), lower=True)[0])

    def lower(self, b: Array) -> Array:
        """C⁻¹ b, for a vector or for columns."""
        x = np.empty(b.shape)
        for k, span in enumerate(self._spans):
            known = self._couplings[k - 1] @ x[self._spans[k - 1]] if k else 0.0
            x[span] = self._inverses[k] @ (b[span] - known)
        return x

    def upper(self, b: Array) -> Array:
        """C⁻ᵀ b."""
        x = np.empty(b.shape)
        for k, span in reversed(list(enumerate(self._spans))):
            last = k == len(self._couplings)
            known = 0.0 if last else self._couplings[k].T @ x[self._spans[k + 1]]
            x[span] = self._inverses[k].T @ (b[span] - known)
        return x

    def solve(self, b: Array) -> Array:
        """B⁻¹ b."""
        return self.upper(self.lower(b))


def cholesky(matrix: Array) -> Array:
    """The factor of a lower triangle, with the diagonal raised if rounding made it indefinite."""
    for safety in (0.0, 1e-14, 1e-12, 1e-10, 1e-6, 1.0):
        raised = matrix + np.diag(safety * matrix.diagonal()) if safety else matrix
        lower, failed = scipy.linalg.lapack.dpotrf(raised, lower=True, clean=True)
        if not failed:
            return lower
    raise InputError("The penalty leaves some maps free. Give it a matrix of full column rank.")
