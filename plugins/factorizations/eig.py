from unspin.sdk import Factorization, LowRank


class Eigen(Factorization):
    """Eigendecomposition of KᵀK: the SVD's factor, much sooner for a tall kernel.

    Teal, "Matrix Factorisations for the Estimation of NMR Relaxation Distributions", §3.2.
    """

    name = "eig"
    resolution = 3e-8
    factor = staticmethod(LowRank.from_eig)
