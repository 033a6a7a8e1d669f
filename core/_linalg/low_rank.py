"""Low-rank factors of the kernels of a separable problem."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
import scipy.linalg

from .._base.errors import InputError
from .._base.types import Array
from .._data.problem import Problem
from ..operators._kronecker import Terms

#: Terms of a kernel below this share of its largest are lost to rounding in KᵀK.
GRAM_DEPTH = 3e-8


@dataclass(frozen=True, eq=False)
class LowRank:
    """K ≈ `left` @ `right`, with the rows of `right` in falling order of importance.

    `left` has orthonormal columns, so KᵀK ≈ `right`ᵀ `right`. A factorization that works on KᵀK
    may leave `left` out; it is derived when compression needs it.
    """

    right: Array
    left: Array | None = None

    @staticmethod
    def from_svd(kernel: Array) -> LowRank:
        """All terms of the singular value decomposition."""
        u, s, vt = scipy.linalg.svd(kernel, full_matrices=False, check_finite=False)
        return LowRank(s[:, None] * vt, u)

    @staticmethod
    def from_eig(kernel: Array, rank: int | None = None, threshold: float | None = None) -> LowRank:
        """The same from the smaller of KᵀK and KKᵀ: sooner, but only down to 3e-8 of the first.

        With a `threshold` it is `truncated`. A factorization whose `factor` is this very function
        shares its work with the analysis.
        """
        if kernel.shape[0] >= kernel.shape[1]:
            whole = _from_gram(kernel.T @ kernel)
        else:
            vectors = _falling_eigh(kernel @ kernel.T)[1]
            whole = LowRank(vectors.T @ kernel, vectors)
        return whole if threshold is None else whole.truncated(rank, threshold)

    def truncated(self, rank: int | None, threshold: float) -> LowRank:
        """The first terms: at most `rank`, up to the last above `threshold` times the largest."""
        sizes = np.linalg.norm(self.right, axis=1)
        above = np.flatnonzero(sizes > threshold * sizes.max(initial=0.0))
        kept = slice(min(above.max(initial=0) + 1, len(sizes) if rank is None else rank))
        return LowRank(self.right[kept], None if self.left is None else self.left[:, kept])


def _from_gram(gram: Array) -> LowRank:
    values, vectors = _falling_eigh(gram)
    return LowRank(np.sqrt(np.maximum(values[:, None], 0.0)) * vectors.T)


def _falling_eigh(gram: Array) -> tuple[Array, Array]:
    values, vectors = scipy.linalg.eigh(gram, driver="evd", check_finite=False)
    return values[::-1], np.ascontiguousarray(vectors[:, ::-1])


class Factoring(Hashable, Protocol):
    """What the algorithms need of a `Factorization` plugin."""

    resolution: ClassVar[float]

    def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank: ...


def factorize(
    problem: Problem,
    factorization: Factoring | None = None,
    rank: int | Sequence[int] | None = None,
    threshold: float = 0.0,
) -> tuple[LowRank, ...]:
    """Factor each kernel of a separable problem, once for all that share its operator.

    `rank` is one limit for every kernel, or one each. Without a `factorization`, the SVD is used.
    For a sum of separable terms, the kernel of an axis is those of all terms side by side.
    """
    kernels, factorization = axis_kernels(problem), distinct(factorization, threshold)
    ranks = ranks_for(rank, len(kernels))

    def factor(axis: int, limit: int | None) -> LowRank:
        kernel = kernels[axis]
        if factorization:
            return factorization.factor(kernel, limit, max(threshold, factorization.resolution))
        if threshold < GRAM_DEPTH:
            return LowRank.from_svd(kernel).truncated(limit, max(threshold, 1e-15))
        if not problem.is_complex and len(kernel) >= kernel.shape[1]:
            return _from_gram(_axis_gram(problem, axis)).truncated(limit, threshold)
        return LowRank.from_eig(kernel, limit, threshold)

    key = ("factorize", factorization, ranks, threshold)
    return problem.remember(key, lambda: tuple(map(factor, range(len(kernels)), ranks)))


def distinct(factorization: Factoring | None, threshold: float) -> Factoring | None:
    """None for one that would do just what is done without any, so that both share the work."""
    same = factorization is not None and factorization.factor is LowRank.from_eig
    return None if same and threshold >= GRAM_DEPTH else factorization


def axis_kernels(problem: Problem) -> Sequence[Array]:
    """For each axis the kernels of all terms side by side, whose range then serves every term."""
    terms = problem.terms
    if terms is None:
        raise InputError("A factorization needs a separable operator. Choose another solver.")
    if len(terms) == 1:
        return terms[0]

    def side_by_side() -> list[Array]:
        scaled = [
            list(map(np.multiply, *pair)) for pair in zip(terms, _shares(problem), strict=True)
        ]
        return [np.hstack(factors) for factors in zip(*scaled, strict=True)]

    return problem.remember("axis kernels", side_by_side)


def _axis_gram(problem: Problem, axis: int) -> Array:
    """That of one of the `axis_kernels`, from the products that the problem keeps anyway."""
    assert problem.kronecker
    gram = problem.kronecker.gram
    if problem.factors:
        return gram(axis)
    shares = list(enumerate(_shares(problem)[:, axis]))
    return np.block([[a * b * gram(axis, s, t) for t, b in shares] for s, a in shares])


def split_terms(problem: Problem, rights: Sequence[Array]) -> Terms:
    """The terms that the right factors of `axis_kernels` hold."""
    if problem.factors:
        return [rights]
    shares = _shares(problem)
    parts = zip(*(np.hsplit(right, len(shares)) for right in rights), strict=True)
    return [list(map(np.divide, *pair)) for pair in zip(parts, shares, strict=True)]


def _shares(problem: Problem) -> Array:
    """What gives each factor the size of its whole term, so that one cut is fair to all terms."""

    def shares() -> Array:
        norms = np.array([[np.linalg.norm(f) for f in term] for term in problem.terms or ()])
        sizes = norms.prod(axis=1, keepdims=True)
        return sizes / sizes.max() / norms

    return problem.remember("shares", shares)


def ranks_for(rank: int | Sequence[int] | None, count: int) -> tuple[int | None, ...]:
    ranks = tuple(rank) if isinstance(rank, Sequence) else (rank,)
    if len(ranks) not in (1, count):
        raise InputError(f"{len(ranks)} ranks were given for {count} axes. Give one, or one each.")
    return ranks * count if len(ranks) == 1 else ranks
