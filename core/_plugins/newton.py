"""The kinds of plugin that serve a solver's Newton steps: preconditioner and line search."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy

from .._base.types import Array
from .._data.problem import Problem
from .._linalg.low_rank import Factoring
from .plugin import Plugin


class NewtonSystem:
    """The matrix KᴴK + B of one Newton step, with B = diag(`diagonal`) + `penalty`. Call it with a
    flat vector for the product.

    Attributes
    ----------
    problem
        Its operator is K, and its noise is white.
    diagonal
        Flat. Where it is infinite the bin is held fixed, and drops out of the system.
    penalty
        A sparse Hermitian matrix, or None.
    factorization, rank
        What the user asked for, should a preconditioner approximate K.
    primal
        Where this is the dual system K B⁻¹Kᴴ + I of another, as in GCGME: that other. A
        preconditioner may then factor K once for all steps.
    """

    def __init__(
        self,
        problem: Problem,
        diagonal: Array,
        penalty: Any = None,
        *,
        factorization: Factoring | None = None,
        rank: int | Sequence[int] | None = None,
        primal: "NewtonSystem | None" = None,
    ) -> None:
        self.problem, self.diagonal, self._penalty = problem, diagonal, penalty
        self.factorization, self.rank, self.primal = factorization, rank, primal

    @property
    def penalty(self) -> Any:
        return self._penalty

    @cached_property
    def free(self) -> Array:
        """True for the bins that are not held."""
        return np.isfinite(self.diagonal)

    @cached_property
    def _finite(self) -> Array:
        return np.where(self.free, self.diagonal, 0.0)

    def __call__(self, d: Array) -> Array:
        product = self.problem.normal(d) + self._finite * d
        return self.free * (product if self.penalty is None else product + self.penalty @ d)

    def penalty_inverse(self, shift: float = 0.0) -> Callable[[Array], Array]:
        """r ↦ (B + `shift` I)⁻¹ r, which is 0 in the bins that are held."""
        if self.penalty is None:
            scales = 1 / (self.diagonal + shift)
            return lambda r: scales * r
        from scipy.sparse.linalg import splu

        free = np.flatnonzero(self.free)
        matrix = scipy.sparse.csr_array(self.penalty)[free][:, free]
        matrix = matrix + scipy.sparse.diags_array(self.diagonal[free] + shift)
        factor = splu(matrix.tocsc().astype(complex if self.problem.is_complex else matrix.dtype))

        def apply(r: Array) -> Array:
            x = np.zeros_like(r)
            x[free] = factor.solve(r[free])
            return x

        return apply


class Preconditioner(Plugin):
    """Gives a cheap, approximate inverse of a Newton matrix, for conjugate gradients."""

    kind: ClassVar[str] = "preconditioner"
    accepts_complex: ClassVar[bool] = False

    def declines(self, problem: Problem) -> str | None:
        """The reason why it does not suit `problem`, or None if it does."""
        is_beyond = problem.is_complex and not self.accepts_complex
        return "it needs a real operator and real data" if is_beyond else None

    @abstractmethod
    def build(self, system: NewtonSystem) -> Callable[[Array], Array]:
        """A function of a flat r that is linear, Hermitian and positive definite on the free bins.

        r is 0 in the bins that are held, and so must the answer be. `build` is called for every
        Newton step, so keep what depends only on K with `system.problem.remember`.
        """


@dataclass(frozen=True, eq=False)
class Line:
    """The objective along x + step · `direction`. Call it with a step for the objective's change
    from step 0, and its derivative.

    Attributes
    ----------
    slope
        The derivative at step 0, which is negative. The Newton step is 1.
    limit
        The step at which x reaches its boundary, perhaps infinite. Every step must be shorter.
    curvature
        The second derivative of the objective's quadratic part.
    entropy
        The weight of Σ x log x if that is all the rest of the objective, or else None.
    """

    x: Array
    direction: Array
    _: KW_ONLY
    slope: float
    limit: float
    curvature: float
    change: Callable[[float], tuple[float, float]]
    entropy: float | None = None

    def __call__(self, step: float) -> tuple[float, float]:
        return self.change(step)


class LineSearch(Plugin):
    """Chooses how far a solver goes along a direction of descent."""

    kind: ClassVar[str] = "line-search"
    #: True for a search that suits only a line with an `entropy`.
    needs_entropy: ClassVar[bool] = False

    @abstractmethod
    def step(self, line: Line) -> float:
        """A step below the line's limit that lowers the objective; 0 if there is none."""
