"""A quadratic penalty with any matrix, an L1 penalty, or both."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from .._base.errors import InputError
from .._base.power_iteration import largest_eigenvalue
from .._base.types import Array
from .._data.problem import Problem
from .._linalg.banded import BandedCholesky
from .._linalg.pcg import pcg
from .._linalg.preconditioner import LowRankPreconditioner
from .base import CONVERGED_DISTANCE, NEGLIGIBLE_BIN, Certificate, Objective

_NEWTON_STEPS = 12
# With L1 alone nothing bounds the distance, so the gap must be this small a part of the penalty.
_L1_GAP = 1e-6
# Stands in for the quadratic penalty, relative to ‖K‖², where a Newton step needs one.
_RIDGE = 1e-13


@dataclass(frozen=True, eq=False)
class ElasticNet(Objective):
    """½‖Kx − y‖² + (λ/2)‖Lx‖² + α‖x‖₁ for a real problem, with x ≥ 0 if `nonnegative`.

    λ is `weight` and α is `l1`; either may be 0. L is `matrix`: sparse, of full column rank, and
    coupling only near bins. None means the identity. Local weights belong in its rows.

    With R = λLᵀL, a gap g puts the minimizer within √(2g/μ) of x, where μ is the least eigenvalue
    of R. Where λ = 0 there is a gap but no bound on the distance.
    """

    weight: float
    matrix: Any = None
    _: KW_ONLY
    l1: float = 0.0
    nonnegative: bool = True

    def __post_init__(self) -> None:
        if min(self.weight, self.l1) < 0 or not self.weight + self.l1 > 0:
            raise InputError("An elastic net needs one positive weight, and none that is negative.")

    @property
    def constraint(self) -> str:  # type: ignore[override]
        return "nonnegative" if self.nonnegative else "none"

    def penalty(self, x: Array) -> float:
        return self.weight * self._roughness(x) + self.l1 * float(np.abs(x).sum())

    def size(self, x: Array) -> float:
        """½‖Lx‖², or ‖x‖₁ where that is the only penalty."""
        return self._roughness(x) if self.weight else float(np.abs(x).sum())

    def weight_range(self, problem: Problem) -> tuple[float, float]:
        """The range of λ, or of α where λ = 0."""
        if not self.weight:
            high = float(np.abs(problem.adjoint(problem.data)).max())
            return 1e-10 * high, high
        low, high = super().weight_range(problem)
        return low, high * max(1.0, 1e-2 * self.weight / self._convexity)

    def freedom(self, problem: Problem, x: Array) -> float | None:
        return self._preconditioner(problem, self._signs(x.ravel()) != 0).freedom

    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        """Build dual points from active-set Newton steps p, each of which also nears the minimizer.

        So x is judged both by its own gap, and by its distance from x + p plus the bound there.
        """
        if self.nonnegative and x.min() < 0:
            return Certificate(optimal=False, gap=math.inf, distance=math.inf)
        pull = problem.adjoint(residual) - self._curve(x)
        signs, p, fit = self._signs(x), np.zeros_like(x), np.zeros_like(residual)
        size, gap, distance = float(np.linalg.norm(x)), math.inf, math.inf
        force = pull
        for step in range(_NEWTON_STEPS + 1):
            if step:
                p = np.where(signs != 0, p, -x)
                force = pull - problem.normal(p) - self._curve(p)
                p = p + self._newton_step(problem, signs != 0, force - self.l1 * signs)
                fit = problem.forward(p)
                force = pull - problem.adjoint(fit) - self._curve(p)
            if self.weight:
                gaps, reach = self._bounds(problem, x, p, fit, force)
                distance = min(distance, reach / size if size else math.inf if reach else 0.0)
                gap, optimal = min(gap, gaps), distance <= CONVERGED_DISTANCE
            else:
                gap = min(gap, self._scaled_gap(x, residual, fit, force))
                optimal = gap <= _L1_GAP * self.penalty(x)
            if optimal:
                break
            if step:
                entering = np.sign(force - self._subgradient(force))
                signs = np.where(signs != 0, signs * (signs * (x + p) > 0), entering)
        return Certificate(optimal=optimal, gap=gap, distance=distance if self.weight else None)

    def _bounds(
        self, problem: Problem, x: Array, p: Array, fit: Array, force: Array
    ) -> tuple[float, float]:
        """The gap at x, and a bound on ‖x − x*‖.

        `force` is minus the smooth part's gradient at x + p, and `fit` is Kp. For any subgradient
        s of the rest, and e = force − s, the gap at a feasible x + q is a sum of non-negative
        terms: ½‖K(p − q)‖² + ½‖p − q + R⁻¹e‖² in the norm of R, and the slack of s at x + q.
        """
        near = np.maximum(x + p, 0.0) if self.nonnegative else x + p
        s = self._subgradient(force)
        # In a bin that is well filled, a small error in the force costs less as part of e.
        filled = np.abs(force - self.l1 * np.sign(near)) < self._convexity * np.abs(near)
        s = np.where(filled, self.l1 * np.sign(near), s)
        shift = self._uncurve(force - s)

        def gap(point: Array, change: Array, image: Array) -> float:
            rough = self.weight * self._roughness(change + shift)
            return 0.5 * float(image @ image) + rough + self._slack(point, s)

        own = gap(x, p, fit)
        reach = math.sqrt(2 * own / self._convexity)
        if p.any():
            cut = x + p - near
            there = gap(near, cut, problem.forward(cut) if cut.any() else cut)
            around = float(np.linalg.norm(near - x)) + math.sqrt(2 * there / self._convexity)
            reach = min(reach, around)
        return own, reach

    def _scaled_gap(self, x: Array, residual: Array, fit: Array, force: Array) -> float:
        """The gap for λ = 0, where the dual point must shrink until its force is within α."""
        strongest = float(force.max() if self.nonnegative else np.abs(force).max())
        shrink = self.l1 / max(strongest, self.l1)
        change = (1 - shrink) * residual + shrink * fit
        return 0.5 * float(change @ change) + self._slack(x, self._subgradient(shrink * force))

    def _newton_step(self, problem: Problem, free: Array, force: Array) -> Array:
        ridge = 0.0 if self.weight else _RIDGE * problem.norm**2
        return pcg(
            lambda d: free * (problem.normal(d) + self._curve(d) + ridge * d),
            free * force,
            self._preconditioner(problem, free),
            tolerance=1e-11,
            max_iterations=200,
        )[0]

    def _preconditioner(self, problem: Problem, free: Array) -> LowRankPreconditioner:
        if self.weight and self.matrix is not None:
            return LowRankPreconditioner(problem, np.where(free, 0.0, np.inf), self.hessian)
        ridge = self.weight or _RIDGE * problem.norm**2
        return LowRankPreconditioner(problem, np.where(free, ridge, np.inf))

    def _signs(self, x: Array) -> Array:
        """The sign of each bin, 0 for one that is held at zero."""
        if not (self.nonnegative or self.l1):
            return np.where(x < 0, -1.0, 1.0)
        if not self.weight and 2 * np.count_nonzero(x) < x.size:
            return np.sign(x)  # With L1 alone, even the least of a few spikes holds up the force.
        return np.sign(x) * (np.abs(x) > NEGLIGIBLE_BIN * np.abs(x).max())

    def _subgradient(self, force: Array) -> Array:
        return np.clip(force, -np.inf if self.nonnegative else -self.l1, self.l1)

    def _slack(self, x: Array, s: Array) -> float:
        return float(np.abs(x) @ (self.l1 - s * np.sign(x)))

    def _roughness(self, x: Array) -> float:
        v = x.ravel() if self.matrix is None else self.matrix @ x.ravel()
        return 0.5 * float(np.vdot(v, v).real)

    def _curve(self, x: Array) -> Array:
        """R x."""
        return self.weight * (x if self.matrix is None else self.matrix.T @ (self.matrix @ x))

    def _uncurve(self, b: Array) -> Array:
        """R⁻¹ b."""
        return b / self.weight if self.matrix is None else self._factor.solve(b)

    @cached_property
    def hessian(self) -> Any:
        """R as a sparse matrix, where there is a `matrix`."""
        return scipy.sparse.csr_array(self.weight * (self.matrix.T @ self.matrix))

    @cached_property
    def _factor(self) -> BandedCholesky:
        return BandedCholesky(self.hessian)

    @cached_property
    def _convexity(self) -> float:
        """μ. Inverse iteration nears it from above, so half its estimate is taken."""
        if self.matrix is None:
            return self.weight
        v = np.random.default_rng(0).random(self.matrix.shape[1])
        return 0.5 / largest_eigenvalue(self._uncurve, v, tolerance=0.0, max_iterations=10)
