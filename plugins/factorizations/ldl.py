import numpy as np
import scipy.linalg

from unspin.sdk import Array, Factorization, LowRank


class PivotedLdl(Factorization):
    """LDLᵀ of KᵀK with diagonal pivoting: the quickest, and enough for a preconditioner.

    Teal, "Matrix Factorisations for the Estimation of NMR Relaxation Distributions", §3.2. The
    pivot is the largest diagonal entry left (LAPACK's ?pstrf), and the factor is √D Lᵀ Eᵀ.
    Bunch–Kaufman pivoting, as in `scipy.linalg.ldl`, does not reveal rank.
    """

    name = "ldl"
    resolution = 3e-8

    def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank:
        gram = kernel.T @ kernel
        floor = self.resolution**2 * 4 * gram.diagonal().max()
        upper, pivots, found, _ = scipy.linalg.lapack.dpstrf(gram, tol=floor)
        right = np.triu(upper[: min(max(found, 1), len(kernel))])[:, np.argsort(pivots)]
        return LowRank(right).truncated(rank, threshold)
