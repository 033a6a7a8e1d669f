"""Newton's method with an active set, for an elastic net whose minimizer is near a known map."""

from functools import cached_property

import numpy as np

from unspin.numerics import Compression, pcg, precondition
from unspin.sdk import Array, ElasticNet, NewtonSystem, Task

# Steps that may pass without a new least error before the set is taken to cycle.
_PATIENCE = 8
_ROUNDING = 1e-10


class ActiveSet:
    """Minimizes ½‖Fx − y‖² + ½xᵀRx + α‖x‖₁, with x ≥ 0 if the objective says so.

    With the sign of every bin given, 0 for one held at zero, the objective is quadratic, and one
    Newton step finds its least point. The signs are then guessed anew, all at once, from a
    coordinate step there: the primal–dual active-set method. That takes a few steps, but may cycle;
    `_descend` then takes over, which is slower and cannot.
    """

    def __init__(self, task: Task, compressed: Compression, objective: ElasticNet) -> None:
        self._task, self._compressed, self._objective = task, compressed, objective
        self._curve = (objective.weight * (objective.matrix.T @ objective.matrix)).tocsr()
        self.steps = 0

    def solve(self, x: Array, force: Array, tolerance: float, limit: int) -> tuple[Array, Array]:
        """Return the minimizer and its force, which is minus the gradient of the smooth terms.

        The x and `force` of a similar objective give the first signs. `tolerance` is relative to
        the size of x. Above 0, x may dip below zero: clipping it would spoil the fit to the data.
        """
        signs, least, idle = np.sign(self._coordinate_step(x, force)), np.inf, 0
        while self.steps < limit and idle < _PATIENCE:
            before = x
            x, force = self._newton_step(x, signs)
            guess = self._coordinate_step(x, force)
            error, size = float(np.linalg.norm(guess - x)), float(np.linalg.norm(x))
            if error <= _ROUNDING * size:
                return np.where(signs * x > 0, x, 0.0), force
            if max(error, float(np.linalg.norm(x - before))) <= tolerance * size:
                return x, force
            idle = 0 if error < 0.9 * least else idle + 1
            signs, least = np.sign(guess), min(error, least)
        return self._descend(np.where(signs * x > 0, x, 0.0), force, limit)

    def is_minimizer(self, x: Array, force: Array) -> bool:
        error = np.linalg.norm(self._coordinate_step(x, force) - x)
        return bool(error <= 10 * _ROUNDING * np.linalg.norm(x))

    def _descend(self, x: Array, force: Array, limit: int) -> tuple[Array, Array]:
        """Go towards each Newton point only until a bin reaches zero, so that the objective falls.

        Bins enter only when the Newton point has been reached, as in Lawson and Hanson's method.
        """
        signs = np.sign(x)
        while self.steps < limit:
            goal, force = self._newton_step(x, signs)
            crossing = np.flatnonzero(signs * goal < 0)
            if len(crossing):
                reach = x[crossing] / (x - goal)[crossing]
                signs[crossing[reach <= reach.min()]] = 0.0
                x = signs * np.abs(x + reach.min() * (goal - x))
                continue
            x = goal
            if self.is_minimizer(x, force):
                return x, force
            signs = np.sign(np.where(x != 0, x, self._coordinate_step(x, force)))
        return x, self._force(x)

    def _coordinate_step(self, x: Array, force: Array) -> Array:
        """Where each bin would go by itself, if it felt only the curvature of the penalty."""
        free, l1 = x + force / self._stiffness, self._objective.l1 / self._stiffness
        return free - np.clip(free, -np.inf if self._objective.nonnegative else -l1, l1)

    def _newton_step(self, x: Array, signs: Array) -> tuple[Array, Array]:
        self.steps += 1
        compressed, free, pull = self._compressed, signs != 0, self._objective.l1 * signs
        x = np.where(free, x, 0.0)
        if free.any():
            system = NewtonSystem(
                self._task.problem,
                np.where(free, 0.0, np.inf),
                self._curve,
                factorization=self._task.factorization,
            )
            step, _ = pcg(
                lambda d: free * (compressed.adjoint(compressed.forward(d)) + self._curve @ d),
                free * (self._force(x) - pull),
                precondition(system, self._task.preconditioner or "low-rank"),
                tolerance=1e-10,
                max_iterations=50,
            )
            x = x + step
        # What is left of the force on free bins is rounding, which a soft penalty would magnify.
        return x, np.where(free, pull, self._force(x))

    def _force(self, x: Array) -> Array:
        compressed = self._compressed
        return compressed.adjoint(compressed.data - compressed.forward(x)) - self._curve @ x

    @cached_property
    def _stiffness(self) -> Array:
        return self._curve.diagonal()
