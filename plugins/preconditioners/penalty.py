from collections.abc import Callable

from unspin.sdk import Array, NewtonSystem, Preconditioner


class PenaltyAlone(Preconditioner):
    """B⁻¹: the inverse of the penalty's part of the Newton matrix, which leaves the data out."""

    name = "penalty"
    accepts_complex = True

    def build(self, system: NewtonSystem) -> Callable[[Array], Array]:
        return system.penalty_inverse()
