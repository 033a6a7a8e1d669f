"""Products with Kronecker products that are never formed. It needs NumPy alone."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

#: For each term of a sum, a matrix for each axis.
Terms = Sequence[Sequence[NDArray[Any]]]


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
