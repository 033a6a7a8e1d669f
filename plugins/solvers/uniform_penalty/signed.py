import functools
from typing import Any

import numpy as np
import scipy.sparse

from unspin.numerics import LowRankPreconditioner, pcg, precondition
from unspin.operators import Differences
from unspin.sdk import (
    Array,
    Diagnostic,
    ElasticNet,
    NewtonSystem,
    Problem,
    Solution,
    Solver,
    Task,
    option,
)

from ._local_weights import LEAST_MISFIT, laplacian, local_weights, too_large

# β₀ over β and the squared mean of the map.
_FLOOR = 0.1
# δ falls by this factor at each update, from the height of the map to this share of its mean.
_HARDENING, _HARDEST = 0.5, 1e-3
# A crossing can hop between two bins for ever. Weights that only rise must settle.
_FREE_UPDATES = 25
# The first map is Tikhonov's for bins of about this many times the level of a flat map.
_FIRST_SIZE = 3.0
# The share of ‖y‖² that is taken for noise before anything is fitted.
_FIRST_MISFIT = 1e-4
# A map counts as at least this share of that level, or one of noise alone would shrink for ever.
_LEAST_LEVEL = 1e-2
# No decay resolves this share of an axis. So much of Σ|x| may cancel within it without a warning.
_UNRESOLVED, _MOST_CANCELLING = 0.04, 0.06
_CANCELLING = Diagnostic(
    "cancelling",
    "Positive and negative amplitudes lie side by side and cancel, which usually means that they "
    "fit an error of the model or lines narrower than a bin. Compare with `solver=me-dual`, or "
    "use a finer grid.",
)


class Signed(Solver):
    """Amplitudes of either sign, as exchange gives, without Tikhonov's ringing. Needs no weight.

    Minimizes ½‖Kx − y‖² + ½ Σ λᵢ (Lx)ᵢ² + ½ Σ bₑ (Dx)ₑ² + ½ Σ aᵢ xᵢ², where L is the Laplacian
    and D takes the step across each edge e between two bins. With σ² the variance that the fit
    leaves, and m the mean of |x|,

        λᵢ = σ² / (β₀ + β max p² + β max c²), the uniform penalty of `upen`;
        bₑ = z σ² / (δ² + (Dx)ₑ²) where x changes sign across e, and else 0;
        aᵢ = σ² / m² on the border of the grid, which the data hardly see, and else 0.

    So each crossing of zero costs as much as z noise variances of misfit. Ringing, which the data
    do not need, dies away, and a negative peak that they do need stays. A penalty on crossings
    beside the uniform one is the method of Granwehr and Roberts, "Inverse Laplace Transform of
    Multidimensional Relaxation Data Without Non-Negativity Constraint"; this form of bₑ is ours.
    """

    name = "signed"
    has_weight = False
    default_factorization = "eig"

    crossing: float = option(5.0, "z: the cost of a change of sign, in noise variances", minimum=0)
    sharpness: float = option(1.0, "β: how far a peak relaxes the penalty on curvature", above=0)
    tolerance: float = option(3e-3, "relative change of the map to stop at", above=0)
    max_iterations: int = option(200, "most updates of the weights", minimum=1)
    preconditioner: str = option(
        "low-rank", "of the inner conjugate gradients", plugin="preconditioner"
    )

    def declines(self, problem: Problem) -> str | None:
        return too_large(problem) or super().declines(problem)

    def objective(self, problem: Problem, weight: float) -> ElasticNet:
        """The objective at the first weights. The solution holds the one at the last."""
        fit = _Fit(Task(problem))
        return _objective(problem, *self._weights(fit, float(np.abs(fit.x).max())))

    def solve(self, task: Task) -> Solution:
        fit = _Fit(task)
        softness = float(np.abs(fit.x).max())
        weights: list[Array] = []
        for iteration in range(1, self.max_iterations + 1):
            before, hardest = fit.x, _HARDEST * fit.level
            softness = max(_HARDENING * softness, hardest)
            new = self._weights(fit, softness)
            pairs = zip(weights or new, new, strict=True)
            free = iteration <= _FREE_UPDATES
            weights = [(a + b) / 2 if free else np.maximum(a, b) for a, b in pairs]
            objective = _objective(task.problem, *weights)
            fit.minimize(objective.hessian)
            change = float(np.linalg.norm(fit.x - before)) / max(
                float(np.linalg.norm(before)), fit.level
            )
            task.callback(fit.x, objective=fit.misfit / 2 + objective.penalty(fit.x), change=change)
            if settled := change <= self.tolerance and softness <= hardest:
                break
        fit.minimize(objective.hessian)
        x = fit.x
        return Solution(
            x,
            iterations=iteration,
            converged=settled,
            objective=objective,
            details={"negative": float(-x[x < 0].sum()), "change": change},
            arrays={"local_weights": weights[0].reshape(task.problem.shape)},
            warnings=(_CANCELLING,) * _cancels(x.reshape(task.problem.shape)),
        )

    def _weights(self, fit: "_Fit", softness: float) -> list[Array]:
        """λ, b and a, for δ = `softness`."""
        x, beta, steps = fit.x, self.sharpness, _steps(fit.problem.shape)
        floor = _FLOOR * beta * fit.level**2
        local = local_weights(x.reshape(fit.problem.shape), fit.variance, floor, beta, beta)
        step = steps @ x
        crosses = np.abs(step) >= np.abs(abs(steps) @ x)
        cost = self.crossing * fit.variance / (max(softness, _HARDEST * fit.level) ** 2 + step**2)
        border = np.ones(fit.problem.shape)
        border[(slice(1, -1),) * border.ndim] = 0.0
        return [local.ravel(), crosses * cost, border.ravel() * fit.variance / fit.level**2]


@functools.lru_cache(maxsize=4)
def _steps(shape: tuple[int, ...]) -> Any:
    """D, sparse."""
    return Differences(shape, order=1).matrix.tocsr()


def _objective(problem: Problem, *weights: Array) -> ElasticNet:
    rows = [laplacian(problem.shape), _steps(problem.shape), scipy.sparse.eye_array(problem.size)]
    roots = scipy.sparse.diags_array(np.sqrt(np.concatenate(weights)))
    return ElasticNet(1.0, roots @ scipy.sparse.vstack(rows, format="csr"), nonnegative=False)


def _cancels(x: Array) -> bool:
    from scipy.ndimage import gaussian_filter

    blurred = gaussian_filter(x, _UNRESOLVED * np.array(x.shape), mode="reflect")
    return bool(np.abs(blurred).sum() < (1 - _MOST_CANCELLING) * np.abs(x).sum())


class _Fit:
    """A map x, and the noise variance that it leaves. It starts as that of plain Tikhonov."""

    def __init__(self, task: Task) -> None:
        self.problem, self._factorization = task.problem, task.factorization
        self._preconditioner = task.preconditioner or "low-rank"
        points, size = task.problem.data.size, task.problem.size
        self._energy = float(np.vdot(task.problem.data, task.problem.data)) or 1.0
        self._flat = (self._energy / size) ** 0.5 / task.problem.norm
        self.x, self.misfit = np.zeros(size), self._energy
        self.variance = _FIRST_MISFIT * self._energy / points
        for _ in range(3):
            ridge = self.variance / (_FIRST_SIZE * self._flat) ** 2
            self.minimize(scipy.sparse.eye_array(size, format="csr") * ridge)

    @property
    def level(self) -> float:
        """The mean size of a bin."""
        return max(float(np.abs(self.x).mean()), _LEAST_LEVEL * self._flat)

    def minimize(self, penalty: Any) -> None:
        """Go to the minimizer under the penalty ½ xᵀ `penalty` x."""
        problem, x = self.problem, self.x
        system = NewtonSystem(problem, np.zeros(x.size), penalty, factorization=self._factorization)
        near = precondition(system, self._preconditioner)
        force = problem.adjoint(problem.residual(x)) - penalty @ x
        step, _ = pcg(system, force, near, tolerance=1e-8, max_iterations=30)
        if not isinstance(near, LowRankPreconditioner):
            # Only this one counts the degrees of freedom that the fit has used.
            near = LowRankPreconditioner(
                problem, system.diagonal, penalty, factorization=self._factorization
            )
        self.x = x + step
        self.misfit = float(np.sum(problem.residual(self.x) ** 2))
        spare = max(problem.data.size - near.freedom, 1.0)
        self.variance = max(self.misfit, LEAST_MISFIT * self._energy) / spare
