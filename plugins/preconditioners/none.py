from collections.abc import Callable

import numpy as np

from unspin.sdk import Array, NewtonSystem, Preconditioner


class Unpreconditioned(Preconditioner):
    """No preconditioner: plain conjugate gradients."""

    name = "none"
    accepts_complex = True

    def build(self, system: NewtonSystem) -> Callable[[Array], Array]:
        return np.copy
