"""Newton's method on the dual of a least-squares problem whose penalty acts bin by bin."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._linalg.compression import Compression
from .._objectives import Entropy, Tikhonov
from ._central_path import Interior, central_path, cold_start, warm_start

_WEIGHT_STEP = 10.0
_WAYPOINT_DECREMENT = 0.1
# Walking is the quicker way over no more than this range of weights.
_EASY_RANGE = 1e-4
# Steps to spend at one weight before giving up on a start.
_PATIENCE = 15
# A step this short, at a decrement of this share of `unit_gap` or more, foretells dozens of such.
_CRAWL, _FAR = 0.25, 0.1
# Solutions at weights within this factor are near enough to set out from on the central path.
_NEIGHBOURS = 11.0
_MANY_BINS = 2000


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
    be, it starts from the end of a smoothed path, which it joins near `start` if it can.
    """
    run = _Run(compressed, objective, tolerance, max_iterations, callback)
    easy = objective._easy_weight(compressed.norm)
    state = None
    if isinstance(start, DualState) and start.bases is compressed.bases:
        near = 1 / _NEIGHBOURS <= start.weight / objective.weight <= _NEIGHBOURS
        state = run.walk(start.u, start.weight, hasty=near)
        if near and not run.ends_with(state):
            state = run.rejoin(start.x, start.u)
    elif start is not None:
        state = run.from_primal(start.x if isinstance(start, DualState) else start.ravel())
    elif objective.weight >= _EASY_RANGE * easy:
        state = run.walk(np.zeros_like(compressed.data), max(objective.weight, easy), hasty=False)
    if state and run.ends_with(state):
        return state
    return run.along_path(cold_start(compressed, objective), max_iterations)


class _Point(NamedTuple):
    """u, z = Fᵀu, and x = ∇φ*(z) with its derivative w."""

    u: Array
    z: Array
    x: Array
    w: Array


@dataclasses.dataclass
class _Run:
    compressed: Compression
    target: Tikhonov | Entropy
    tolerance: float
    max_iterations: int
    callback: Callable[..., None] | None
    iterations: int = 0

    def ends_with(self, state: DualState | None) -> bool:
        return state is not None and (state.converged or self.iterations >= self.max_iterations)

    def walk(self, u: Array, weight: float, hasty: bool) -> DualState | None:
        """Go on from the u of another weight. Scaling u with the weight leaves x where it was."""
        goal = self.target.weight
        if weight * _EASY_RANGE > goal * 1.001:
            return None
        count, first = math.ceil(math.log(weight / goal, _WEIGHT_STEP) - 1e-6), weight
        for k in range(1, count):
            waypoint = first * (goal / first) ** (k / count)
            objective = dataclasses.replace(self.target, weight=waypoint)
            point = self._point(u * (waypoint / weight), objective)
            for _ in range(min(_PATIENCE, self.max_iterations - self.iterations)):
                near = _WAYPOINT_DECREMENT * objective.unit_gap(point.x)
                point, decrement, _ = self._step(point, objective, self._gradient(point, objective))
                if decrement <= near:
                    break
            u, weight = point.u, waypoint
        return self._minimize(u * (goal / weight), _PATIENCE, hasty)

    def from_primal(self, x: Array) -> DualState | None:
        compressed = self.compressed
        z = self.target._dual_point(x)
        x, w = self.target.primal(z)
        u = compressed.solve(w, compressed.data - compressed.forward(x - w * z))
        safe = self.target._in_range(compressed.adjoint(u))
        return self._minimize(u, _PATIENCE, hasty=True) if safe else None

    def rejoin(self, x: Array, u: Array) -> DualState:
        """Take the central path from beside a neighbouring solution."""
        return self.along_path(warm_start(self.compressed, self.target, x, u), 2 * _PATIENCE)

    def along_path(self, start: Interior, limit: int) -> DualState:
        """Follow the central path to near its end, and then take up to `limit` Newton steps."""
        u = start.u
        for x, u, residual in central_path(self.compressed, self.target, start):
            self.iterations += 1
            if self.callback:
                self._report(x, residual, self.target.penalty(x))
            if self.iterations >= self.max_iterations:
                return DualState(x, u, self.target.weight, self.compressed.bases, self.iterations)
        while not self.target._in_range(self.compressed.adjoint(u)):
            u = u / 2
        return self._minimize(u, limit)

    def _minimize(self, u: Array, limit: int, hasty: bool = False) -> DualState:
        """With `hasty` it gives up as soon as the steps are seen to crawl."""
        objective, compressed = self.target, self.compressed
        stop = min(self.iterations + limit, self.max_iterations)
        point, best, idle, spare = self._point(u, objective), math.inf, 0, 2
        while True:
            gradient = self._gradient(point, objective)
            gap, unit = 0.5 * float(gradient @ gradient), objective.unit_gap(point.x)
            enough = self.tolerance**2 * unit
            done = gap <= enough
            # A step or two more is cheaper than a residual that cannot vouch for x by itself.
            if done and spare and self.iterations < self.max_iterations:
                pull = point.z - compressed.adjoint(gradient)
                done = objective._mismatch(point.x, pull) <= 25 * enough
                spare, stop = spare - 1, max(stop, self.iterations + 1)
            if done or self.iterations >= stop or idle > 5:
                ended = (objective.weight, compressed.bases, self.iterations, gap <= enough)
                return DualState(point.x, point.u, *ended)
            point, decrement, step = self._step(point, objective, gradient)
            if hasty and step < _CRAWL and decrement > _FAR * unit:
                stop = self.iterations
            # Rounding has taken over once steps neither move x nor narrow the gap.
            idle = idle + 1 if decrement <= 1e-6 * enough and gap > 0.5 * best else 0
            best = min(best, gap)

    def _point(self, u: Array, objective: Tikhonov | Entropy) -> _Point:
        z = self.compressed.adjoint(u)
        return _Point(u, z, *objective.primal(z))

    def _gradient(self, point: _Point, objective: Tikhonov | Entropy) -> Array:
        residual = self.compressed.data - self.compressed.forward(point.x)
        if self.callback:
            penalty = objective._penalty_of_primal(point.x, point.z)
            self._report(point.x, residual, penalty * (self.target.weight / objective.weight))
        return point.u - residual

    def _report(self, x: Array, residual: Array, penalty: float) -> None:
        assert self.callback
        misfit = float(residual @ residual) + self.compressed.outside
        self.callback(x, objective=misfit / 2 + penalty)

    def _step(
        self, point: _Point, objective: Tikhonov | Entropy, gradient: Array
    ) -> tuple[_Point, float, float]:
        """The next point, the Newton decrement, and the length of the step."""
        self.iterations += 1
        du = self.compressed.solve(point.w, -gradient)
        if not gradient @ du < 0:
            du = -gradient
        slope = float(gradient @ du)
        moved, step = _line_search(objective, point, self.compressed.adjoint(du), du, slope)
        return moved, -slope, step


def _line_search(
    objective: Tikhonov | Entropy, point: _Point, dz: Array, du: Array, slope: float
) -> tuple[_Point, float]:
    """A step near the dual's minimum along du: safeguarded Newton on its increasing derivative."""
    whole = point, dz
    low, high = 0.0, objective._longest_step(point.z, dz)
    step, length = min(1.0, high), float(du @ du)
    if isinstance(objective, Tikhonov) and dz.size > _MANY_BINS:
        # Only a bin that is on at either end of the step can be on anywhere along it.
        live = (np.maximum(dz, 0.0) > -point.z).nonzero()[0]
        point, dz = _Point(point.u, point.z[live], point.x[live], point.w[live]), dz[live]

    def at(step: float, start: _Point, change: Array) -> _Point:
        z = start.z + step * change
        return _Point(start.u + step * du, z, *objective.primal(z))

    for _ in range(40):
        moved = at(step, point, dz)
        derivative = slope + step * length + float((moved.x - point.x) @ dz)
        if abs(derivative) <= -0.1 * slope or (derivative < 0 and step >= min(1.0, high)):
            return moved if point is whole[0] else at(step, *whole), step
        low, high = (step, high) if derivative < 0 else (low, step)
        guess = step - derivative / (length + float((moved.w * dz) @ dz))
        crawling = derivative > -10 * slope and guess > 0.7 * step
        step = guess if low < guess < high and not crawling else (low + high) / 2
    return at(low or step, *whole), low or step
