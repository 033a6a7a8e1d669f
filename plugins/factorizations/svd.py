from unspin.sdk import Array, Factorization, LowRank


class Svd(Factorization):
    """Singular value decomposition: the best factor of each rank."""

    name = "svd"

    def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank:
        return LowRank.from_svd(kernel).truncated(rank, threshold)
