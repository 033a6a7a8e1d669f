"""The matrices of one reweighting, as preconditioners see them."""

from functools import cached_property
from typing import Any

import numpy as np

from unspin.sdk import Array, Grid, NewtonSystem, Problem, Task

from ._lp import Lp
from ._sparse_inverse import Map


class ReweightedSystem(NewtonSystem):
    """KᴴK + λR. R is formed only if it is asked for, as its inverse has quicker ways."""

    def __init__(self, task: Task, objective: Lp, d: Array | None, rank: int | None) -> None:
        self._weight, self._matrix, self._d = objective.weight, objective.matrix, d
        own = self._weight * (1.0 if d is None else d) if self._matrix.is_diagonal else 0.0
        diagonal = np.zeros(task.problem.size) + own
        super().__init__(task.problem, diagonal, factorization=task.factorization, rank=rank)
        self.is_diagonal, self.is_reweighted = self._matrix.is_diagonal, d is not None

    @cached_property
    def penalty(self) -> Any:
        return None if self._matrix.is_diagonal else self._weight * self._matrix.sparse(self._d)

    def penalty_inverse(self, shift: float = 0.0) -> Map:
        inverse = self._matrix.inverse(self._d, shift / self._weight)
        return lambda r: inverse(r) / self._weight

    def dual(self, inverse: Map) -> NewtonSystem:
        """K B⁻¹Kᴴ + I, given the `inverse` of B = λR. It is JᴴJ + I for J = S B⁻¹Kᴴ, SᴴS = B."""
        import pylops

        problem, root = self.problem, self._weight**0.5 * self._matrix.root(self._d)
        kind = complex if problem.is_complex or self._matrix.is_complex else float
        operator = pylops.FunctionOperator(
            lambda r: root @ inverse(problem.adjoint(r)),
            lambda z: problem.forward(inverse(root.T.conj() @ z)),
            root.shape[0],
            problem.data.size,
            dtype=kind,
        )
        samples = Grid("sample", np.arange(float(problem.data.size)))
        return NewtonSystem(
            Problem(operator, np.zeros(root.shape[0], kind), (samples,)),
            np.ones(problem.data.size),
            factorization=self.factorization,
            rank=self.rank,
            primal=self,
        )
