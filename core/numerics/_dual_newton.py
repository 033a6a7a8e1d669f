"""Newton's method on the dual of a least-squares problem whose penalty acts bin by bin."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._types import Array
from ._compression import Compression

if TYPE_CHECKING:
    from .._objectives import Entropy, Tikhonov

_WEIGHT_STEP = 10.0
_WAYPOINT_TOLERANCE = 1.0
_WAYPOINT_ITERATIONS = 30


@dataclasses.dataclass(frozen=True, eq=False)
class DualState:
    """Where `dual_newton` ended: the solution `x`, and `u`, which tends to the residual."""

    x: Array
    u: Array
    weight: float
    bases: tuple[Array, ...] = dataclasses.field(repr=False)
    iterations: int = 0
    converged: bool = False


def dual_newton(
    compressed: Compression,
    objective: Tikhonov | Entropy,
    *,
    start: DualState | Array | None = None,
    tolerance: float = 1e-3,
    max_iterations: int = 500,
    callback: Callable[..., None] | None = None,
) -> DualState:
    """Minimize ½‖Fx − y‖² + φ(x) through the dual, ½‖u‖² − uᵀy + φ*(Fᵀu).

    With x = ∇φ*(Fᵀu) the dual's gradient is g = u + Fx − y, its Hessian I + F ∇²φ* Fᵀ, and the
    duality gap ½‖g‖². It stops when that gap puts x within `tolerance` of the minimizer, relative
    to the size of x. Newton's method needs a near start, so the weight walks to its target by
    decades, from that of `start` or from one so large that the problem is easy.
    """
    run = _Run(compressed, objective, max_iterations, callback)
    state = run.resume(start, tolerance) if start is not None else None
    if state is None:
        weight = max(objective.weight, objective.easy_weight(compressed.norm))
        state = run.walk(np.zeros_like(compressed.data), weight, tolerance)
    return state


@dataclasses.dataclass
class _Run:
    compressed: Compression
    target: Tikhonov | Entropy
    max_iterations: int
    callback: Callable[..., None] | None
    iterations: int = 0

    def resume(self, start: DualState | Array, tolerance: float) -> DualState | None:
        """Go on from `start`; None if that proves no better than starting afresh."""
        compressed, target = self.compressed, self.target
        if isinstance(start, DualState) and start.bases is compressed.bases:
            state = self.walk(start.u, max(start.weight, target.weight), tolerance, start.weight)
        else:
            z = target.dual_point(start.x if isinstance(start, DualState) else start.ravel())
            x, w = target.primal(z)
            u = compressed.solve(w, compressed.data - compressed.forward(x - w * z))
            if not target.in_range(compressed.adjoint(u)):
                return None
            state = self.minimize(u, target, tolerance, _WAYPOINT_ITERATIONS // 2)
        return state if state.converged or self.iterations >= self.max_iterations else None

    def walk(self, u: Array, weight: float, tolerance: float, known: float = 0.0) -> DualState:
        """Walk down from `weight`; `known` is the weight that u belongs to already, if any."""
        decades = math.log(weight / self.target.weight) / math.log(_WEIGHT_STEP)
        path = np.geomspace(weight, self.target.weight, math.ceil(decades - 1e-6) + 1)
        previous = known or weight
        for waypoint in path[1 if known else 0 : -1]:
            objective = dataclasses.replace(self.target, weight=float(waypoint))
            # Scaling u with the weight leaves x where it was.
            u = u * (waypoint / previous)
            u = self.minimize(u, objective, _WAYPOINT_TOLERANCE, _WAYPOINT_ITERATIONS).u
            previous = waypoint
        u = u * (self.target.weight / previous)
        return self.minimize(u, self.target, tolerance, self.max_iterations)

    def minimize(
        self, u: Array, objective: Tikhonov | Entropy, tolerance: float, limit: int
    ) -> DualState:
        compressed, y = self.compressed, self.compressed.data
        stop = min(self.iterations + limit, self.max_iterations)
        best, idle = math.inf, 0
        while True:
            z = compressed.adjoint(u)
            x, w = objective.primal(z)
            residual = y - compressed.forward(x)
            gradient = u - residual
            gap = 0.5 * float(gradient @ gradient)
            converged = gap <= tolerance**2 * objective.unit_gap(x)
            if self.callback:
                misfit = float(residual @ residual) + compressed.outside
                self.callback(x, objective=misfit / 2 + self.target.penalty(x))
            if converged or self.iterations >= stop or idle > 5:
                return DualState(
                    x, u, objective.weight, compressed.bases, self.iterations, converged
                )
            direction = compressed.solve(w, -gradient)
            slope = float(gradient @ direction)
            if not slope < 0:
                direction, slope = -gradient, -2 * gap
            step = _line_search(objective, z, x, compressed.adjoint(direction), direction, slope)
            u = u + step * direction
            self.iterations += 1
            # Rounding has taken over once steps neither move x nor narrow the gap.
            still = -slope * step <= 1e-6 * tolerance**2 * objective.unit_gap(x)
            idle = idle + 1 if still and gap > 0.5 * best else 0
            best = min(best, gap)


def _line_search(
    objective: Tikhonov | Entropy, z: Array, x: Array, dz: Array, du: Array, slope: float
) -> float:
    """A step near the dual's minimum along du: safeguarded Newton on its increasing derivative."""
    low, high = 0.0, objective.longest_step(z, dz)
    step, length, squares = min(1.0, high), float(du @ du), dz * dz
    for _ in range(40):
        moved, w = objective.primal(z + step * dz)
        derivative = slope + step * length + float((moved - x) @ dz)
        if abs(derivative) <= -0.1 * slope or (derivative < 0 and step >= min(1.0, high)):
            return step
        low, high = (step, high) if derivative < 0 else (low, step)
        guess = step - derivative / (length + float(w @ squares))
        crawling = derivative > -10 * slope and guess > 0.7 * step
        step = guess if low < guess < high and not crawling else (low + high) / 2
    return low or step
