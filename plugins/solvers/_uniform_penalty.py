"""What the uniform-penalty solvers share: weights and map, each worked out from the other in turn.

Equations and algorithms are those of Bortolotti, Landi and Zama, "2DNMR data inversion using
locally adapted multi-penalty regularization". Objectives here are half of theirs.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from unspin.numerics import Compression, compress
from unspin.sdk import Array, ElasticNet, Problem, Solution, Solver, Task, option

from ._active_set import ActiveSet
from ._first_maps import misfit, projected_map, tikhonov_map
from ._lasso import lasso
from ._local_weights import local_weights, weighted_laplacian
from ._shrinkage import fista_step

# The misfit counts as at least this share of ‖y‖², or data without noise would get no penalty.
_LEAST_MISFIT = 1e-12
# Bins times the width of the penalty's band: about 290 × 290, or 30 × 30 × 30.
_LARGEST_BAND = 5e7
# While the weights still move, a subproblem is solved to this share of the map's last change.
_FORCING = 0.1


@dataclass(frozen=True, eq=False)
class Weights:
    """The paper's λᵢ in the grid's shape, or None for no curvature penalty, and its α."""

    local: Array | None
    l1: float

    def at_least(self, other: "Weights") -> "Weights":
        if self.local is None or other.local is None:
            return self
        return Weights(np.maximum(self.local, other.local), self.l1)

    def objective(self, nonnegative: bool) -> ElasticNet:
        if self.local is None:
            return ElasticNet(0.0, l1=self.l1 / 2, nonnegative=nonnegative)
        matrix = weighted_laplacian(self.local)
        return ElasticNet(1.0, matrix, l1=self.l1 / 2, nonnegative=nonnegative)


class Subproblems:
    """Solves one weighted problem after another, each from the answer to the last."""

    def __init__(self, task: Task, x: Array, nonnegative: bool, limit: int | None) -> None:
        self.task, self.nonnegative, self.limit = task, nonnegative, limit
        self.compressed = compress(task.problem, task.factorization)
        self.x, self.steps = x, 0
        self._force = np.zeros_like(x)

    def solve(self, weights: Weights, objective: ElasticNet, tolerance: float) -> bool:
        """Move x to within about `tolerance` of the minimizer; return whether it is that itself."""
        limit = self.limit or 1000
        if weights.local is None:
            self.x, steps, exact = lasso(self.compressed, objective, self.x, limit)
            self.steps += steps
            return exact
        method = ActiveSet(self.task, self.compressed, objective)
        self.x, self._force = method.solve(self.x, self._force, tolerance, limit)
        self.steps += method.steps
        return method.is_minimizer(self.x, self._force)

    def finish(self, weights: Weights, objective: ElasticNet) -> bool:
        """Solve the last problem to the end; return whether x is its minimizer."""
        return self.solve(weights, objective, 0.0)


class FistaSubproblems(Subproblems):
    def solve(self, weights: Weights, objective: ElasticNet, tolerance: float) -> bool:
        xi = np.prod([np.linalg.norm(factor, 2) ** 2 for factor in self.compressed.factors])
        if weights.local is not None:
            xi += (4 * weights.local.ndim) ** 2 * weights.local.max()  # Eq. 25.
        self.x, steps = fista_step(self.compressed, objective, self.x, xi, self.limit or 100_000)
        self.steps += steps
        return False

    def finish(self, weights: Weights, objective: ElasticNet) -> bool:
        problem = self.task.problem
        return objective.certify(problem, self.x, problem.residual(self.x)).optimal


class UniformPenalty(Solver):
    has_weight = False
    default_factorization = "svd"
    needs_separable = True

    tolerance: float = option(1e-3, "relative change of the map to stop at", above=0)
    max_iterations: int = option(200, "most updates of the weights", minimum=1)
    max_inner_iterations: int | None = option(
        None, "most steps on one subproblem; unless set, 1000, or 100000 of FISTA", minimum=1
    )
    start: str = option("brd", "how the first map is made", choices=("brd", "gradient-projection"))

    @abstractmethod
    def _weights(self, x: Array, share: float, size: float) -> Weights:
        """The weights that make each term of the penalty about `share`; `size` is ‖x‖₁."""

    def _subproblems(self, task: Task, x: Array) -> Subproblems:
        return Subproblems(task, x, True, self.max_inner_iterations)

    def _holds_weights(self, iteration: int) -> bool:
        return False

    def objective(self, problem: Problem, weight: float) -> ElasticNet:
        """The objective at the first weights. The solution holds the one at the last."""
        task = Task(problem)
        inner = self._subproblems(task, self._first_map(task))
        return self._weights_at(problem, inner.compressed, inner.x).objective(inner.nonnegative)

    def solve(self, task: Task) -> Solution:
        """Algorithm 1."""
        problem, inner = task.problem, self._subproblems(task, self._first_map(task))
        weights, change = self._weights_at(problem, inner.compressed, inner.x), 0.3
        for iteration in range(1, self.max_iterations + 1):
            before, objective = inner.x, weights.objective(inner.nonnegative)
            exact = inner.solve(weights, objective, _FORCING * min(change, 0.3))
            change = _change(inner.x, before)
            if last := change <= self.tolerance or iteration == self.max_iterations:
                exact = exact or inner.finish(weights, objective)
                change = _change(inner.x, before)
            value = misfit(inner.compressed, inner.x) / 2 + objective.penalty(inner.x)
            task.callback(inner.x, objective=value, change=change)
            if last and (change <= self.tolerance or iteration == self.max_iterations):
                break
            previous, weights = weights, self._weights_at(problem, inner.compressed, inner.x)
            if self._holds_weights(iteration + 1):
                weights = weights.at_least(previous)
        details: dict[str, Any] = {"ranks": inner.compressed.ranks, "change": change}
        return Solution(
            np.maximum(inner.x, 0.0) if inner.nonnegative else inner.x,
            iterations=iteration,
            inner_iterations=inner.steps,
            converged=exact and change <= self.tolerance,
            objective=objective,
            details=details | ({"l1_weight": weights.l1} if weights.l1 else {}),
            arrays={} if weights.local is None else {"local_weights": weights.local},
            warnings=(_HELD,) if self._holds_weights(iteration) else (),
        )

    def _first_map(self, task: Task) -> Array:
        if task.start is not None and task.start.x.any():
            return np.array(task.start.x, float).ravel()
        make = tikhonov_map if self.start == "brd" else projected_map
        return make(compress(task.problem, task.factorization))

    def _weights_at(self, problem: Problem, compressed: Compression, x: Array) -> Weights:
        energy = float(compressed.data @ compressed.data) + compressed.outside or 1.0
        share = max(misfit(compressed, x), _LEAST_MISFIT * energy) / (x.size + 1)
        size = float(np.abs(x).sum()) or energy**0.5 / compressed.norm
        return self._weights(x.reshape(problem.shape), share, size)


_HELD = (
    "The local weights did not settle by themselves, so in the end they were only allowed to rise. "
    "The number and places of narrow peaks are uncertain: compare with the solver 'brd'."
)


class WithLocalWeights(UniformPenalty):
    """A solver with the penalty Σ λᵢ (Lx)ᵢ²."""

    floor: float = option(0.1, "β₀, relative to the squared mean of the map", above=0)
    slope: float = option(1.0, "β_p: how far a steep map relaxes the penalty", minimum=0)
    curvature: float = option(1.0, "β_c: how far a curved map relaxes the penalty", minimum=0)
    free_iterations: int = option(30, "updates after which local weights only rise", minimum=1)

    def declines(self, problem: Problem) -> str | None:
        if 2 * problem.size**2 / problem.shape[0] > _LARGEST_BAND:
            grid = " × ".join(map(str, problem.shape))
            return f"its penalty is too large to factor on a grid of {grid}; use a coarser one"
        return super().declines(problem)

    def _local_weights(self, x: Array, share: float, size: float) -> Array:
        floor = self.floor * (size / x.size) ** 2
        return local_weights(x, share, floor, self.slope, self.curvature)

    def _holds_weights(self, iteration: int) -> bool:
        """Along a thin ridge peaks can drift for ever. Weights that only rise must settle."""
        return iteration > self.free_iterations


class WithL1(UniformPenalty):
    """A solver with the penalty α‖x‖₁."""

    inner: str = option(
        "exact",
        "solve each subproblem, or take the paper's FISTA steps",
        choices=("exact", "fista"),
    )
    nonnegative: bool | None = option(None, "keep x ≥ 0; unless set, only with inner=exact")

    def _subproblems(self, task: Task, x: Array) -> Subproblems:
        exact = self.inner == "exact"
        nonnegative = exact if self.nonnegative is None else self.nonnegative
        kind = Subproblems if exact else FistaSubproblems
        return kind(task, x, nonnegative, self.max_inner_iterations)


def _change(x: Array, before: Array) -> float:
    step = float(np.linalg.norm(x - before))
    return step / (float(np.linalg.norm(before)) or step or 1.0)
