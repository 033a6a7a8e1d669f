import numpy as np

from unspin.sdk import Array, Certificate, Objective, Problem, Solution, Solver, Task

from ._normal import ceiling, is_image


class Fft(Solver):
    """The plain Fourier image: no penalty, gaps in k-space as zeros, and no correction for B0.

    Coils are combined by their sensitivities and their noise. For a full scan in a uniform field
    this minimizes ½‖Kx − y‖².
    """

    name = "fft"
    has_weight = False
    accepts_complex = True

    def declines(self, problem: Problem) -> str | None:
        if hasattr(problem.operator, "plain") or (is_image(problem) and ceiling(problem).is_exact):
            return None
        return "it needs a Cartesian MRI scan"

    def objective(self, problem: Problem, weight: float) -> Objective:
        return _Unpenalized()

    def solve(self, task: Task) -> Solution:
        return Solution(_plain(task.problem).reshape(task.problem.shape))


class _Unpenalized(Objective):
    """The misfit alone. Nothing is iterated, so x is judged by its distance from the transform."""

    def penalty(self, x: Array) -> float:
        return 0.0

    def size(self, x: Array) -> float:
        return 0.0

    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        plain = _plain(problem)
        return Certificate(optimal=bool(np.linalg.norm(x - plain) <= 1e-6 * np.linalg.norm(plain)))


def _plain(problem: Problem) -> Array:
    if hasattr(problem.operator, "plain"):
        return problem.operator.plain(problem.data).ravel()
    return problem.adjoint(problem.data) / ceiling(problem).diagonal
