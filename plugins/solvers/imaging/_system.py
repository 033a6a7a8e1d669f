"""The matrix KᴴK + λR of one reweighting, as preconditioners see it."""

from functools import cached_property
from typing import Any

import numpy as np

from unspin.sdk import Array, NewtonSystem, Problem

from ._lp import Lp
from ._sparse_inverse import Map


class ReweightedSystem(NewtonSystem):
    """R is formed only if it is asked for, as its inverse has quicker ways."""

    def __init__(self, problem: Problem, objective: Lp, d: Array | None) -> None:
        self._weight, self._matrix, self._d = objective.weight, objective.matrix, d
        own = self._weight * (1.0 if d is None else d) if self._matrix.is_diagonal else 0.0
        super().__init__(problem, np.zeros(problem.size) + own)
        #: Whether the weights leave small regions free, which then meet KᴴK's whole diagonal.
        self.has_islands = d is not None and not self._matrix.is_diagonal

    @cached_property
    def penalty(self) -> Any:
        return None if self._matrix.is_diagonal else self._weight * self._matrix.sparse(self._d)

    def penalty_inverse(self, shift: float = 0.0) -> Map:
        inverse = self._matrix.inverse(self._d, shift / self._weight)
        return lambda r: inverse(r) / self._weight
