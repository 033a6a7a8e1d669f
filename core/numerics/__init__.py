"""Algorithms that solvers share, ours and anyone's."""

from ._compression import Compression, compress
from ._dual_newton import DualState, dual_newton
from ._low_rank import LowRank, factorize
from ._pcg import pcg
from ._preconditioner import LowRankPreconditioner
from ._weighted_gram import WeightedGram

__all__ = [
    "Compression",
    "DualState",
    "LowRank",
    "LowRankPreconditioner",
    "WeightedGram",
    "compress",
    "dual_newton",
    "factorize",
    "pcg",
]
