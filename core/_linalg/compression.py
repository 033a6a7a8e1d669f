"""A separable problem, or a sum of such, restated in the numerical range of its kernels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy.linalg

from .._base.types import Array
from .._data.problem import Problem
from ..operators._kronecker import Terms, multiply_axes
from .low_rank import Factoring, LowRank, axis_kernels, distinct, factorize, ranks_for, split_terms
from .rows import Capacitance, Rows

# Terms below this share of the largest are rounding.
_DEEPEST = 1e-14


@dataclass(frozen=True, eq=False)
class Compression:
    """‖Kx − y‖² ≈ ‖Fx − `data`‖² + `outside`, where F = QᵀK is the Kronecker product of `factors`.

    Q is the Kronecker product of `bases`, whose columns are orthonormal. All vectors are flat.
    Where K is a sum, so is F: `factors` is then empty, and `terms` holds those of each product.
    """

    bases: tuple[Array, ...]
    factors: tuple[Array, ...]
    data: Array
    outside: float
    _rows: Rows = field(repr=False)

    @property
    def ranks(self) -> tuple[int, ...]:
        return self._rows.dimsd

    @property
    def terms(self) -> Terms:
        return self._rows.terms

    @property
    def norm(self) -> float:
        """The length of the longest row of F: about the largest singular value."""
        return float(self._rows.sizes.max())

    def forward(self, x: Array) -> Array:
        return self._rows.forward(x)

    def adjoint(self, u: Array) -> Array:
        return self._rows.adjoint(u)

    def solve(self, w: Array, b: Array) -> Array:
        """Nearly (I + F diag(w) Fᵀ)⁻¹ b."""
        return self._inverse(w)(b)

    def _inverse(self, w: Array) -> Callable[..., Array]:
        """A function that nearly applies (I + F diag(w) Fᵀ)⁻¹, by one block Gauss–Seidel sweep.

        On the rows that w hardly reaches the matrix is taken as I. The others, which are what
        makes it ill-conditioned, are solved exactly. With `rough`, it leaves out the coupling of
        the two kinds of row, which is most of its cost.
        """
        kept, matrix = self._rows.weighted_gram(w)
        inner = Capacitance(matrix)

        def apply(b: Array, rough: bool = False) -> Array:
            u, right = b.copy(), b[kept]
            if 0 < len(kept) < len(b) and not rough:
                u[kept] = 0.0
                right -= self.forward(w * self.adjoint(u))[kept]
            u[kept] = inner.solve(right)
            return u

        return apply

    def freedom(self, w: Array) -> float:
        """The trace of M (I + M)⁻¹, with M = F diag(w) Fᵀ."""
        kept, matrix = self._rows.weighted_gram(w)
        return Capacitance(matrix).freedom + float(np.delete(self._rows.diagonal(w), kept).sum())


def compress(
    problem: Problem,
    factorization: Factoring | None = None,
    rank: int | Sequence[int] | None = None,
    threshold: float = 0.0,
) -> Compression:
    """Project a real problem that has `terms` on the ranges of its kernels, as cut by `factorize`.

    Where `threshold` lies below the factorization's resolution, what it left of each kernel is
    factored once more.
    """

    def of_kernels() -> tuple[tuple[Array, ...], Rows]:
        kernels, pairs = axis_kernels(problem), first_pass()
        if factorization and max(threshold, _DEEPEST) < factorization.resolution:
            limits = ranks_for(rank, len(kernels))
            pairs = [
                _deepened(kernel, *pair, factorization, limit, threshold)
                for kernel, pair, limit in zip(kernels, pairs, limits, strict=True)
            ]
        bases, factors = zip(*pairs, strict=True)
        return bases, Rows(split_terms(problem, factors))

    def first_pass() -> list[tuple[Array, Array]]:
        depth = max(threshold, factorization.resolution) if factorization else threshold
        method, kernels = distinct(factorization, depth), axis_kernels(problem)
        return problem.remember(
            ("first pass", method, ranks, depth),
            lambda: list(map(_orthonormal, kernels, factorize(problem, method, rank, depth))),
        )

    def of_data() -> Compression:
        bases, rows = problem.remember(key, of_kernels)
        factors = tuple(rows.terms[0]) if len(rows.terms) == 1 else ()
        y = problem.data.ravel()
        data = multiply_axes([basis.T for basis in bases], y)
        return Compression(bases, factors, data, max(float(y @ y - data @ data), 0.0), rows)

    factorization = distinct(factorization, threshold)
    ranks = tuple(rank) if isinstance(rank, Sequence) else rank
    key = ("compress", factorization, ranks, threshold)
    return problem.remember(key, of_data, per_data=True)


def _orthonormal(kernel: Array, part: LowRank) -> tuple[Array, Array]:
    """Q and QᵀK."""
    basis = _basis(kernel, part)
    return basis, part.right if part.left is not None else basis.T @ kernel


def _deepened(
    kernel: Array,
    basis: Array,
    right: Array,
    factorization: Factoring,
    rank: int | None,
    threshold: float,
) -> tuple[Array, Array]:
    """Q and QᵀK, with the terms of what they leave of the kernel."""
    room = min(*kernel.shape, rank or len(kernel)) - len(right)
    if room <= 0:
        return basis, right
    rest = (right.T @ basis.T).T if kernel.flags.f_contiguous else basis @ right
    np.subtract(kernel, rest, out=rest)
    floor = max(threshold, _DEEPEST) * np.linalg.norm(right) / (np.linalg.norm(rest) or np.nan)
    if not floor < 1:
        return basis, right
    more = factorization.factor(rest, room, max(floor, factorization.resolution))
    rough = _basis(rest, more)
    overlap = basis.T @ rough
    if np.linalg.norm(overlap) > 0.5:
        basis = scipy.linalg.qr(np.hstack([basis, rough]), mode="economic")[0]
        return basis, basis.T @ kernel
    added = _orthonormalized(rough - basis @ overlap)
    return np.hstack([basis, added]), np.vstack([right, added.T @ kernel])


def _basis(kernel: Array, part: LowRank) -> Array:
    """`left`, or else K `right`⁺, whose rounding errors one Cholesky QR removes."""
    if part.left is not None:
        return part.left
    q, r = scipy.linalg.qr(part.right.T, mode="economic", check_finite=False)
    inverse, singular = scipy.linalg.lapack.dtrtri(r)
    return _orthonormalized(kernel @ (q if singular else q @ inverse.T))


def _orthonormalized(rough: Array) -> Array:
    gram = rough.T @ rough
    if np.abs(gram - np.eye(len(gram))).sum(axis=0).max() > 0.9:
        return scipy.linalg.qr(rough, mode="economic", check_finite=False)[0]
    return rough @ scipy.linalg.lapack.dtrtri(scipy.linalg.cholesky(gram, check_finite=False))[0]
