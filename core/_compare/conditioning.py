"""The spectrum of a Newton matrix A, alone and with a preconditioner P, on the free bins."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._base.types import Array
from .._data.problem import Problem
from .._linalg.dot_test import random_vector
from .._linalg.pcg import pcg
from .._linalg.preconditioner import LowRankPreconditioner
from .._plugins.newton import NewtonSystem

Map = Callable[[Array], Array]
#: With more free bins than this, the matrix is not formed.
MOST_DENSE = 1200
_LANCZOS_STEPS, _INVERSE_STEPS = 250, 30
_HISTORY_STEPS, _HISTORY_DEPTH = 200, 1e-10


@dataclass(frozen=True, eq=False)
class Conditioning:
    """`before` and `after` hold the eigenvalues of A and of PA, from the largest down.

    If they are `estimated`, they are a few Ritz values, which lie inside the true range.
    `residuals` are those of preconditioned conjugate gradients, relative to the first.
    """

    before: Array
    after: Array
    residuals: Array
    estimated: bool


def conditioning(system: NewtonSystem, apply: Map, shared: Problem | None = None) -> Conditioning:
    """`shared` is a problem with the system's operator, which keeps KᴴK for other runs."""
    problem, estimated = system.problem, int(system.free.sum()) > MOST_DENSE
    start = system.free * random_vector(np.random.default_rng(0), problem.size, problem.is_complex)
    if estimated:
        before, after = _estimates(system, apply, start)
    else:
        before, after = _dense(system, apply, start, shared or problem)
    return Conditioning(before, after, _history(system, apply, start), estimated)


def _dense(system: NewtonSystem, apply: Map, start: Array, shared: Problem) -> tuple[Array, Array]:
    """With A = LLᴴ, PA has the eigenvalues of LᴴPL.

    Empty bins put 10²⁰ and more on the diagonal, beside which the small eigenvalues would be lost
    to rounding. So those are taken from the inverse of L, which keeps them.
    """
    free = np.flatnonzero(system.free)

    def on_free(function: Map, columns: Array) -> Array:
        whole = np.zeros((len(free), len(start)), np.result_type(start, columns))
        whole[:, free] = columns.T
        return np.array([function(column)[free] for column in whole]).T

    identity = np.eye(len(free))
    form = functools.partial(on_free, shared.normal, identity)
    gram = shared.remember("dense normal matrix", form) if system.free.all() else form()
    matrix = gram + np.diag(system.diagonal[free])
    if system.penalty is not None:
        matrix = matrix + on_free(lambda column: system.penalty @ column, identity)
    lower = scipy.linalg.cholesky(matrix, lower=True)
    inverse = scipy.linalg.solve_triangular(lower, identity, lower=True)
    large = scipy.linalg.svdvals(lower) ** 2
    with np.errstate(divide="ignore"):
        small = scipy.linalg.svdvals(inverse)[::-1] ** -2.0
    before = np.where(large > np.sqrt(large[0] * small[-1]), large, small)
    preconditioned = on_free(apply, lower)
    # Without any preconditioning, the same rounding would spoil these.
    if np.array_equal(preconditioned, lower):
        return before, before
    return before, np.abs(scipy.linalg.eigvalsh(lower.conj().T @ preconditioned))[::-1]


def _estimates(system: NewtonSystem, apply: Map, start: Array) -> tuple[Array, Array]:
    """Lanczos finds the large eigenvalues of A, and on A⁻¹ the small ones."""
    problem, large = system.problem, _ritz(system, np.copy, start, _INVERSE_STEPS)
    is_even = (system.diagonal == system.diagonal[0]).all()
    if problem.data.size < problem.size and system.penalty is None and is_even:
        small = system.diagonal[:1]  # KᴴK is singular, and only shifted.
    else:
        near = apply
        if not problem.is_complex:
            near = LowRankPreconditioner(problem, system.diagonal, system.penalty)

        def inverse(r: Array) -> Array:
            return pcg(system, r, near, tolerance=1e-8, max_iterations=200)[0]

        small = 1 / _ritz(inverse, np.copy, start, _INVERSE_STEPS)[::-1]
    middle = np.sqrt(large[0] * small[-1])
    before = np.r_[large[large > middle], small[small <= middle]]
    if np.array_equal(apply(start), start):
        return before, before
    # A start that the diagonal does not favour reaches the stiff bins and the soft ones alike.
    evened = start * np.sqrt(np.where(system.free, system.diagonal, 0.0) + before[-1])
    return before, _ritz(system, apply, evened, _LANCZOS_STEPS)


def _ritz(matrix: Map, apply: Map, start: Array, steps: int) -> Array:
    """The positive Ritz values of PA, from the largest down.

    The vectors r and z = Pr are kept orthonormal as pairs, rᵢᴴzⱼ = δᵢⱼ, against all earlier ones.
    """
    rs, zs = np.zeros((2, steps, len(start)), start.dtype)
    diagonal: list[float] = []
    beside, r = [], start
    for k in range(steps):
        z = apply(r)
        square = float(np.vdot(r, z).real)
        if not square > (1e-20 * max(diagonal) ** 2 if k else 0.0):
            break
        beside.append(square**0.5)
        rs[k], zs[k] = r / beside[-1], z / beside[-1]
        r = matrix(zs[k])
        diagonal.append(float(np.vdot(zs[k], r).real))
        for _ in range(2):
            r = r - (zs[: k + 1] @ r.conj()).conj() @ rs[: k + 1]
    values = scipy.linalg.eigvalsh_tridiagonal(np.array(diagonal), np.array(beside[1:]))[::-1]
    return values[values > 0]


def _history(system: NewtonSystem, apply: Map, start: Array) -> Array:
    """Each iteration shows its residual to the preconditioner. The right side is A times noise
    in the measure of the diagonal, so that it is the same for every preconditioner.
    """
    scales = np.sqrt(np.where(system.free, system.diagonal, 0.0) + system.problem.norm**2)
    sizes: list[float] = []

    def watched(r: Array) -> Array:
        sizes.append(float(np.linalg.norm(r / scales)))
        return apply(r)

    b = system(start / scales)
    x, _ = pcg(system, b, watched, tolerance=_HISTORY_DEPTH, max_iterations=_HISTORY_STEPS)
    return np.array([*sizes, np.linalg.norm((b - system(x)) / scales)]) / sizes[0]
