"""Duality for strictly convex penalties φ that act bin by bin."""

import math
from abc import abstractmethod

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._linalg.compression import compress
from .._linalg.pcg import pcg
from .._linalg.preconditioner import GRAM_DEPTH, LowRankPreconditioner
from .base import CONVERGED_DISTANCE, Certificate, Objective


class Binwise(Objective):
    """For any u, the objective at x is at most ½‖y − Kx − u‖² + `_mismatch`(x, Kᵀu) too high."""

    @abstractmethod
    def derivatives(self, x: Array) -> tuple[Array, Array | float]:
        """φ′ and φ″ in each bin of a positive x."""

    @abstractmethod
    def primal(self, z: Array) -> tuple[Array, Array]:
        """x = ∇φ*(z), and its derivative."""

    @abstractmethod
    def _dual_point(self, x: Array) -> Array:
        """A z whose `primal` is about x."""

    @abstractmethod
    def _mismatch(self, x: Array, z: Array) -> float:
        """φ(x) + φ*(z) − xᵀz, in a form free of cancellation."""

    @abstractmethod
    def unit_gap(self, x: Array) -> float:
        """The gap that allows the minimizer to be as far from x as x is from zero."""

    @abstractmethod
    def _easy_weight(self, norm: float) -> float:
        """A weight at which Newton's method converges from zero, for a kernel of this norm."""

    def _penalty_of_primal(self, x: Array, z: Array) -> float:
        """The penalty of the x that `primal` gives for z, by the quickest way."""
        return self.penalty(x)

    def _in_range(self, z: Array) -> bool:
        """Whether `primal` is safe from overflow at z."""
        return True

    def _longest_step(self, z: Array, dz: Array) -> float:
        """The greatest step from z along dz that is worth trying."""
        return math.inf

    def freedom(self, problem: Problem, x: Array) -> float | None:
        if problem.is_complex:
            return None
        w = self.primal(self._dual_point(x.ravel()))[1]
        if problem.terms is None:
            return _lemma(problem, w).freedom
        return compress(problem, threshold=GRAM_DEPTH).freedom(w)

    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        """Take the residual for u. Where that is not enough, improve u by Newton steps.

        Kᵀ(y − Kx) magnifies the slightest error in x by ‖K‖², so at small weights the residual
        itself cannot vouch even for a minimizer that is right to rounding.
        """
        pull = problem.adjoint(residual)
        unit = self.unit_gap(x)
        gap = self._mismatch(x, pull)
        z = self._dual_point(x)
        for _ in range(5):
            if gap <= CONVERGED_DISTANCE**2 * unit or not self._in_range(z):
                break
            near, w = self.primal(z)
            length, shift = _newton_change(problem, w, near - x + w * (pull - z))
            z = pull - shift
            gap = min(gap, length / 2 + self._mismatch(x, z))
        distance = math.sqrt(gap / unit) if unit > 0 else math.inf if gap > 0 else 0.0
        return Certificate(optimal=distance <= CONVERGED_DISTANCE, gap=gap, distance=distance)


def _lemma(problem: Problem, w: Array) -> LowRankPreconditioner:
    """Nearly (KᵀK + 1/w)⁻¹."""
    return LowRankPreconditioner(problem, np.divide(1, w, out=np.full_like(w, np.inf), where=w > 0))


def _newton_change(problem: Problem, w: Array, v: Array) -> tuple[float, Array]:
    """‖δ‖² and Kᵀδ for δ ≈ (I + K diag(w) Kᵀ)⁻¹ K v. The gap is valid for any δ."""
    if problem.terms is None:
        lemma = _lemma(problem, w)
        change, _ = pcg(
            lambda u: u + problem.forward(w * problem.adjoint(u)),
            problem.forward(v),
            lambda u: u - problem.forward(lemma(problem.adjoint(u))),
            tolerance=1e-14,
            max_iterations=100,
        )
        return float(change @ change), problem.adjoint(change)
    compressed = compress(problem, threshold=GRAM_DEPTH)
    b = compressed.forward(v)
    change = compressed.solve(w, b)
    change += compressed.solve(w, b - change - compressed.forward(w * compressed.adjoint(change)))
    return float(np.dot(change, change)), compressed.adjoint(change)
