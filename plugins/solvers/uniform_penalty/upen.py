from unspin.sdk import Array

from ._relaxation import Relaxation
from ._subproblems import Weights
from ._uniform_penalty import WithLocalWeights


class Upen(WithLocalWeights):
    """Uniform penalty (2DUPEN): smooth where the map is flat, sharp at its peaks. Needs no weight.

    Minimizes ½‖Kx − y‖² + ½ Σ λᵢ (Lx)ᵢ² over x ≥ 0, where L is the Laplacian, and sets each λᵢ
    from the misfit and the slope and curvature of the map near bin i, until the map comes to rest.
    See Bortolotti, Landi and Zama, "2DNMR data inversion using locally adapted multi-penalty
    regularization", eq. 3 and 28. Unless set, β is the least that fits as well as `me-dual`.
    """

    name = "upen"

    def _weights(self, x: Array, share: float, size: float, beta: Relaxation) -> Weights:
        return Weights(self._local_weights(x, share, size, beta), 0.0)
