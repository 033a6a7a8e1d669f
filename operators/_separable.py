"""The Kronecker product of any number of matrices, and sums of such products."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import LinearOperator

from ._kronecker import adjoint_terms, multiply_axes, multiply_terms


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


class SeparableSum(LinearOperator):
    """Σₜ Kₜ₁ ⊗ … ⊗ K_tN, applied one term and one axis at a time and never formed.

    Parameters
    ----------
    terms
        For each term the list of factors that `Separable` takes. The factors of one axis have the
        same shape in every term. A term's sign or weight belongs in one of its factors.

    Notes
    -----
    The solvers compress such a sum in a basis that all terms share, so it keeps the fast methods
    that `Separable(a) + Separable(b)`, an operator like any other, does not.
    """

    def __init__(self, terms: Sequence[Sequence[ArrayLike]]) -> None:
        parts = [Separable(term) for term in terms]
        shapes = list(dict.fromkeys(tuple(f.shape for f in part.factors) for part in parts))
        if len(shapes) != 1:
            raise ValueError(
                f"SeparableSum needs terms whose factors have the same shapes, not {shapes}"
            )
        dtype = np.result_type(*(part.dtype for part in parts))
        self.terms = tuple(tuple(f.astype(dtype, copy=False) for f in p.factors) for p in parts)
        super().__init__(dtype=dtype, dims=parts[0].dims, dimsd=parts[0].dimsd)

    def _matvec(self, x: NDArray[Any]) -> NDArray[Any]:
        return multiply_terms(self.terms, x)

    def _rmatvec(self, y: NDArray[Any]) -> NDArray[Any]:
        return multiply_terms(adjoint_terms(self.terms), y)
