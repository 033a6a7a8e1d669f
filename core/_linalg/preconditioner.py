"""The low-rank preconditioner of Newton systems."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy

from .._base.types import Array
from .._data.problem import Problem
from .banded import BandedCholesky
from .low_rank import GRAM_DEPTH, Factoring, factorize, ranks_for, split_terms
from .rows import Capacitance, Rows
from .sketch import sketch

# A bin whose own curvature is this many times the penalty's is cut loose from its neighbours.
_STIFF = 1e3
_ROWS_AT_ONCE = 48
_NEGLIGIBLE = 0.05


class LowRankPreconditioner:
    """Call it with r for (FᵀF + B)⁻¹ r, where FᵀF ≈ KᵀK and B = diag(`diagonal`) + `penalty`.

    By the matrix inversion lemma that is A − A Fᵀ (I + M)⁻¹ F A, with A = B⁻¹ and M = F A Fᵀ:
    Chouzenoux et al., "Efficient Maximum Entropy Reconstruction of Nuclear Magnetic Resonance T1-T2
    Spectra", eq. 22 and 27.

    Parameters
    ----------
    problem
        A real problem. For a separable one F is the Kronecker product of the kernels' factors,
        and for a `SeparableSum` a sum of such. Any other is probed with random vectors, and
        `factorization` is not used.
    diagonal
        Flat. Where it is infinite the bin is held fixed: the answer there is zero.
    penalty
        A sparse symmetric matrix with a narrow band. B must be positive definite.
    rank
        The most terms of each kernel: one number, or one each. With 0 this is B⁻¹. Terms too weak
        to matter beside B are always left out, so no limit is needed.
    """

    def __init__(
        self,
        problem: Problem,
        diagonal: Array,
        penalty: Any = None,
        *,
        factorization: Factoring | None = None,
        rank: int | Sequence[int] | None = None,
    ) -> None:
        ranks = ranks_for(rank, len(problem.terms[0] if problem.terms else problem.shape))
        rows, rest = problem.remember(
            ("preconditioner", factorization, ranks), lambda: _rows(problem, factorization, ranks)
        )
        diagonal = diagonal + rest
        gram, self._apply = (
            _diagonal(rows, 1 / diagonal) if penalty is None else _banded(rows, diagonal, penalty)
        )
        self._inner = Capacitance(gram)

    def __call__(self, r: Array) -> Array:
        return self._apply(r, self._inner.solve)

    @property
    def freedom(self) -> float:
        """The trace of F (FᵀF + B)⁻¹ Fᵀ: the degrees of freedom of a fit with this Hessian."""
        return self._inner.freedom


_Woodbury = tuple[Array, Callable[[Array, Callable[[Array], Array]], Array]]


def _rows(
    problem: Problem, factorization: Factoring | None, ranks: tuple[int | None, ...]
) -> tuple[Rows, Array | float]:
    if 0 in ranks:
        return Rows([[np.zeros((1, size)) for size in problem.shape]]), 0.0
    if problem.terms is not None:
        limits = [rank for rank in ranks if rank is not None] or None
        parts = factorize(problem, factorization, limits, GRAM_DEPTH)
        return Rows(split_terms(problem, [part.right for part in parts])), 0.0
    factor, rest = sketch(problem)
    return Rows([[factor[: None if None in ranks else np.prod(np.array(ranks))]]]), rest


def _diagonal(rows: Rows, w: Array) -> _Woodbury:
    """M and the Woodbury identity for A = diag(w), with F kept factored."""
    kept, gram = rows.weighted_gram(w)
    if not len(kept):
        return gram, lambda r, inner: w * r
    cut, kept = rows.trimmed(kept)

    def apply(r: Array, inner: Callable[[Array], Array]) -> Array:
        image = cut.forward(w * r)
        u = np.zeros_like(image)
        u[kept] = inner(image[kept])
        return w * (r - cut.adjoint(u))

    return gram, apply


def _banded(rows: Rows, diagonal: Array, penalty: Any) -> _Woodbury:
    """M and the Woodbury identity for B = C Cᵀ, through G = C⁻¹Fᵀ."""
    penalty = scipy.sparse.csr_array(penalty)
    own = penalty.diagonal()
    coupled = np.flatnonzero(diagonal < _STIFF * own)
    loose = np.flatnonzero((diagonal >= _STIFF * own) & np.isfinite(diagonal))
    bins, count = np.concatenate([coupled, loose]), len(coupled)
    shift = scipy.sparse.diags_array(diagonal[coupled], shape=(count, count))
    band = BandedCholesky(penalty[coupled][:, coupled] + shift)
    scales = (diagonal + own)[loose] ** -0.5

    def lower(b: Array) -> Array:
        return np.concatenate([band.lower(b[:count]), (scales * b[count:].T).T])

    columns = []
    for first in range(0, len(rows.order), _ROWS_AT_ONCE):
        chosen = rows.order[first : first + _ROWS_AT_ONCE]
        block = lower(rows.entries(chosen, bins))
        strengths = np.einsum("ij,ij->j", block, block)
        columns.append(block[:, strengths > _NEGLIGIBLE])
        if strengths[len(chosen) // 2 :].max() <= _NEGLIGIBLE:
            break
    g = np.hstack(columns)

    def apply(r: Array, inner: Callable[[Array], Array]) -> Array:
        half = lower(r[bins])
        half -= g @ inner(half @ g)
        x = np.zeros_like(r)
        x[coupled], x[loose] = band.upper(half[:count]), scales * half[count:]
        return x

    return g.T @ g, apply
