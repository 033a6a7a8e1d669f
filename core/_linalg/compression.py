"""A separable problem, restated in the numerical range of its kernels."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy.linalg

from .._base.types import Array
from .._data.problem import Problem
from ..operators._separable import multiply_axes
from .low_rank import Factoring, LowRank, factorize, ranks_for
from .weighted_gram import WeightedGram

# A row that adds less than this to the diagonal of I + F W Fᵀ is left out of the Newton matrix.
_NEGLIGIBLE = 1e-2
_MAX_NEWTON_ROWS = 6000


@dataclass(frozen=True, eq=False)
class Compression:
    """‖Kx − y‖² ≈ ‖Fx − `data`‖² + `outside`, where F = QᵀK is the Kronecker product of `factors`.

    Q is the Kronecker product of `bases`, whose columns are orthonormal. All vectors are flat.
    """

    bases: tuple[Array, ...]
    factors: tuple[Array, ...]
    data: Array
    outside: float
    _rows: _Rows = field(repr=False)

    @property
    def ranks(self) -> tuple[int, ...]:
        return tuple(len(factor) for factor in self.factors)

    @property
    def norm(self) -> float:
        """The length of the longest row of F: about the largest singular value."""
        return float(self._rows.sizes.max())

    def forward(self, x: Array) -> Array:
        return multiply_axes(self.factors, x)

    def adjoint(self, u: Array) -> Array:
        return multiply_axes([factor.T for factor in self.factors], u)

    def solve(self, w: Array, b: Array) -> Array:
        """Nearly (I + F diag(w) Fᵀ)⁻¹ b."""
        return self._inverse(w)(b)

    def _inverse(self, w: Array) -> Callable[[Array], Array]:
        """A function that nearly applies (I + F diag(w) Fᵀ)⁻¹, by one block Gauss–Seidel sweep.

        On the rows that w hardly reaches the matrix is taken as I. The others, which are what
        makes it ill-conditioned, are solved exactly.
        """
        kept, matrix = self._rows.gram(w)
        if not len(kept):
            return np.copy
        lower = _shifted_cholesky(matrix)

        def apply(b: Array) -> Array:
            u = b.copy()
            u[kept] = 0.0
            coupling = self.forward(w * self.adjoint(u))[kept] if len(kept) < len(b) else 0.0
            u[kept] = scipy.linalg.lapack.dpotrs(lower, b[kept] - coupling, lower=True)[0]
            return u

        return apply

    def freedom(self, w: Array) -> float:
        """The trace of M (I + M)⁻¹, with M = F diag(w) Fᵀ."""
        kept, matrix = self._rows.gram(w)
        rest = np.delete(self._rows.diagonal(w), kept).sum()
        if not len(kept):
            return float(rest)
        root = np.tril(scipy.linalg.lapack.dtrtri(_shifted_cholesky(matrix), lower=True)[0])
        return float(len(kept) - np.vdot(root, root) + rest)


class _Rows:
    """The rows of F from the longest down, and F diag(w) Fᵀ on as many as w needs."""

    def __init__(self, factors: Sequence[Array]) -> None:
        self.factors = factors
        self.squares = [factor**2 for factor in factors]
        lengths = [np.sqrt(square.sum(axis=1)) for square in self.squares]
        self.sizes = functools.reduce(np.multiply.outer, lengths).ravel()
        self.order = np.argsort(-self.sizes, kind="stable")
        self._grams: dict[int, WeightedGram] = {}

    def diagonal(self, w: Array) -> Array:
        return multiply_axes(self.squares, w)

    def gram(self, w: Array) -> tuple[Array, Array]:
        needed = np.flatnonzero(self.diagonal(w)[self.order] > _NEGLIGIBLE)
        if not len(needed):
            return needed, np.empty((0, 0))
        # Rounding the count up lets neighbouring iterations share their index tables.
        count = int(needed[-1]) + 1
        step = max(8, 1 << max(count.bit_length() - 4, 0))
        kept = self.order[: min(-(-count // step) * step, _MAX_NEWTON_ROWS)]
        if len(kept) not in self._grams:
            if len(kept) > 512:
                self._grams.clear()
            self._grams[len(kept)] = WeightedGram(self.factors, kept)
        return kept, self._grams[len(kept)](w)


def _shifted_cholesky(matrix: Array) -> Array:
    """The lower factor of I + matrix, for one that is positive semi-definite but for rounding."""
    diagonal = matrix.diagonal() + 1.0
    for safety in (0.0, 1e-14, 1e-12, 1e-10, 1e-6, 1.0):
        matrix.flat[:: len(matrix) + 1] = diagonal * (1 + safety)
        lower, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True, clean=False)
        if not failed:
            break
    return lower


def compress(
    problem: Problem,
    factorization: Factoring | None = None,
    rank: int | Sequence[int] | None = None,
    threshold: float = 0.0,
) -> Compression:
    """Project a real, separable problem on the ranges of its kernels, as cut by `factorize`.

    Where `threshold` lies below the factorization's resolution, what it left of each kernel is
    factored once more.
    """

    def of_kernels() -> tuple[tuple[Array, ...], tuple[Array, ...], _Rows]:
        parts = factorize(problem, factorization, rank, threshold)
        limits = ranks_for(rank, len(parts))
        pairs = [
            _orthonormal(kernel, part, factorization, limit, threshold)
            for kernel, part, limit in zip(problem.factors or (), parts, limits, strict=True)
        ]
        bases, factors = zip(*pairs, strict=True)
        return bases, factors, _Rows(factors)

    def of_data() -> Compression:
        bases, factors, rows = problem.remember(key, of_kernels)
        y = problem.data.ravel()
        data = multiply_axes([basis.T for basis in bases], y)
        return Compression(bases, factors, data, max(float(y @ y - data @ data), 0.0), rows)

    key = (
        "compress",
        factorization,
        tuple(rank) if isinstance(rank, Sequence) else rank,
        threshold,
    )
    return problem.remember(key, of_data, per_data=True)


def _orthonormal(
    kernel: Array,
    part: LowRank,
    factorization: Factoring | None,
    rank: int | None,
    threshold: float,
) -> tuple[Array, Array]:
    """Q and QᵀK."""
    basis = _basis(kernel, part)
    right = part.right if part.left is not None else basis.T @ kernel
    room = min(*kernel.shape, rank or len(kernel)) - len(right)
    if factorization is None or room <= 0 or max(threshold, 1e-14) >= factorization.resolution:
        return basis, right
    rest = kernel - basis @ right
    floor = max(threshold, 1e-14) * np.linalg.norm(right) / (np.linalg.norm(rest) or np.nan)
    if not floor < 1:
        return basis, right
    more = factorization.factor(rest, room, max(floor, factorization.resolution))
    basis = scipy.linalg.qr(np.hstack([basis, _basis(rest, more)]), mode="economic")[0]
    return basis, basis.T @ kernel


def _basis(kernel: Array, part: LowRank) -> Array:
    """`left`, or else K `right`⁺, whose rounding errors one Cholesky QR removes."""
    if part.left is not None:
        return part.left
    q, r = scipy.linalg.qr(part.right.T, mode="economic", check_finite=False)
    inverse, singular = scipy.linalg.lapack.dtrtri(r)
    rough = kernel @ (q if singular else q @ inverse.T)
    gram = rough.T @ rough
    if np.abs(gram - np.eye(len(gram))).sum(axis=0).max() > 0.9:
        return scipy.linalg.qr(rough, mode="economic", check_finite=False)[0]
    return rough @ scipy.linalg.lapack.dtrtri(scipy.linalg.cholesky(gram, check_finite=False))[0]
