"""The regularization matrix R = FᴴDF: products with it, and with its inverse."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from unspin import operators
from unspin.numerics import largest_eigenvalue
from unspin.sdk import Array, InputError

from ._sparse_inverse import Chequerboard, Map, cholesky, cholesky_factor, not_definite

_MOST_DENSE = 10_000
# Banded factors take 4 bytes for each unknown and column of the grid; sparse ones are slower.
_MOST_BANDED = 160_000_000


class PenaltyMatrix:
    """F is the sparse matrix `steps`, which acts on the first two of `shape`'s dimensions.

    That leaves the slices of a volume apart, so R is factorized one slice at a time. A `given` R
    takes the place of FᴴF, and has no D.
    """

    def __init__(self, shape: tuple[int, ...], steps: Any, given: Any = None) -> None:
        self._size, self._slices = math.prod(shape), math.prod(shape[2:])
        steps = scipy.sparse.csr_array(steps)
        self._steps = None if _equal(steps, scipy.sparse.eye_array(steps.shape[1])) else steps
        is_banded = len(shape) > 1 and min(shape[:2]) > 2 and self._size * shape[1] <= _MOST_BANDED
        is_banded = is_banded and _equal(steps, operators.Differences(shape[:2]).matrix)
        self._board = Chequerboard(shape[0], shape[1]) if is_banded else None
        self._given = None if given is None else _hermitian(given, self._size)
        self.is_complex = self._given is not None and np.iscomplexobj(self._given)
        self.is_diagonal = given is None and self._steps is None
        if given is not None:
            self.inverse()

    def forward(self, x: Array) -> Array:
        """F x."""
        return x if self._steps is None else _times(self._steps, x)

    def adjoint(self, z: Array) -> Array:
        """Fᴴ z."""
        return z if self._steps is None else _times(self._steps.T, z)

    def product(self, d: Array | float = 1.0) -> Map:
        """v ↦ R v."""
        if self._given is not None:
            return self._given.dot
        return lambda v: self.adjoint(d * self.forward(v))

    def sparse(self, d: Array | None = None) -> Any:
        """R itself, unless it is diagonal."""
        return self._given if self._steps is None else (root := self.root(d)).T @ root

    def root(self, d: Array | None = None) -> Any:
        """A sparse S with SᴴS = R."""
        if self._given is not None:
            return cholesky_factor(self._given)
        eye = scipy.sparse.eye_array
        steps = eye(self._size) if self._steps is None else self._steps
        if self._steps is not None and self._slices > 1:
            steps = scipy.sparse.kron(steps, eye(self._slices), format="csr")
        return steps if d is None else scipy.sparse.diags_array(np.sqrt(d)) @ steps

    def inverse(self, d: Array | None = None, shift: float = 0.0) -> Map:
        """v ↦ (R + shift I)⁻¹ v."""
        return self._plain_inverse if d is None and not shift else self._factorize(d, shift)

    @cached_property
    def typical(self) -> float:
        """The size of R's entries, which a weight must allow for."""
        return 1.0 if self._given is None else float(self._given.diagonal().real.mean())

    @cached_property
    def least_eigenvalue(self) -> float:
        """Of R with D = I, by inverse iteration; halved, as that approaches it from above."""
        if self.is_diagonal:
            return 1.0
        v = np.random.default_rng(0).random(self._size)
        return 0.5 / largest_eigenvalue(self.inverse(), v, tolerance=0.0, max_iterations=12)

    @cached_property
    def _plain_inverse(self) -> Map:
        return self._factorize(None, 0.0)

    def _factorize(self, d: Array | None, shift: float) -> Map:
        if self._given is not None:
            return cholesky(self._given, shift)
        steps = self._steps
        if steps is None:
            factor = 1 / ((1.0 if d is None else d) + shift)
            return lambda v: factor * v

        def factorize(w: Array) -> Map:
            if self._board:
                return self._board.factorize(w, shift)
            return cholesky(steps.T @ steps.multiply(w[:, None]), shift)

        if d is None:
            solves = [factorize(np.ones(steps.shape[0]))] * self._slices
        else:
            solves = [factorize(w) for w in d.reshape(-1, self._slices).T]

        def solve(v: Array) -> Array:
            planes = v.reshape(-1, self._slices).T
            return np.stack([f(plane) for f, plane in zip(solves, planes, strict=True)], 1).ravel()

        return solve


def _equal(a: Any, b: Any) -> bool:
    return a.shape == b.shape and not (a != b).nnz


def _times(matrix: Any, v: Array) -> Array:
    """A real matrix times each slice of v, with its real and imaginary parts as columns too."""
    v = np.ascontiguousarray(v, np.result_type(v, float))
    return (matrix @ v.view(float).reshape(matrix.shape[1], -1)).ravel().view(v.dtype)


def _hermitian(given: Any, size: int) -> Any:
    if tuple(np.shape(given)) != (size, size):
        raise InputError(
            f"The regularization matrix has shape {np.shape(given)}, for {size} unknowns. "
            f"Give a {size} × {size} matrix."
        )
    import pylops

    if isinstance(given, pylops.LinearOperator):
        if size > _MOST_DENSE:
            raise InputError(
                f"A regularization operator is limited to {_MOST_DENSE:,} unknowns. Give it as a "
                "SciPy sparse matrix."
            )
        given = given.todense()
    matrix = scipy.sparse.csr_array(given)
    matrix = matrix.astype(np.result_type(matrix.dtype, float))
    if not np.isfinite(matrix.data).all() or (
        abs(matrix - matrix.conj().T).max() > 1e-10 * abs(matrix).max()
    ):
        raise not_definite()
    return matrix
