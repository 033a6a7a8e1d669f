from collections.abc import Callable

from unspin.numerics import LowRankPreconditioner
from unspin.sdk import Array, NewtonSystem, Preconditioner


class LowRankLemma(Preconditioner):
    """(FᵀF + B)⁻¹ by the matrix inversion lemma, where F is a low-rank factor of the kernel.

    The solver's `rank` and the factorization say how F is made. See Chouzenoux et al., "Efficient
    Maximum Entropy Reconstruction of Nuclear Magnetic Resonance T1-T2 Spectra", eq. 22 and 27.
    """

    name = "low-rank"

    def build(self, system: NewtonSystem) -> Callable[[Array], Array]:
        return LowRankPreconditioner(
            system.problem,
            system.diagonal,
            system.penalty,
            factorization=system.factorization,
            rank=system.rank,
        )
