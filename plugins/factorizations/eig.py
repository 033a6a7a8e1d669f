from unspin.sdk import Array, Factorization, LowRank


class Eigen(Factorization):
    """Eigendecomposition of KᵀK: the SVD's factor, much sooner for a tall kernel.

    Teal, "Matrix Factorisations for the Estimation of NMR Relaxation Distributions", §3.2.
    """

    name = "eig"
    resolution = 3e-8

    def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank:
        return LowRank.from_eig(kernel).truncated(rank, threshold)

    # The analysis factors in just this way, and so need not do it again.
    factor._is_from_eig = True  # type: ignore[attr-defined]
