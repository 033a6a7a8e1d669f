"""Any penalty that is known by its denoiser: the objective, and Douglas–Rachford splitting."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from unspin.numerics import pcg
from unspin.sdk import Array, Certificate, InputError, Objective, Penalty, Problem, Solution, Task

from ._lp import gains, imaging
from ._sparsity import LIMIT, weights_near_noise

# Each data step goes this far towards its solution, from where the last one ended.
_FORCING, _MOST_STEPS = 0.1, 10


@dataclass(frozen=True, eq=False)
class Denoised(Objective):
    """½‖Kx − y‖² + λ R(x) for an image of this `shape`; without R where the penalty states none.

    x is optimal where it is a fixed point: x = denoise(x + Kᴴ(y − Kx)/ρ, λ/ρ). For a convex R that
    holds for every ρ. For other denoisers ρ matters, and it is the mean eigenvalue of KᴴK.
    """

    constraint: ClassVar[str] = "none"

    weight: float
    prior: Penalty
    shape: tuple[int, ...]

    def penalty(self, x: Array) -> float:
        return self.weight * self.size(x)

    def size(self, x: Array) -> float:
        return float(self.prior.value(x.reshape(self.shape)) or 0.0)

    def weight_range(self, problem: Problem) -> tuple[float, float]:
        return weights_near_noise(problem, self.prior.p)

    def denoise(self, x: Array, gain: float) -> Array:
        z = np.ravel(self.prior.denoise(x.reshape(self.shape).copy(), self.weight / gain))
        if z.size != x.size or not np.isfinite(z).all():
            raise InputError(
                f"The penalty '{self.prior.name}' returned NaN, infinity or an image of another "
                "size. Choose another, and tell its author."
            )
        return z

    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        gain = gains(problem)[0]
        pull = problem.adjoint(residual) / gain
        moved = float(np.linalg.norm(self.denoise(x.ravel() + pull, gain) - x.ravel()))
        kkt = moved / max(float(np.linalg.norm(pull)), 1e-9 * np.linalg.norm(x)) if moved else 0.0
        return Certificate(optimal=kkt <= LIMIT, kkt=kkt)


def douglas_rachford(task: Task, objective: Denoised, tolerance: float, most: int) -> Solution:
    """z = denoise(v); (KᴴK + ρ) x = Kᴴy + ρ (2z − v); v += x − z. This is plug-and-play ADMM."""
    problem, operator, gain = task.problem, imaging(task.problem), gains(task.problem)[0]
    back = problem.remember("back", lambda: problem.adjoint(problem.data), per_data=True) / gain
    x = 0 * back
    if task.start is not None:
        x += (task.start.x if problem.is_complex else task.start.x.real).ravel()

    def matrix(d: Array) -> Array:
        return operator.normal(d) / gain + d

    v, inner, error = x + operator.equalized(back - operator.normal(x) / gain), 0, math.inf
    for count in range(1, most + 1):
        z = objective.denoise(v, gain)
        left = back + 2 * z - v - matrix(x)
        change, steps = pcg(
            matrix, left, operator.equalized, tolerance=_FORCING, max_iterations=_MOST_STEPS
        )
        x, inner = x + change, inner + steps
        error = float(np.linalg.norm(x - z) / (np.linalg.norm(v - z) or 1.0))
        if error <= tolerance or count == most:
            error = objective.certify(problem, z, problem.residual(z)).kkt or 0.0
        task.callback(z, kkt=min(error, 1.0), inner_iterations=inner)
        if error <= tolerance:
            break
        v = v + x - z
    return Solution(z, iterations=count, inner_iterations=inner, converged=error <= LIMIT)
