from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, ElasticNet, Problem, Solution, Solver, Task, option

from ._iterative import Iterate, Misfit, follow, preconditioner_option
from ._quadratic import ORDERS, Quadratic, penalty_matrix
from ._spectrum import spectrum

_TOLERANCE = 1e-4
_MOST_SOLVES = 30


class UnconstrainedTikhonov(Solver):
    """Tikhonov regularization without a sign constraint, in closed form. The map may go negative.

    Solves (KᵀK + λLᵀL) x = Kᵀy. For separable K and L = I that is x = Σ σᵢ (uᵢᵀy) vᵢ / (σᵢ² + λ).
    Otherwise, or with another preconditioner than the low-rank one, it is solved by PCG.
    """

    name = "tikhonov"
    default_factorization = "svd"

    penalty: str = option("identity", "L", choices=tuple(ORDERS))
    preconditioner: str = preconditioner_option()

    def objective(self, problem: Problem, weight: float) -> ElasticNet:
        return ElasticNet(weight, penalty_matrix(problem, self.penalty), nonnegative=False)

    def solve(self, task: Task) -> Solution:
        problem, objective = task.problem, self.objective(task.problem, task.weight)
        if (
            problem.factors is not None
            and objective.matrix is None
            and self.preconditioner == "low-rank"
        ):
            parts = spectrum(problem, task.factorization)
            x = parts.filtered(parts.values / (parts.values**2 + task.weight))
            task.callback(x, objective=parts.misfit(x) + objective.penalty(x))
            return Solution(x)
        misfit = Misfit(
            problem, task.factorization, task.preconditioner or self.preconditioner, tolerance=1e-10
        )
        x = task.start.x.ravel() if task.start else np.zeros(problem.size)
        iterates = _refine(Quadratic(misfit, objective), x)
        return follow(task, objective, misfit, iterates, _TOLERANCE, _MOST_SOLVES)


def _refine(quadratic: Quadratic, x: Array) -> Iterator[Iterate]:
    """Solve, and solve again for what rounding left, for as long as the corrections shrink."""
    solve, change, last = quadratic.inverse(np.zeros_like(x)), np.inf, np.inf
    while True:
        misfit, gradient = quadratic(x)
        yield Iterate(x, misfit, change / (float(np.linalg.norm(x)) or 1.0))
        if change > last:
            return
        correction = solve(-gradient)
        x, change, last = x + correction, float(np.linalg.norm(correction)), change
