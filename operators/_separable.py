"""The Kronecker product of any number of matrices, and sums of such products."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import LinearOperator

#: For each term of a sum, a matrix for each axis.
Terms = Sequence[Sequence[NDArray[Any]]]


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


def multiply_terms(terms: Terms, x: NDArray[Any]) -> NDArray[Any]:
    """The sum of `multiply_axes` over the terms."""
    total = multiply_axes(terms[0], x)
    for term in terms[1:]:
        total += multiply_axes(term, x)
    return total


def adjoint_terms(terms: Terms) -> Terms:
    return [[factor.conj().T for factor in term] for term in terms]


def multiply_axes(matrices: Sequence[NDArray[Any]], x: NDArray[Any]) -> NDArray[Any]:
    """Return (M₁ ⊗ … ⊗ M_N) x as a flat array, in the order of fewest multiplications."""
    if len(matrices) == 2:  # Most of the time that small matrices take is Python's own.
        first, second = matrices
        (m1, n1), (m2, n2) = first.shape, second.shape
        x = x.reshape(n1, n2)
        early = m1 * n2 * (n1 + m2) <= n1 * m2 * (n2 + m1)
        return (first @ x @ second.T if early else first @ (x @ second.T)).ravel()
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
