"""A randomized singular value decomposition for unspin."""

import numpy as np
import scipy.linalg

from unspin.sdk import Array, Factorization, LowRank, hookimpl, option


class RandomizedSvd(Factorization):
    """Randomized SVD, whose cost follows the rank that is kept and not the kernel's size.

    Q is an orthonormal basis of KΩ, for a Gaussian Ω, and the small matrix QᵀK is decomposed
    exactly. Where the rank is not known, Ω is doubled until enough terms lie below the threshold.
    """

    name = "rsvd"
    interface = 1

    oversampling: int = option(8, "random vectors beyond the terms that are kept", minimum=1)
    power_steps: int = option(0, "products with KKᵀ, for spectra that fall slowly", minimum=0)
    seed: int = option(0, "seed of the random vectors", minimum=0)

    def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank:
        random, full = np.random.default_rng(self.seed), min(kernel.shape)
        most = min((rank or full) + self.oversampling, full)
        samples = np.empty((len(kernel), 0))
        while True:
            count = min(max(2 * samples.shape[1], 24 + self.oversampling), most)
            fresh = random.standard_normal((kernel.shape[1], count - samples.shape[1]))
            samples = np.hstack([samples, kernel @ fresh])
            q = _orthonormal(samples)
            for _ in range(self.power_steps):
                q = _orthonormal(kernel @ _orthonormal(kernel.T @ q))
            small = LowRank.from_svd(q.T @ kernel).truncated(rank, threshold)
            if count == most or len(small.right) + self.oversampling <= count:
                return LowRank(small.right, q @ small.left)


def _orthonormal(columns: Array) -> Array:
    return scipy.linalg.qr(columns, mode="economic", check_finite=False)[0]


@hookimpl
def unspin_plugins():
    return [RandomizedSvd]
