"""Checks of a linear operator."""

import numpy as np
import pylops

from .._types import Array
from ._assertions import SCALES, require, require_near, untouched


def check_operator(operator: pylops.LinearOperator, *, tolerance: float = 1e-8) -> None:
    """Raise `AssertionError` unless a PyLops operator is linear and passes the dot test.

    The dot test is ⟨Ku, v⟩ = ⟨u, Kᴴv⟩ for random u and v, complex if the operator is. It must also
    leave its argument untouched. `tolerance` is relative; raise it for single precision.
    """
    random = np.random.default_rng(0)
    is_complex = np.dtype(operator.dtype).kind == "c"

    def draw(size: int) -> Array:
        real, imaginary = random.standard_normal((2, size))
        return real + 1j * imaginary if is_complex else real

    rows, columns = operator.shape
    for _ in range(3):
        u, v, w = draw(columns), draw(rows), draw(columns)
        with untouched(vector=(u, v)):
            forward, back = np.array(operator.matvec(u)), np.array(operator.rmatvec(v))
        require(
            is_complex or not np.iscomplexobj(forward),
            "the operator gives complex values but its dtype is real",
        )
        for scale in SCALES:
            combined = operator.matvec(scale * (u + w)) / scale
            wanted = forward + operator.matvec(w)
            require_near(combined, wanted, tolerance, "K(cu + cw) differs from c(Ku + Kw)")
        # Against the size that such products typically have; either may be near zero by chance.
        typical = np.linalg.norm(forward) + np.linalg.norm(back)
        left, right = np.vdot(forward, v), np.vdot(u, back)
        if not getattr(operator, "clinear", True):
            left, right = left.real, right.real
        require(
            abs(left - right) <= tolerance * typical,
            f"the adjoint fails the dot test: ⟨Ku, v⟩ = {left:.9g} but ⟨u, Kᴴv⟩ = {right:.9g}",
        )
