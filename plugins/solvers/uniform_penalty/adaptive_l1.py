from unspin.sdk import Array

from ._relaxation import Relaxation
from ._subproblems import Weights
from ._uniform_penalty import WithL1


class AdaptiveL1(WithL1):
    """An L1 penalty with a uniform-penalty weight: a few spikes, not a smooth map. Needs no weight.

    Minimizes ½‖Kx − y‖² + (α/2)‖x‖₁, with α = ‖Kx − y‖² / ((N + 1)‖x‖₁) for N bins: A_L1 of
    Bortolotti, Landi and Zama, "2DNMR data inversion using locally adapted multi-penalty
    regularization", §4.1. By default it keeps x ≥ 0 and solves each subproblem. The paper's own
    steps, inner=fista with start=gradient-projection, stop early and so leave a smooth map.
    """

    name = "adaptive-l1"

    def _weights(self, x: Array, share: float, size: float, beta: Relaxation) -> Weights:
        return Weights(None, share / size)
