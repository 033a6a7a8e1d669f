"""Algorithms that solvers share, ours and anyone's."""

from .._base.power_iteration import largest_eigenvalue
from .._linalg.compression import Compression
from .._linalg.low_rank import LowRank
from .._linalg.pcg import pcg
from ..operators._kronecker import Kronecker
from ._dual_newton import DualState, dual_newton
from ._line_search import longest_step, majorize_minimize, more_thuente
from ._many import tikhonov_many
from ._many_entropy import entropy_many
from ._named import LowRankPreconditioner, compress, factorize, part_of, precondition, search_line
from ._single_component import SingleComponent

__all__ = [
    "Compression",
    "DualState",
    "Kronecker",
    "LowRank",
    "LowRankPreconditioner",
    "SingleComponent",
    "compress",
    "dual_newton",
    "entropy_many",
    "factorize",
    "largest_eigenvalue",
    "longest_step",
    "majorize_minimize",
    "more_thuente",
    "part_of",
    "pcg",
    "precondition",
    "search_line",
    "tikhonov_many",
]
