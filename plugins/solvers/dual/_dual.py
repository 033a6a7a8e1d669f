"""What the two dual Newton solvers share: their options, and compression that follows λ."""

from abc import abstractmethod
from collections.abc import Callable

from unspin.numerics import Compression, DualState, compress, dual_newton
from unspin.sdk import Array, Entropy, Problem, Solution, Solver, Task, Tikhonov, option

from .._first_maps import SHALLOW

# No weight rule notices an error in the misfit of this share of one point's variance.
_UNNOTICED = 0.05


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
        iterations, is_rough = 0, False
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
            if iterations >= self.max_iterations or cut != SHALLOW or fixed:
                break
            lost, unit, variance = self._lost_by_cut(task, compressed, state)
            if lost <= self.tolerance**2 * unit:
                break
            # A gap g moves the misfit by up to about √(g · unit), or by g if that is more.
            is_rough = task.is_trial and lost * max(lost, unit) <= (_UNNOTICED * variance) ** 2
            if is_rough:
                break
        return Solution(
            state.x,
            iterations=iterations,
            converged=state.converged,
            is_rough=is_rough,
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

    def _lost_by_cut(
        self, task: Task, compressed: Compression, state: DualState
    ) -> tuple[float, float, float]:
        """The gap from the residual's pull through the terms cut off; `unit_gap`; σ²."""
        objective = self.objective(task.problem, task.weight)
        variance = (compressed.outside + float(state.u @ state.u)) / task.problem.data.size
        curvature = float(objective.primal(compressed.adjoint(state.u))[1].mean())
        lost = (SHALLOW * compressed.norm) ** 2 * variance * curvature
        return lost, objective.unit_gap(state.x), variance
