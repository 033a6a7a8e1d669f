"""What the uniform-penalty solvers share: weights and map, each worked out from the other in turn.

Equations and algorithms are those of Bortolotti, Landi and Zama, "2DNMR data inversion using
locally adapted multi-penalty regularization". Objectives here are half of theirs.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from unspin.numerics import compress
from unspin.sdk import Array, Diagnostic, ElasticNet, Problem, Solution, Solver, Task, option

from .._first_maps import SHALLOW, misfit, projected_map, tikhonov_map, typical_size
from ._local_weights import LEAST_MISFIT, local_weights, too_large
from ._relaxation import Relaxation
from ._subproblems import FistaSubproblems, Subproblems, Weights

# While the weights still move, a subproblem is solved to this share of the map's last change.
_FORCING = 0.1
_FIRST_CHANGE = 0.3
_TOLERANCE = 1e-3
# A map that changes by less than this, or has had so many updates at one β, has about the misfit
# that it would end with. What follows is a slow drift, in which a ridge gathers into beads.
_RESTING, _UPDATES_TO_REST = 0.02, 5
_MOST_GROWTH = 30.0
# A map counts as at least this share of one that fits, or that of noise would shrink for ever.
_LEAST_SIZE = 1e-3
_RUNAWAY = Diagnostic(
    "cancelling",
    "Positive and negative amplitudes kept growing against each other, and the weights falling, so "
    "the iteration was stopped. Set `nonnegative=true`.",
)
_HELD = Diagnostic(
    "unsettled-weights",
    "The local weights did not settle by themselves, so in the end they were only allowed to rise. "
    "The number and places of narrow peaks are uncertain: compare with `solver=brd`.",
)


class UniformPenalty(Solver):
    has_weight = False
    default_factorization = "eig"
    needs_separable = True
    accepts_sums = True

    tolerance: float | None = option(
        None, "relative change of the map to stop at; 0.001, unless β is chosen", above=0
    )
    max_iterations: int = option(200, "most updates of the weights", minimum=1)
    max_inner_iterations: int | None = option(
        None, "most steps on one subproblem; unless set, 500, or 100000 of FISTA", minimum=1
    )
    start: str = option("brd", "how the first map is made", choices=("brd", "gradient-projection"))
    preconditioner: str = option(
        "low-rank", "of the inner conjugate gradients", plugin="preconditioner"
    )

    @abstractmethod
    def _weights(self, x: Array, share: float, size: float, beta: Relaxation) -> Weights:
        """The weights that make each term of the penalty about `share`; `size` is ‖x‖₁."""

    def _subproblems(self, task: Task, x: Array) -> Subproblems:
        return Subproblems(task, x, True, self.max_inner_iterations)

    def _relaxation(self, inner: Subproblems) -> Relaxation:
        return Relaxation()

    def _holds_weights(self, iteration: int) -> bool:
        return False

    def objective(self, problem: Problem, weight: float) -> ElasticNet:
        """The objective at the first weights. The solution holds the one at the last."""
        task = Task(problem)
        inner = self._subproblems(task, self._first_map(task))
        return self._weights_at(inner, self._relaxation(inner)).objective(inner.nonnegative)

    def solve(self, task: Task) -> Solution:
        """Algorithm 1. A β that is to be chosen rises whenever the map rests at a poor fit."""
        inner = self._subproblems(task, self._first_map(task))
        beta, change, rose = self._relaxation(inner), _FIRST_CHANGE, 0
        weights = self._weights_at(inner, beta)
        tolerance, to_rest = (
            self.tolerance or _TOLERANCE,
            beta.goal is not None and not self.tolerance,
        )
        largest = _MOST_GROWTH * float(np.abs(inner.x).sum()) or np.inf
        for iteration in range(1, self.max_iterations + 1):
            before, objective = inner.x, weights.objective(inner.nonnegative)
            exact = inner.solve(weights, objective, _FORCING * min(change, _FIRST_CHANGE))
            last, change = iteration == self.max_iterations, _change(inner.x, before)
            resting = change <= max(_RESTING, tolerance) or iteration - rose >= _UPDATES_TO_REST
            raised = beta.raised(misfit(inner.compressed, inner.x)) if resting else None
            settled = not raised and (resting if to_rest else change <= tolerance)
            if not exact and (last or settled):
                exact = inner.finish(weights, objective)
            change, left = _change(inner.x, before), misfit(inner.compressed, inner.x)
            value = left / 2 + objective.penalty(inner.x)
            task.callback(inner.x, objective=value, change=change, inner_iterations=inner.steps)
            runaway = not inner.nonnegative and np.abs(inner.x).sum() > largest
            settled = settled and (to_rest or change <= tolerance)
            if last or runaway or inner.stuck or settled:
                break
            beta, rose = (raised, iteration) if raised else (beta, rose)
            previous, weights = weights, self._weights_at(inner, beta)
            if self._holds_weights(iteration + 1 - rose):
                weights = weights.at_least(previous)
        details: dict[str, Any] = {"ranks": inner.compressed.ranks, "change": change}
        if weights.local is not None:
            details |= {"floor": beta.floor, "slope": beta.slope, "curvature": beta.curvature}
        held = self._holds_weights(iteration - rose)
        return Solution(
            np.maximum(inner.x, 0.0) if inner.nonnegative else inner.x,
            iterations=iteration,
            inner_iterations=inner.steps,
            converged=exact and settled,
            objective=objective,
            details=details | ({"l1_weight": weights.l1} if weights.l1 else {}),
            arrays={} if weights.local is None else {"local_weights": weights.local},
            warnings=(_RUNAWAY,) if runaway else (_HELD,) if held else (),
        )

    def _first_map(self, task: Task) -> Array:
        if task.start is not None and task.start.x.any():
            return np.array(task.start.x, float).ravel()
        make = tikhonov_map if self.start == "brd" else projected_map
        return make(compress(task.problem, task.factorization, threshold=SHALLOW))

    def _weights_at(self, inner: Subproblems, beta: Relaxation) -> Weights:
        compressed, x = inner.compressed, inner.x
        energy = float(compressed.data @ compressed.data) + compressed.outside or 1.0
        share = max(misfit(compressed, x), LEAST_MISFIT * energy) / (x.size + 1)
        size = max(float(np.abs(x).sum()), _LEAST_SIZE * typical_size(compressed))
        return self._weights(x.reshape(inner.task.problem.shape), share, size, beta)


class WithLocalWeights(UniformPenalty):
    """A solver with the penalty Σ λᵢ (Lx)ᵢ²."""

    floor: float | None = option(
        None, "β₀ over the squared mean of the map; from the data unless one β is set", above=0
    )
    slope: float | None = option(None, "β_p: how far a steep map relaxes the penalty", minimum=0)
    curvature: float | None = option(
        None, "β_c: how far a curved map relaxes the penalty", minimum=0
    )
    free_iterations: int = option(30, "updates after which local weights only rise", minimum=1)

    def declines(self, problem: Problem) -> str | None:
        return too_large(problem) or super().declines(problem)

    def _relaxation(self, inner: Subproblems) -> Relaxation:
        """The default solver's misfit is a fair goal only for exact solves with x ≥ 0."""
        options = {"floor": self.floor, "slope": self.slope, "curvature": self.curvature}
        given = {name: value for name, value in options.items() if value is not None}
        if given or not inner.nonnegative or isinstance(inner, FistaSubproblems):
            return Relaxation(**given)
        return Relaxation.to_choose(inner.task.problem)

    def _local_weights(self, x: Array, share: float, size: float, beta: Relaxation) -> Array:
        floor = beta.floor * (size / x.size) ** 2
        return local_weights(x, share, floor, beta.slope, beta.curvature)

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
