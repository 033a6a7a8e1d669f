import numpy as np
import scipy.linalg

from unspin.sdk import Array, Factorization, LowRank


class Eigen(Factorization):
    """Eigendecomposition of KᵀK: the SVD's factor, much sooner for a tall kernel.

    Teal, "Matrix Factorisations for the Estimation of NMR Relaxation Distributions", §3.2.
    """

    name = "eig"
    resolution = 3e-8

    def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank:
        wide = kernel.shape[0] < kernel.shape[1]
        gram = kernel @ kernel.T if wide else kernel.T @ kernel
        values, vectors = scipy.linalg.eigh(gram, driver="evd", check_finite=False)
        scales, vectors = np.sqrt(np.maximum(values[::-1], 0.0)), vectors[:, ::-1]
        part = LowRank(scales[:, None] * vectors.T).truncated(rank, threshold)
        if not wide:
            return part
        left = np.ascontiguousarray(vectors[:, : len(part.right)])
        return LowRank(left.T @ kernel, left)
