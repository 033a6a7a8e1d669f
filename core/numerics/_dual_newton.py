"""Newton's method on the dual of a least-squares problem whose penalty acts bin by bin."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from .._base.types import Array
from .._linalg.compression import Compression
from .._objectives import Entropy, Tikhonov
from ._central_path import central_path

_WEIGHT_STEP = 10.0
_WAYPOINT_DECREMENT = 0.1
# Walking is the quicker way over no more than this range of weights.
_EASY_RANGE = 1e-4
# Steps to spend at one weight before giving up on a start.
_PATIENCE = 15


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
    to the size of x. Newton's method needs a near start. It walks the weight down from that of
    `start`, or from one so large that the problem is easy. Where that would be slow, or proves to
    be, it starts from the end of a smoothed path.
    """
    run = _Run(compressed, objective, tolerance, max_iterations, callback)
    easy = objective._easy_weight(compressed.norm)
    state = None
    if isinstance(start, DualState) and start.bases is compressed.bases:
        state = run.walk(start.u, start.weight)
    elif start is not None:
        state = run.from_primal(start.x if isinstance(start, DualState) else start.ravel())
    elif objective.weight >= _EASY_RANGE * easy:
        state = run.walk(np.zeros_like(compressed.data), max(objective.weight, easy))
    if state and (state.converged or run.iterations >= max_iterations):
        return state
    return run.from_central_path()


@dataclasses.dataclass
class _Run:
    compressed: Compression
    target: Tikhonov | Entropy
    tolerance: float
    max_iterations: int
    callback: Callable[..., None] | None
    iterations: int = 0

    def walk(self, u: Array, weight: float) -> DualState | None:
        """Go on from the u of another weight. Scaling u with the weight leaves x where it was."""
        goal = self.target.weight
        if weight * _EASY_RANGE > goal * 1.001:
            return None
        count = math.ceil(math.log(weight / goal, _WEIGHT_STEP) - 1e-6)
        for waypoint in np.geomspace(weight, goal, max(count, 1) + 1)[1:-1].tolist():
            u, weight = u * (waypoint / weight), waypoint
            objective = dataclasses.replace(self.target, weight=waypoint)
            for _ in range(min(_PATIENCE, self.max_iterations - self.iterations)):
                z, x, w, gradient = self._evaluate(u, objective)
                u, decrement = self._step(u, objective, z, x, w, gradient)
                if decrement <= _WAYPOINT_DECREMENT * objective.unit_gap(x):
                    break
        return self._minimize(u * (goal / weight), _PATIENCE)

    def from_primal(self, x: Array) -> DualState | None:
        compressed = self.compressed
        z = self.target._dual_point(x)
        x, w = self.target.primal(z)
        u = compressed.solve(w, compressed.data - compressed.forward(x - w * z))
        return (
            self._minimize(u, _PATIENCE) if self.target._in_range(compressed.adjoint(u)) else None
        )

    def from_central_path(self) -> DualState:
        u = np.zeros_like(self.compressed.data)
        for x, u, residual in central_path(self.compressed, self.target):
            self.iterations += 1
            self._report(x, residual)
            if self.iterations >= self.max_iterations:
                return DualState(x, u, self.target.weight, self.compressed.bases, self.iterations)
        while not self.target._in_range(self.compressed.adjoint(u)):
            u = u / 2
        return self._minimize(u, self.max_iterations)

    def _minimize(self, u: Array, limit: int) -> DualState:
        objective, compressed = self.target, self.compressed
        stop = min(self.iterations + limit, self.max_iterations)
        best, idle, spare = math.inf, 0, 2
        while True:
            z, x, w, gradient = self._evaluate(u, objective)
            gap = 0.5 * float(gradient @ gradient)
            enough = self.tolerance**2 * objective.unit_gap(x)
            done = gap <= enough
            # A step or two more is cheaper than a residual that cannot vouch for x by itself.
            if done and spare and self.iterations < self.max_iterations:
                done = objective._mismatch(x, z - compressed.adjoint(gradient)) <= 25 * enough
                spare, stop = spare - 1, max(stop, self.iterations + 1)
            if done or self.iterations >= stop or idle > 5:
                reached = gap <= enough
                return DualState(x, u, objective.weight, compressed.bases, self.iterations, reached)
            u, decrement = self._step(u, objective, z, x, w, gradient)
            # Rounding has taken over once steps neither move x nor narrow the gap.
            idle = idle + 1 if decrement <= 1e-6 * enough and gap > 0.5 * best else 0
            best = min(best, gap)

    def _evaluate(self, u: Array, objective: Tikhonov | Entropy) -> tuple[Array, ...]:
        z = self.compressed.adjoint(u)
        x, w = objective.primal(z)
        residual = self.compressed.data - self.compressed.forward(x)
        self._report(x, residual)
        return z, x, w, u - residual

    def _report(self, x: Array, residual: Array) -> None:
        if self.callback:
            misfit = float(residual @ residual) + self.compressed.outside
            self.callback(x, objective=misfit / 2 + self.target.penalty(x))

    def _step(
        self, u: Array, objective: Tikhonov | Entropy, z: Array, x: Array, w: Array, gradient: Array
    ) -> tuple[Array, float]:
        """The next u, and the Newton decrement."""
        self.iterations += 1
        direction = self.compressed.solve(w, -gradient)
        if not gradient @ direction < 0:
            direction = -gradient
        slope, dz = float(gradient @ direction), self.compressed.adjoint(direction)
        return u + _line_search(objective, z, x, dz, direction, slope) * direction, -slope


def _line_search(
    objective: Tikhonov | Entropy, z: Array, x: Array, dz: Array, du: Array, slope: float
) -> float:
    """A step near the dual's minimum along du: safeguarded Newton on its increasing derivative."""
    low, high = 0.0, objective._longest_step(z, dz)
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
