from collections.abc import Callable

import numpy as np

from unspin.sdk import Array, NewtonSystem, Preconditioner

from ..solvers.imaging._lp import gains
from ..solvers.imaging._system import ReweightedSystem


class Shifted(Preconditioner):
    """(B + μI)⁻¹, where μI stands in for KᴴK. It suits imaging, where KᴴK is nearly that.

    μ is the mean eigenvalue of KᴴK, lowered as far as the eigenvalues are uneven. With a fixed
    smoothness penalty that would favour the low frequencies, as most scans do already. There μ is
    the largest eigenvalue, which bounds the condition number by about that without it.
    """

    name = "shifted"
    accepts_complex = True

    def build(self, system: NewtonSystem) -> Callable[[Array], Array]:
        gain, evenness = gains(system.problem)
        if not isinstance(system, ReweightedSystem) or system.is_diagonal:
            return system.penalty_inverse(gain * evenness)
        if system.is_reweighted:
            # The weights leave small regions free, which then meet KᴴK's whole diagonal.
            return system.penalty_inverse(gain)
        top = system.problem.norm**2
        # Beside so large a shift, a weak penalty would only blur the clusters of eigenvalues.
        is_weak = system.penalty.diagonal().real.max() < top
        return np.copy if is_weak else system.penalty_inverse(top)
