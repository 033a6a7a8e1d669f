from unspin.sdk import Array

from ._relaxation import Relaxation
from ._subproblems import Weights
from ._uniform_penalty import WithL1, WithLocalWeights


class L1LL2(WithL1, WithLocalWeights):
    """L1 and locally adapted L2 penalties, with uniform-penalty weights. Needs no weight.

    Minimizes ½‖Kx − y‖² + ½ Σ λᵢ (Lx)ᵢ² + (α/2)‖x‖₁, with the λᵢ of `upen` and
    α = ‖Kx − y‖² / ((N + 1)‖x‖₁) for N bins: Bortolotti, Landi and Zama, "2DNMR data inversion
    using locally adapted multi-penalty regularization", algorithm 3. By default it keeps x ≥ 0 and
    solves each subproblem. The paper's own steps are inner=fista with start=gradient-projection.

    With x ≥ 0 the L1 term is inert, and the map is that of `upen`: ‖x‖₁ is then the total, which
    the data fix. The term acts only with nonnegative=false, where it holds back amplitudes that
    cancel.
    """

    name = "l1ll2"

    def _weights(self, x: Array, share: float, size: float, beta: Relaxation) -> Weights:
        return Weights(self._local_weights(x, share, size, beta), share / size)
