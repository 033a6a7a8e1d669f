"""A low-rank factor of an operator that is known only by its products."""

import numpy as np
import scipy.linalg

from .._base.types import Array
from .._data.problem import Problem

_BLOCK = 24
_DEPTH = 1e-8
_MOST_ROWS = 1200
_MOST_ENTRIES = 12_000_000


def sketch(problem: Problem) -> tuple[Array, Array]:
    """F and d with KᵀK ≈ FᵀF + diag(d), for a real K. d is zero unless F outgrew its room.

    Kᵀ is applied to random vectors until they bring up nothing new.
    """
    return problem.remember("sketch", lambda: _sketch(problem))


def _sketch(problem: Problem) -> tuple[Array, Array]:
    random, size = np.random.default_rng(0), problem.size
    room = max(min(_MOST_ROWS, _MOST_ENTRIES // size), _BLOCK)
    basis, rest = np.empty((0, size)), np.zeros(size)
    while len(basis) < size:
        probes = (random.standard_normal(problem.data.size) for _ in range(_BLOCK))
        block = np.array([problem.adjoint(probe) for probe in probes], float)
        for _ in range(2):
            block -= (block @ basis.T) @ basis
        _, sizes, directions = scipy.linalg.svd(block, full_matrices=False)
        fresh = directions[sizes > _DEPTH * problem.norm][: size - len(basis)]
        if len(basis) >= room and len(fresh):
            rest = np.mean(block**2, axis=0)
            break
        basis = np.vstack([basis, fresh - (fresh @ basis.T) @ basis])
        if len(fresh) < _BLOCK:
            break
    images = np.array([problem.normal(direction) for direction in basis])
    values, vectors = scipy.linalg.eigh(basis @ images.T)
    return (np.sqrt(np.maximum(values, 0.0)) * vectors).T[::-1] @ basis, rest
