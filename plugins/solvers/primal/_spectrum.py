"""The singular value decomposition of a separable operator, kept factored."""

import functools
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from unspin.numerics import compress
from unspin.operators import Separable
from unspin.sdk import Array, Factorization, Problem

# No weight of the usual range reaches the terms below this share of the largest.
_DEPTH = 1e-12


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
        lefts, values, rights = problem.remember(
            ("singular vectors", factorization),
            lambda: tuple(
                zip(
                    *(scipy.linalg.svd(f, full_matrices=False) for f in compressed.factors),
                    strict=True,
                )
            ),
        )
        data = Separable(lefts).rmatvec(compressed.data).ravel()
        return Spectrum(
            functools.reduce(np.multiply.outer, values).ravel(),
            Separable(rights),
            data,
            compressed.outside,
        )

    return problem.remember(("spectrum", factorization), build, per_data=True)
