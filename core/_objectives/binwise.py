"""Duality for strictly convex penalties φ that act bin by bin."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._linalg.compression import compress
from .._linalg.low_rank import GRAM_DEPTH
from .._linalg.pcg import pcg
from .._linalg.preconditioner import LowRankPreconditioner
from .._linalg.stacked_gram import StackedGram
from ..operators._kronecker import multiply_axes
from .base import CONVERGED_DISTANCE, Certificate, Objective


class Binwise(Objective):
    """For any u, the objective at x is at most ½‖y − Kx − u‖² + `_mismatch`(x, Kᵀu) too high.

    Given a weight for each item of a stack, it takes a column of x for each, and gives an array in
    place of every number. The problem must then have one axis.
    """

    constraint = "nonnegative"
    weight: Any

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
    def _mismatch(self, x: Array, z: Array) -> Any:
        """φ(x) + φ*(z) − xᵀz, in a form free of cancellation."""

    @abstractmethod
    def unit_gap(self, x: Array) -> Any:
        """The gap that allows the minimizer to be as far from x as x is from zero."""

    @abstractmethod
    def _easy_weight(self, norm: float) -> float:
        """A weight at which Newton's method converges from zero, for a kernel of this norm."""

    def _penalty_of_primal(self, x: Array, z: Array) -> float:
        """The penalty of the x that `primal` gives for z, by the quickest way."""
        return self.penalty(x)

    def _in_range(self, z: Array) -> Any:
        """Whether `primal` is safe from overflow at z."""
        return True

    def _longest_step(self, z: Array, dz: Array) -> float:
        """The greatest step from z along dz that is worth trying."""
        return math.inf

    def _columns(self, x: Array) -> Array:
        return x if isinstance(self.weight, np.ndarray) and self.weight.ndim else x.ravel()

    def freedom(self, problem: Problem, x: Array) -> Any:
        if problem.is_complex:
            return None
        w = self.primal(self._dual_point(self._columns(x)))[1]
        if w.ndim > 1:
            return _stacked_gram(problem, w).freedom(w)
        if problem.terms is None:
            return _woodbury_preconditioner(problem, w).freedom
        return compress(problem, threshold=GRAM_DEPTH).freedom(w)

    @np.errstate(divide="ignore", invalid="ignore")
    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        """Take the residual for u. Where that is not enough, improve u by Newton steps.

        Kᵀ(y − Kx) magnifies the slightest error in x by ‖K‖², so at small weights the residual
        itself cannot vouch even for a minimizer that is right to rounding.
        """
        if x.ndim == 1:
            pull = problem.adjoint(residual)
        else:
            pull = multiply_axes([f.T for f in problem.factors or ()], residual.T, stack=True).T
        unit, gap, z = self.unit_gap(x), self._mismatch(x, pull), None
        feasible = x.min(axis=0) >= 0
        for _ in range(5):
            pending = feasible & (gap > CONVERGED_DISTANCE**2 * unit)
            if pending.any():
                z = self._dual_point(x) if z is None else z
                pending &= self._in_range(z)
            if z is None or not pending.any():
                break
            near, w = self.primal(z)
            length, shift = _newton_change(problem, w, near - x + w * (pull - z))
            z = pull - shift
            gap = np.where(pending, np.fmin(gap, length / 2 + self._mismatch(x, z)), gap)
        gap = np.where(feasible, gap, np.inf)
        distance = np.sqrt(np.where(gap == 0, 0.0, gap / unit))
        optimal = distance <= CONVERGED_DISTANCE
        return Certificate(optimal=each(optimal), gap=each(gap), distance=each(distance))


def each(values: Any) -> Any:
    """A plain number for one item, or the array for a stack."""
    return values if values.ndim else values.item()


def dot(first: Array, second: Array) -> Any:
    """Of two vectors, or of each pair of columns."""
    return each(np.vecdot(first.T, second.T))


def _stacked_gram(problem: Problem, w: Array) -> StackedGram:
    """I + F diag(w) Fᵀ, on the rows of F that count for any item."""
    steepest = np.fmax.reduce(w, axis=None, initial=np.finfo(float).tiny)
    return StackedGram.of_leading_rows(compress(problem).factors[0], 1e-4 / steepest)


def _woodbury_preconditioner(problem: Problem, w: Array) -> LowRankPreconditioner:
    """Nearly (KᵀK + 1/w)⁻¹."""
    return LowRankPreconditioner(problem, np.divide(1, w, out=np.full_like(w, np.inf), where=w > 0))


def _newton_change(problem: Problem, w: Array, v: Array) -> tuple[Any, Array]:
    """‖δ‖² and Kᵀδ for δ ≈ (I + K diag(w) Kᵀ)⁻¹ K v. The gap is valid for any δ."""
    if w.ndim > 1:
        gram = _stacked_gram(problem, w)
        change = gram.solve(w, gram.factor @ v)
        return dot(change, change), (change.T @ gram.factor).T
    if problem.terms is None:
        inverse = _woodbury_preconditioner(problem, w)
        change, _ = pcg(
            lambda u: u + problem.forward(w * problem.adjoint(u)),
            problem.forward(v),
            lambda u: u - problem.forward(inverse(problem.adjoint(u))),
            tolerance=1e-14,
            max_iterations=100,
        )
        return float(change @ change), problem.adjoint(change)
    compressed = compress(problem, threshold=GRAM_DEPTH)
    b = compressed.forward(v)
    change = compressed.solve(w, b)
    change += compressed.solve(w, b - change - compressed.forward(w * compressed.adjoint(change)))
    return float(np.dot(change, change)), compressed.adjoint(change)
