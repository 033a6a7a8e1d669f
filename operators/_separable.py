"""The Kronecker product of any number of matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import LinearOperator


class Separable(LinearOperator):
    """K₁ ⊗ … ⊗ K_N, applied one axis at a time and never formed.

    Parameters
    ----------
    factors
        One matrix an axis, real or complex; factor k has shape (m_k, n_k).

    Notes
    -----
    The model has shape (n₁, …, n_N) and the data (m₁, …, m_N), both in C order. For two factors
    the forward product is K₁ X K₂ᵀ and the adjoint K₁ᴴ Y conj(K₂).
    """

    def __init__(self, factors: Sequence[ArrayLike]) -> None:
        self.factors = tuple(np.asarray(factor) for factor in factors)
        if not self.factors or any(f.ndim != 2 or f.size == 0 for f in self.factors):
            raise ValueError("Separable needs one or more matrices, none of them empty")
        super().__init__(
            dtype=np.result_type(np.float32, *self.factors),
            dims=tuple(f.shape[1] for f in self.factors),
            dimsd=tuple(f.shape[0] for f in self.factors),
        )

    def _matvec(self, x: NDArray[Any]) -> NDArray[Any]:
        return multiply_axes(self.factors, x)

    def _rmatvec(self, y: NDArray[Any]) -> NDArray[Any]:
        return multiply_axes([f.conj().T for f in self.factors], y)


def multiply_axes(matrices: Sequence[NDArray[Any]], x: NDArray[Any]) -> NDArray[Any]:
    """Return (M₁ ⊗ … ⊗ M_N) x as a flat array, in the order of fewest multiplications."""
    shape = [m.shape[1] for m in matrices]
    order = sorted(range(len(shape)), key=lambda k: 1 / shape[k] - 1 / len(matrices[k]))
    for axis in order:
        matrix = matrices[axis]
        trailing = 1
        for size in shape[axis + 1 :]:
            trailing *= size
        if trailing == 1:
            x = x.reshape(-1, shape[axis]) @ matrix.T
        else:
            x = matrix @ x.reshape(-1, shape[axis], trailing)
        shape[axis] = len(matrix)
    return x.ravel()
