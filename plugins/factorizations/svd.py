import scipy.linalg

from unspin.sdk import Array, Factorization, LowRank


class Svd(Factorization):
    """Singular value decomposition: the best factor of each rank."""

    name = "svd"

    def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank:
        u, s, vt = scipy.linalg.svd(kernel, full_matrices=False, check_finite=False)
        return LowRank(s[:, None] * vt, u).truncated(rank, threshold)
