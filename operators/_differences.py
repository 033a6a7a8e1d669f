"""First and second differences on a grid."""

import math
from collections.abc import Sequence
from typing import Any

import scipy.sparse
from numpy.typing import DTypeLike, NDArray
from pylops import LinearOperator

_STENCILS = {1: {0: 1.0, 1: -1.0}, 2: {-1: 1.0, 0: -2.0, 1: 1.0}}


class Differences(LinearOperator):
    """The differences along each of `axes`, stacked.

    Parameters
    ----------
    dims
        Shape of the grid.
    order
        1 for x[i] − x[i+1], 2 for x[i−1] − 2 x[i] + x[i+1].
    axes
        All, unless given.

    Notes
    -----
    x is zero beyond the grid (a Dirichlet boundary), so DᵀD is positive definite and no corner
    goes unpenalized. `blocks` holds the square sparse matrix of each axis and `matrix` their
    stack; the sum of the second-order blocks is the Laplacian.
    """

    def __init__(
        self,
        dims: Sequence[int],
        order: int = 1,
        axes: Sequence[int] | None = None,
        dtype: DTypeLike = "float64",
    ) -> None:
        if order not in _STENCILS:
            raise ValueError(f"order must be 1 or 2, not {order}")
        along = range(len(dims)) if axes is None else [axis % len(dims) for axis in axes]
        self.blocks = tuple(_block(tuple(dims), axis, order) for axis in along)
        self.matrix = scipy.sparse.vstack(self.blocks, format="csr")
        self._transposed = self.matrix.T.tocsr()
        super().__init__(dtype=dtype, dims=tuple(dims), dimsd=(len(self.blocks), *dims))

    def _matvec(self, x: NDArray[Any]) -> NDArray[Any]:
        return self.matrix @ x.ravel()

    def _rmatvec(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._transposed @ y.ravel()


def _block(dims: tuple[int, ...], axis: int, order: int) -> scipy.sparse.csr_array:
    eye = scipy.sparse.eye_array
    line = sum(value * eye(dims[axis], k=offset) for offset, value in _STENCILS[order].items())
    before, after = eye(math.prod(dims[:axis])), eye(math.prod(dims[axis + 1 :]))
    return scipy.sparse.kron(scipy.sparse.kron(before, line, "csr"), after, "csr")
