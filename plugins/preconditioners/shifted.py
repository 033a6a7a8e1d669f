from collections.abc import Callable

from unspin.sdk import Array, NewtonSystem, Preconditioner

from ..solvers.imaging._lp import gains


class Shifted(Preconditioner):
    """(B + μI)⁻¹, where μI stands in for KᴴK. It suits imaging, where KᴴK is nearly that.

    μ is the mean eigenvalue of KᴴK, lowered as far as the eigenvalues are uneven.
    """

    name = "shifted"
    accepts_complex = True

    def build(self, system: NewtonSystem) -> Callable[[Array], Array]:
        gain, evenness = gains(system.problem)
        return system.penalty_inverse(
            gain if getattr(system, "has_islands", False) else gain * evenness
        )
