"""The singular value decomposition of a separable operator, kept factored."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from unspin.numerics import Compression, compress
from unspin.operators import Separable
from unspin.sdk import Array, Factorization, InputError, Problem

# No weight of the usual range reaches the terms below this share of the largest.
_DEPTH = 1e-12
_MOST_ENTRIES = 30_000_000


@dataclass(frozen=True, eq=False)
class Spectrum:
    """K = U diag(`values`) Vᵀ, with `basis` Vᵀ and `data` Uᵀy. The values are not sorted.

    `outside` is the energy of the data that U does not reach.
    """

    values: Array
    basis: Separable
    data: Array
    outside: float

    def filtered(self, gains: Array) -> Array:
        """V diag(gains) Uᵀy."""
        return self.basis.rmatvec(gains * self.data).ravel()

    def misfit(self, x: Array) -> float:
        """½‖Kx − y‖²."""
        excess = self.values * self.basis.matvec(x).ravel() - self.data
        return (float(excess @ excess) + self.outside) / 2


def spectrum(problem: Problem, factorization: Factorization | None) -> Spectrum:
    """Any factorization compresses the kernels; the SVDs of what is left are small."""

    def build() -> Spectrum:
        compressed = compress(problem, factorization, threshold=_DEPTH)
        rows, lefts, values, rights = problem.remember(
            ("singular vectors", factorization), lambda: _singular_vectors(compressed)
        )
        data = Separable(lefts).rmatvec(compressed.data[rows]).ravel()
        rest = np.delete(compressed.data, rows)
        return Spectrum(values, Separable(rights), data, compressed.outside + float(rest @ rest))

    return problem.remember(("spectrum", factorization), build, per_data=True)


def _singular_vectors(
    compressed: Compression,
) -> tuple[Array, Sequence[Array], Array, Sequence[Array]]:
    """The rows of F that were used, and the factors of U, the values, and the factors of Vᵀ.

    The SVD of a sum has no factors, so the rows of F that are not negligible are formed.
    """
    factors, rows = compressed.factors, np.arange(compressed.data.size)
    if not factors:
        lengths = ([np.linalg.norm(f, axis=1) for f in term] for term in compressed.terms)
        bounds = np.sum([functools.reduce(np.multiply.outer, term) for term in lengths], axis=0)
        rows = np.flatnonzero(bounds > _DEPTH * compressed.norm)
        bins = math.prod(factor.shape[1] for factor in compressed.terms[0])
        if len(rows) * bins > _MOST_ENTRIES:
            raise InputError(
                f"The SVD of this sum of separable terms needs {len(rows):,} × {bins:,} entries, "
                f"and the limit is {_MOST_ENTRIES:,}. Use a coarser grid, or the solver 'tikhonov'."
            )
        units = (np.eye(1, compressed.data.size, row)[0] for row in rows.tolist())
        factors = (np.array([compressed.adjoint(unit) for unit in units]),)
    parts = (scipy.linalg.svd(factor, full_matrices=False) for factor in factors)
    lefts, values, rights = zip(*parts, strict=True)
    return rows, lefts, functools.reduce(np.multiply.outer, values).ravel(), rights
