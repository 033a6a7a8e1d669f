"""Solves with sparse positive definite matrices, for real or complex right sides."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from unspin.sdk import Array, InputError

Map = Callable[[Array], Array]


class Chequerboard:
    """Factorizes FᴴDF + shift I, where F is the first differences on a grid of rows and columns.

    No two white squares of a chequerboard touch, so they are eliminated at once. That leaves a
    banded matrix of half the size, which LAPACK factorizes several times faster than SuperLU.
    """

    def __init__(self, rows: int, columns: int) -> None:
        self._shape = (rows, columns)
        index = np.arange(rows * columns).reshape(self._shape)
        is_white = ((index // columns + index % columns) % 2 == 0).ravel()
        self._white, self._black = np.flatnonzero(is_white), np.flatnonzero(~is_white)
        rank = np.where(is_white, np.cumsum(is_white), np.cumsum(~is_white)) - 1
        # For each white square and each of its four sides: the neighbour, and the row of F between.
        padded = np.pad(index, 1, constant_values=-1)
        sides = (padded[:-2, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:], padded[2:, 1:-1])
        links = (index - columns, index - 1 + index.size, index + index.size, index)
        beside, link = (np.stack(a, -1).reshape(-1, 4)[self._white] for a in (sides, links))
        self._inside = beside >= 0
        self._links = link * self._inside
        # A side at the border has no weight, and stands for any neighbour that does exist.
        self._beside = rank[np.where(self._inside, beside, beside.max(axis=1, keepdims=True))]
        self._pairs = np.triu_indices(4)
        one, other = (self._beside[:, side] for side in self._pairs)
        self._band = int(np.abs(one - other).max()) + 1
        self._slots = (np.minimum(one, other) * self._band + np.abs(one - other)).ravel()

    def factorize(self, d: Array, shift: float) -> Map:
        """With a shift the inverse is only a preconditioner, and is kept in single precision."""
        white, black, count = self._white, self._black, len(self._black)
        down, across = d.reshape(2, *self._shape)
        diagonal = down + across + shift
        diagonal[1:] += down[:-1]
        diagonal[:, 1:] += across[:, :-1]
        pivots, weights = diagonal.ravel()[white, None], d[self._links] * self._inside
        fill = -(weights / pivots)[:, self._pairs[0]] * weights[:, self._pairs[1]]
        band = np.bincount(self._slots, fill.ravel(), count * self._band).reshape(count, -1).T
        band[0] += diagonal.ravel()[black]
        factor, failed = scipy.linalg.lapack.dpbtrf(band, lower=True, overwrite_ab=True)
        if failed:
            raise InputError("The weights of IRLS span too wide a range. Raise p or the tolerance.")
        starts = np.arange(0, weights.size + 1, 4)
        ties = scipy.sparse.csr_array(
            ((weights / pivots).ravel(), self._beside.ravel(), starts), (len(white), count)
        )
        scale, transposed = diagonal.max(), ties.T
        factor = (factor / np.sqrt(scale)).astype(np.float32 if shift else float)
        substitute = scipy.linalg.get_lapack_funcs("pbtrs", [factor])

        def solve(v: Array) -> Array:
            v = np.ascontiguousarray(v, np.result_type(v, float))
            b = v.view(float).reshape(len(v), -1)
            x = np.empty_like(b)
            right = b[black] + transposed @ b[white]
            top = np.abs(right).max() or 1.0
            x[black] = substitute(factor, right / top, lower=True)[0]
            x[black] *= top / scale
            x[white] = b[white] / pivots + ties @ x[black]
            return x.ravel().view(v.dtype)

        return solve


def _factorized(matrix: Any, shift: float) -> Any:
    """Without pivoting, SuperLU's factors are Cholesky's, and its pivots show definiteness."""
    from scipy.sparse.linalg import splu

    shifted = (matrix + shift * scipy.sparse.eye_array(matrix.shape[0])).tocsc()
    try:
        lu = splu(shifted, "MMD_AT_PLUS_A", 0, 4, 4, {"SymmetricMode": True})
    except RuntimeError:
        raise not_definite() from None
    least = 1e-14 * np.abs(shifted.diagonal())[np.argsort(lu.perm_c)]
    if not np.array_equal(lu.perm_r, lu.perm_c) or not (lu.U.diagonal().real > least).all():
        raise not_definite()
    return lu


def cholesky_factor(matrix: Any) -> Any:
    """A sparse S with SᴴS = `matrix`."""
    lu = _factorized(matrix, 0.0)
    return (scipy.sparse.diags_array(lu.U.diagonal().real ** -0.5) @ lu.U).tocsc()[:, lu.perm_c]


def cholesky(matrix: Any, shift: float) -> Map:
    lu, kind = _factorized(matrix, shift), matrix.dtype

    def solve(v: Array) -> Array:
        if kind.kind == "c" or not np.iscomplexobj(v):
            return lu.solve(v.astype(kind))
        parts = lu.solve(np.stack([v.real, v.imag]).T)
        return parts[:, 0] + 1j * parts[:, 1]

    return solve


def not_definite() -> InputError:
    return InputError(
        "The regularization matrix is not positive definite. Give a symmetric (Hermitian) matrix "
        "whose eigenvalues are all above 0."
    )
