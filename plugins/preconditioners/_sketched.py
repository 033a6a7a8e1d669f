"""The low-rank preconditioner for an operator that is known by its products, real or complex."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from unspin.sdk import Array, LowRank, NewtonSystem, Problem

from ..solvers.imaging._lp import gains

_USUAL_RANK, _OVERSAMPLING = 64, 1.5
_MOST_ENTRIES = 30_000_000
# Up to this many unknowns a factorization is given K's columns, and else as many random mixtures.
_MOST_COLUMNS = 2048
_DEPTH = 3e-8


def sketched(system: NewtonSystem) -> Callable[[Array], Array]:
    """(FᴴF + B + μI)⁻¹ by Woodbury's identity, where μI stands in for what F leaves of KᴴK."""
    if system.primal:
        return _dual(system.primal)
    problem, factor = system.problem, _factor(system)
    left = gains(problem)[0] - np.linalg.norm(factor) ** 2 / problem.size
    inverse = system.penalty_inverse(max(left, _DEPTH**2 * gains(problem)[0]))
    factor = factor * system.free
    pulled = _rows(inverse, factor.conj())
    sizes, vectors = scipy.linalg.eigh(factor @ pulled.T)
    half = (vectors / np.sqrt(1 + np.maximum(sizes, 0))).T @ pulled
    conjugate = half.conj()
    return lambda r: inverse(r) - (conjugate @ r) @ half


def _dual(primal: NewtonSystem) -> Callable[[Array], Array]:
    """For A = K B⁻¹Kᴴ + I: it brings the part of A within the range of K Fᴴ down to its least."""
    problem = primal.problem

    def ranges() -> tuple[Array, Array]:
        basis = scipy.linalg.orth(_rows(problem.forward, _factor(primal).conj()).T, 1e-6).T
        return basis, _rows(problem.adjoint, basis)

    basis, backs = problem.remember(("range", primal.factorization, primal.rank), ranges)
    if not len(basis):
        return np.copy
    sizes, vectors = scipy.linalg.eigh(backs.conj() @ _rows(primal.penalty_inverse(), backs).T)
    sizes = 1 + np.maximum(sizes, 0)
    middle = (vectors * (1 - sizes[0] / sizes)) @ vectors.conj().T
    return lambda r: r - (middle @ (basis @ r.conj()).conj()) @ basis


def _factor(system: NewtonSystem) -> Array:
    """F with FᴴF ≈ KᴴK, from the factorization of a sketch S = QᴴK.

    A factorization is given a real matrix: for a complex S, the one that acts on real and imaginary
    parts. It has each singular value twice, so twice the rank is asked for.
    """
    problem, factorization = system.problem, system.factorization
    rank = _USUAL_RANK if system.rank is None else int(np.prod(system.rank))
    rank = min(rank, _MOST_ENTRIES // max(problem.size, problem.data.size) // 2)

    def find() -> Array:
        if not rank:
            return np.zeros((0, problem.size))
        sketch = problem.remember(("sketch of", rank), lambda: _sketch(problem, rank))
        basis = None
        if problem.size > _MOST_COLUMNS:
            basis, upper = scipy.linalg.qr(sketch.conj().T, mode="economic")
            sketch = upper.conj().T
        real, parts = sketch, 1 + np.iscomplexobj(sketch)
        if parts == 2:
            real = np.block([[sketch.real, -sketch.imag], [sketch.imag, sketch.real]])
        if factorization:
            found = factorization.factor(real, parts * rank, max(_DEPTH, factorization.resolution))
        else:
            found = LowRank.from_eig(real).truncated(parts * rank, _DEPTH)
        right: Any = found.right
        if parts == 2:
            first, second = np.hsplit(right, 2)
            _, sizes, right = scipy.linalg.svd((first - 1j * second) / math.sqrt(2), False)
            right = (sizes[:, None] * right)[sizes > 1e-6 * sizes[0]]
        return right if basis is None else right @ basis.conj().T

    return problem.remember(("sketched factor", factorization, rank), find)


def _sketch(problem: Problem, rank: int) -> Array:
    """QᴴK, where Q spans K times random vectors after one step of subspace iteration."""
    count = min(math.ceil(_OVERSAMPLING * rank) + 10, problem.size, problem.data.size)
    rows = np.random.default_rng(0).standard_normal((count, problem.size))
    for product in (problem.normal, problem.forward):
        rows = scipy.linalg.qr(_rows(product, rows).T, mode="economic")[0].T
    return _rows(problem.adjoint, rows).conj()


def _rows(function: Callable[[Array], Array], rows: Array) -> Array:
    return np.array([function(row) for row in rows]) if len(rows) else rows
