"""The Kronecker product of any number of matrices, and sums of such products."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray
from pylops import LinearOperator

from ._kronecker import Kronecker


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
        self._kronecker = kronecker = Kronecker.checked(terms)
        self.terms = kronecker.terms
        super().__init__(dtype=kronecker.dtype, dims=kronecker.dims, dimsd=kronecker.dimsd)

    def _matvec(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._kronecker.forward(x)

    def _rmatvec(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._kronecker.adjoint(y)


class Separable(SeparableSum):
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
        super().__init__([factors])
        self.factors = self.terms[0]
