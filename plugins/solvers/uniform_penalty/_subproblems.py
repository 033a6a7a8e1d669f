"""The problems at fixed weights that a uniform-penalty method solves, one after another."""

import itertools
from dataclasses import dataclass

import numpy as np

from unspin.numerics import compress
from unspin.sdk import Array, ElasticNet, Task

from .._first_maps import SHALLOW
from .._fista import fista
from ._active_set import ActiveSet
from ._lasso import lasso
from ._local_weights import weighted_laplacian

# The paper's FISTA stops when a step changes the objective by this share of its value.
_STAGNATION = 1e-7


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
    """Solves each problem from the answer to the last. `stuck` means one took `limit` steps."""

    _cut, _default_limit = 0.0, 500

    def __init__(self, task: Task, x: Array, nonnegative: bool, limit: int | None) -> None:
        self.task, self.nonnegative, self.limit = task, nonnegative, limit or self._default_limit
        self.compressed = compress(task.problem, task.factorization, threshold=self._cut)
        self.x, self.steps, self.stuck = x, 0, False
        self._force = np.zeros_like(x)

    def solve(self, weights: Weights, objective: ElasticNet, tolerance: float) -> bool:
        """Move x to within about `tolerance` of the minimizer; return whether it is that itself."""
        if weights.local is None:
            self.x, steps, exact = lasso(
                self.compressed, objective, self.x, self.limit, is_sparse=self.steps > 0
            )
        else:
            method = ActiveSet(self.task, self.compressed, objective)
            self.x, self._force = method.solve(self.x, self._force, tolerance, self.limit)
            steps, exact = method.steps, method.is_minimizer(self.x, self._force)
        self.steps, self.stuck = self.steps + steps, steps >= self.limit and not exact
        return exact

    def finish(self, weights: Weights, objective: ElasticNet) -> bool:
        """Solve the last problem to the end; return whether x is its minimizer."""
        return not self.stuck and self.solve(weights, objective, 0.0)


class FistaSubproblems(Subproblems):
    """The paper's Algorithm 2. Its stop proves nothing, so the objective judges the last x."""

    _cut, _default_limit = SHALLOW, 100_000

    def solve(self, weights: Weights, objective: ElasticNet, tolerance: float) -> bool:
        xi = sum(np.prod([np.linalg.norm(f, 2) for f in t]) for t in self.compressed.terms) ** 2
        if weights.local is not None:
            xi += (4 * weights.local.ndim) ** 2 * weights.local.max()  # Eq. 25.
        compressed, cut = self.compressed, objective.l1 / xi
        curve = objective.hessian.todia() if objective.weight else None

        def evaluate(x: Array) -> tuple[float, Array]:
            residual = compressed.data - compressed.forward(x)
            bend = np.zeros_like(x) if curve is None else curve @ x
            smooth = float(residual @ residual + x @ bend) + compressed.outside
            value = smooth / 2 + objective.l1 * float(np.abs(x).sum())
            return value, bend - compressed.adjoint(residual)

        least = -np.inf if objective.nonnegative else -cut
        iterates = fista(evaluate, lambda z: z - np.clip(z, least, cut), self.x, xi)
        for before, after in itertools.islice(itertools.pairwise(iterates), self.limit):
            self.x, self.steps = after[0], self.steps + 1
            if abs(after[1] - before[1]) <= _STAGNATION * before[1]:
                break
        return False

    def finish(self, weights: Weights, objective: ElasticNet) -> bool:
        problem = self.task.problem
        return objective.certify(problem, self.x, problem.residual(self.x)).optimal
