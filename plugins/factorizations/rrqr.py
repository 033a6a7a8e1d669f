import numpy as np
import scipy.linalg

from unspin.sdk import Array, Factorization, LowRank


class RankRevealingQr(Factorization):
    """QR with column pivoting: K = Q R Eᵀ.

    Teal, "Matrix Factorisations for the Estimation of NMR Relaxation Distributions", §2.2.
    """

    name = "rrqr"

    def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank:
        (reflectors, scales), r, pivots = scipy.linalg.qr(
            kernel, mode="raw", pivoting=True, check_finite=False
        )
        right = LowRank(r[:, np.argsort(pivots)]).truncated(rank, threshold).right
        kept = len(right)
        left, *_ = scipy.linalg.lapack.dorgqr(reflectors[:, :kept], scales[:kept])
        return LowRank(right, left)
