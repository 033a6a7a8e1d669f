from collections.abc import Callable

from unspin.numerics import LowRankPreconditioner
from unspin.sdk import Array, NewtonSystem, Preconditioner

from ._sketched import sketched


class Woodbury(Preconditioner):
    """(FᵀF + B)⁻¹ by Woodbury's identity, where F is a low-rank factor of the kernel.

    The solver's `rank` and the factorization say how F is made. See Chouzenoux et al., "Efficient
    Maximum Entropy Reconstruction of Nuclear Magnetic Resonance T1-T2 Spectra", eq. 22 and 27.
    """

    name = "low-rank"
    accepts_complex = True

    def build(self, system: NewtonSystem) -> Callable[[Array], Array]:
        problem = system.problem
        is_factored = system.factorization and system.rank and problem.terms is None
        if problem.is_complex or system.primal or is_factored:
            return sketched(system)
        return LowRankPreconditioner(
            system.problem,
            system.diagonal,
            system.penalty,
            factorization=system.factorization,
            rank=system.rank,
        )
