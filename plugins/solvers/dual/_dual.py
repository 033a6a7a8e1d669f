"""What the two dual Newton solvers share: their options, and compression that follows λ."""

import math
from abc import abstractmethod
from collections.abc import Callable

from unspin.numerics import Compression, DualState, compress, dual_newton
from unspin.sdk import Array, Entropy, Problem, Solution, Solver, Task, Tikhonov, option

from .._first_maps import SHALLOW


class DualSolver(Solver):
    default_factorization = "eig"
    needs_separable = True
    accepts_sums = True

    tolerance: float = option(1e-3, "relative distance to the minimizer to stop at", above=0)
    max_iterations: int = option(1000, "most Newton steps", minimum=1)
    rank: tuple[int, ...] | None = option(
        None, "fixed rank of the compression: one for all axes, or one each", minimum=1
    )
    threshold: float | None = option(
        None, "fixed cut of each kernel, relative to its largest term", above=0, maximum=1
    )

    @abstractmethod
    def objective(self, problem: Problem, weight: float) -> Tikhonov | Entropy: ...

    def solve(self, task: Task) -> Solution:
        objective = self.objective(task.problem, task.weight)
        start: DualState | Array | None = None
        if task.start:
            start = task.start.state if isinstance(task.start.state, DualState) else task.start.x
        fixed = self.rank is not None or self.threshold is not None
        iterations = 0
        for cut in (self.threshold or 0.0,) if fixed else (SHALLOW, 0.0):
            compressed = compress(task.problem, task.factorization, self.rank, cut)
            start = state = dual_newton(
                compressed,
                objective,
                start=start,
                tolerance=self.tolerance,
                max_iterations=self.max_iterations - iterations,
                callback=task.callback,
            )
            iterations += state.iterations
            if iterations >= self.max_iterations or self._deep_enough(task, compressed, state):
                break
        return Solution(
            state.x,
            iterations=iterations,
            converged=state.converged,
            state=state,
            details={"ranks": compressed.ranks},
        )

    def side_by_side(
        self, method: Callable[..., tuple[Array, Array]], task: Task, data: Array, *more: Array
    ) -> tuple[Array, Array] | None:
        """`solve_many` by a vectorized method, which takes one kernel and cuts it by itself."""
        kernels = task.problem.factors or ()
        if len(kernels) != 1 or self.rank is not None or self.threshold is not None:
            return None
        compressed = compress(task.problem, task.factorization)
        limits = {"tolerance": self.tolerance, "max_iterations": min(self.max_iterations, 200)}
        return method(kernels[0], compressed, data, task.weight, *more, **limits)

    def _deep_enough(self, task: Task, compressed: Compression, state: DualState) -> bool:
        """Whether the pull of the residual through the terms cut off is within the tolerance."""
        problem = task.problem
        objective = self.objective(problem, task.weight)
        misfit = compressed.outside + float(state.u @ state.u)
        pull = SHALLOW * compressed.norm * math.sqrt(misfit / problem.data.size)
        curvature = objective.primal(compressed.adjoint(state.u))[1].mean()
        return bool(pull**2 * curvature <= self.tolerance**2 * objective.unit_gap(state.x))
