"""Algorithms that solvers share, ours and anyone's."""

from ._compression import Compression, compress
from ._dual_newton import DualState, dual_newton
from ._line_search import longest_step, majorize_minimize, more_thuente
from ._low_rank import LowRank, factorize
from ._many import tikhonov_many
from ._many_entropy import entropy_many
from ._pcg import pcg
from ._preconditioner import LowRankPreconditioner

__all__ = [
    "Compression",
    "DualState",
    "LowRank",
    "LowRankPreconditioner",
    "compress",
    "dual_newton",
    "entropy_many",
    "factorize",
    "longest_step",
    "majorize_minimize",
    "more_thuente",
    "pcg",
    "tikhonov_many",
]
