from unspin.numerics import tikhonov_many
from unspin.sdk import Array, Problem, Task, Tikhonov

from ._dual import DualSolver


class Brd(DualSolver):
    """Non-negative Tikhonov by the Butler–Reeds–Dawson method, on compressed data.

    Minimizes ½‖Kx − y‖² + (λ/2)‖x‖² over x ≥ 0. The minimizer is x = max(0, Kᵀc), where c minimizes
    ½ cᵀ(K H Kᵀ + λI) c − cᵀy and H marks the positive entries of Kᵀc; Newton's method finds c. See
    Teal, "Matrix Factorisations for the Estimation of NMR Relaxation Distributions", eq. 9–11.
    """

    name = "brd"

    def objective(self, problem: Problem, weight: float) -> Tikhonov:
        return Tikhonov(weight)

    def solve_many(self, task: Task, data: Array) -> tuple[Array, Array] | None:
        return self.side_by_side(tikhonov_many, task, data)
