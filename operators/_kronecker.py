"""Sums of Kronecker products that are never formed. They need NumPy alone."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: For each term of a sum, a matrix for each axis.
Terms = Sequence[Sequence[NDArray[Any]]]


class Kronecker:
    """K = Σₜ Kₜ₁ ⊗ … ⊗ K_tN, for `terms` of one shape and type. Vectors are flat, in C order."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.dimsd, self.dims = zip(*(factor.shape for factor in terms[0]), strict=True)
        self.shape = math.prod(self.dimsd), math.prod(self.dims)
        self._grams: dict[tuple[int, int, int], NDArray[Any]] = {}

    @staticmethod
    def checked(given: Sequence[Sequence[Any]]) -> "Kronecker":
        """Of a user's matrices. Those of a sum are given one type."""
        terms = tuple(tuple(map(np.asarray, term)) for term in given)
        shapes = list(dict.fromkeys(tuple(factor.shape for factor in term) for term in terms))
        if len(shapes) != 1 or not shapes[0] or any(len(s) != 2 or 0 in s for s in shapes[0]):
            raise ValueError(
                "A separable operator needs a matrix for each axis, none of them empty, of the "
                f"same shapes in every term. These have the shapes {shapes}."
            )
        if len(terms) > 1:
            dtype = np.result_type(np.float32, *itertools.chain(*terms))
            terms = tuple(tuple(f.astype(dtype, copy=False) for f in term) for term in terms)
        return Kronecker(terms)

    @functools.cached_property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(np.float32, *self.terms[0])

    def forward(self, x: NDArray[Any]) -> NDArray[Any]:
        """K x."""
        return _multiply_terms(self.terms, x)

    def adjoint(self, y: NDArray[Any]) -> NDArray[Any]:
        """Kᴴ y."""
        return _multiply_terms(self._adjoint_terms, y)

    def normal(self, x: NDArray[Any]) -> NDArray[Any]:
        """KᴴK x, at a cost that does not grow with the number of rows."""
        return _multiply_terms(self._normal_terms, x)

    def gram(self, axis: int, s: int = 0, t: int = 0) -> NDArray[Any]:
        """AᴴB, for the factors that the terms s and t have on this axis."""
        if s > t:
            return self.gram(axis, t, s).conj().T
        if (axis, s, t) not in self._grams:
            self._grams[axis, s, t] = self.terms[s][axis].conj().T @ self.terms[t][axis]
        return self._grams[axis, s, t]

    @functools.cached_property
    def _adjoint_terms(self) -> Terms:
        return [[factor.conj().T for factor in term] for term in self.terms]

    @functools.cached_property
    def _normal_terms(self) -> Terms:
        pairs = itertools.product(range(len(self.terms)), repeat=2)
        return [[self.gram(axis, s, t) for axis in range(len(self.dims))] for s, t in pairs]


def _multiply_terms(terms: Terms, x: NDArray[Any]) -> NDArray[Any]:
    total = multiply_axes(terms[0], x)
    for term in terms[1:]:
        total += multiply_axes(term, x)
    return total


def multiply_axes(
    matrices: Sequence[NDArray[Any]], x: NDArray[Any], *, stack: bool = False
) -> NDArray[Any]:
    """(M₁ ⊗ … ⊗ M_N) x, flat; with `stack`, a flat row for each item along the first dimension.

    The axes are taken in the order of fewest multiplications.
    """
    items, shape = (len(x),) if stack else (), [m.shape[1] for m in matrices]
    if len(matrices) == 2 and items <= (1,):  # Small matrices take less time than Python's loop.
        first, second = matrices
        (m1, n1), (m2, n2) = first.shape, second.shape
        x = x.reshape(n1, n2)
        early = m1 * n2 * (n1 + m2) <= n1 * m2 * (n2 + m1)
        return (first @ x @ second.T if early else first @ (x @ second.T)).reshape(*items, -1)
    for axis in sorted(range(len(shape)), key=lambda k: 1 / shape[k] - 1 / len(matrices[k])):
        matrix, trailing = matrices[axis], math.prod(shape[axis + 1 :])
        if trailing == 1:
            x = x.reshape(-1, shape[axis]) @ matrix.T
        else:
            x = matrix @ x.reshape(-1, shape[axis], trailing)
        shape[axis] = len(matrix)
    return x.reshape(*items, -1)
