"""An ADMM solver of non-negative Tikhonov problems for unspin."""

import functools
from collections.abc import Callable

import numpy as np

from unspin.numerics import Compression, compress
from unspin.operators import Separable
from unspin.sdk import Array, Problem, Solution, Solver, Task, Tikhonov, hookimpl, option

_STEPS_BETWEEN_TESTS = 100
_RELAXATION = 1.8


class Admm(Solver):
    """Non-negative Tikhonov by the alternating direction method of multipliers.

    Minimizes ½‖Kv − y‖² + (λ/2)‖x‖² subject to v = x ≥ 0, by repeating

        v = (KᵀK + ρI)⁻¹ (Kᵀy + ρ(x − u)),  x = max(0, v + u) ρ/(ρ + λ),  u = u + v − x.

    The first step is exact and cheap in the singular vectors of the compressed kernels. As with
    any first-order method, the number of steps grows as the weight falls.
    """

    name = "admm"
    interface = 1
    needs_separable = True
    default_factorization = "svd"

    tolerance: float = option(5e-3, "relative distance to the minimizer to stop at", above=0)
    max_iterations: int = option(20_000, "most steps", minimum=1)
    coupling: float = option(0.1, "ρ as a multiple of √λ ‖K‖", above=0)

    def objective(self, problem: Problem, weight: float) -> Tikhonov:
        return Tikhonov(weight)

    def solve(self, task: Task) -> Solution:
        problem, weight = task.problem, task.weight
        objective, rho = self.objective(problem, weight), self.coupling * weight**0.5 * problem.norm
        fit = _least_squares_step(compress(problem, task.factorization), rho)
        x, u = _start(task, rho)
        for iteration in range(1, self.max_iterations + 1):
            v = x + _RELAXATION * (fit(x - u) - x)
            x = np.maximum(v + u, 0.0) * (rho / (rho + weight))
            u = u + v - x
            if iteration % _STEPS_BETWEEN_TESTS == 1 or iteration == self.max_iterations:
                distance = objective.certify(problem, x, problem.residual(x)).distance
                task.callback(x, distance=distance)
                if distance <= self.tolerance:
                    return Solution(x, iterations=iteration)
        return Solution(x, iterations=iteration, converged=False)


def _start(task: Task, rho: float) -> tuple[Array, Array]:
    """x, and the u that goes with it: at the minimizer, ρu = Kᵀ(y − Kx)."""
    problem = task.problem
    if task.start is None:
        return np.zeros(problem.size), np.zeros(problem.size)
    x = np.maximum(task.start.x.ravel(), 0.0)
    return x, problem.adjoint(problem.residual(x)) / rho


def _least_squares_step(compressed: Compression, rho: float) -> Callable[[Array], Array]:
    """The function that gives the v which minimizes ‖Fv − y‖² + ρ‖v − c‖², with F = U S Vᵀ."""
    parts = [np.linalg.svd(factor, full_matrices=False) for factor in compressed.factors]
    us, ss, vts = zip(*parts, strict=True)
    s = functools.reduce(np.kron, ss)
    y, vt = Separable(us).rmatvec(compressed.data), Separable(vts)
    gain = s / (s**2 + rho)
    return lambda c: c + vt.rmatvec(gain * (y - s * vt.matvec(c)))


@hookimpl
def unspin_plugins():
    return [Admm]
