"""Checks of a linear operator."""

import numpy as np
import pylops

from .._linalg.dot_test import dot_test, random_vector
from ._assertions import SCALES, require, require_near, untouched


def check_operator(operator: pylops.LinearOperator, *, tolerance: float = 1e-8) -> None:
    """Raise `AssertionError` unless a PyLops operator is linear and passes the dot test.

    The dot test is ⟨Ku, v⟩ = ⟨u, Kᴴv⟩ for random u and v, complex if the operator is. It must also
    leave its argument untouched. `tolerance` is relative; raise it for single precision.
    """
    random = np.random.default_rng(0)
    is_complex = np.dtype(operator.dtype).kind == "c"
    real = not getattr(operator, "clinear", True)
    rows, columns = operator.shape
    for _ in range(3):
        u, v, w = (random_vector(random, size, is_complex) for size in (columns, rows, columns))
        with untouched(vector=(u, v)):
            forward = np.array(operator.matvec(u))
            difference, typical = dot_test(operator.matvec, operator.rmatvec, u, v)
        require(
            is_complex or not np.iscomplexobj(forward),
            "the operator gives complex values but its dtype is real",
        )
        for scale in SCALES:
            combined = operator.matvec(scale * (u + w)) / scale
            wanted = forward + operator.matvec(w)
            require_near(combined, wanted, tolerance, "K(cu + cw) differs from c(Ku + Kw)")
        error = abs(difference.real if real else difference)
        require(
            error <= tolerance * typical,
            f"the adjoint fails the dot test: ⟨Ku, v⟩ and ⟨u, Kᴴv⟩ differ by {error:.3g}",
        )
