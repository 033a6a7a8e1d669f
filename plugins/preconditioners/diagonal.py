import functools
from collections.abc import Callable

import numpy as np

from unspin.sdk import Array, NewtonSystem, Preconditioner, Problem

_PROBES = 32


class Jacobi(Preconditioner):
    """The inverse of the Newton matrix's diagonal."""

    name = "diagonal"
    accepts_complex = True

    def build(self, system: NewtonSystem) -> Callable[[Array], Array]:
        problem = system.problem
        diagonal = system.diagonal + problem.remember("columns", lambda: _column_squares(problem))
        if system.penalty is not None:
            diagonal = diagonal + system.penalty.diagonal().real
        return lambda r: r / diagonal


def _column_squares(problem: Problem) -> Array:
    """The diagonal of KᴴK: exact for separable K, and otherwise from random probes."""
    if problem.factors:
        squares = [(np.abs(factor) ** 2).sum(axis=0) for factor in problem.factors]
        return functools.reduce(np.multiply.outer, squares).ravel()
    random = np.random.default_rng(0)
    probes = (random.standard_normal(problem.data.size) for _ in range(_PROBES))
    return np.mean([np.abs(problem.adjoint(probe)) ** 2 for probe in probes], axis=0)
