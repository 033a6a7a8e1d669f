"""Copies of a solver's parts that note how they are used, and work as the originals do."""

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._linalg.low_rank import LowRank
from .._plugins.newton import NewtonSystem, Preconditioner
from .._plugins.plugin import Plugin
from .._plugins.solver import Factorization

P = TypeVar("P", bound=Plugin)


@dataclass(eq=False)
class Instruments:
    """`system` is the last that the preconditioner was given."""

    seconds: float = 0.0
    factored: list[tuple[Array, LowRank]] = field(default_factory=list)
    system: NewtonSystem | None = None

    def factorization(self, original: Factorization) -> Factorization:
        def factor(kernel: Array, rank: int | None, threshold: float) -> LowRank:
            began = time.perf_counter()
            part = original.factor(kernel, rank, threshold)
            self.seconds += time.perf_counter() - began
            self.factored.append((kernel, part))
            return part

        return _with_method(original, "factor", factor)

    def preconditioner(self, original: Preconditioner) -> Preconditioner:
        def build(system: NewtonSystem) -> Callable[[Array], Array]:
            self.system = system
            return original.build(system)

        return _with_method(original, "build", build)

    def factor_error(self, problem: Problem) -> float | None:
        """What the last factor of any kernel leaves of it at most, relative, in the 2-norm.

        A second pass over what the first has left is not counted. For a factor R of KᵀK alone it is
        the root of ‖KᵀK − RᵀR‖ / ‖KᵀK‖, which for the SVD is the same.
        """
        own = [kernel for term in problem.terms or () for kernel in term]
        last = {id(k): (k, part) for k, part in self.factored if any(k is kernel for kernel in own)}
        errors = []
        for kernel, part in last.values() or self.factored[:1]:
            if part.left is None:
                gram = kernel.T @ kernel
                errors.append((_norm(gram - part.right.T @ part.right) / _norm(gram)) ** 0.5)
            else:
                errors.append(_norm(kernel - part.left @ part.right) / _norm(kernel))
        return max(errors, default=None)


def _norm(matrix: Array) -> float:
    return float(np.linalg.norm(matrix, 2))


def _with_method(plugin: P, name: str, method: Callable[..., Any]) -> P:
    copy = dataclasses.replace(plugin)
    object.__setattr__(copy, name, method)
    return copy
