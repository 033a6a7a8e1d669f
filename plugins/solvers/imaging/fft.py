from typing import ClassVar

import numpy as np

from unspin.sdk import Array, Certificate, Objective, Problem, Solution, Solver, Task

from ._lp import imaging, is_image
from ._majorizer import majorizer


class Fft(Solver):
    """The plain Fourier image: no penalty, gaps in k-space as zeros, and no correction for B0.

    Samples off the grid are weighted by their density. Coils are combined by their sensitivities
    and their noise. For a full Cartesian scan in a uniform field this minimizes ½‖Kx − y‖².
    """

    name = "fft"
    has_weight = False
    accepts_complex = True

    def declines(self, problem: Problem) -> str | None:
        if not problem.terms and _gridded(problem) is not None:
            return None
        if is_image(problem) and majorizer(problem).is_exact:
            return None
        return "it needs a Cartesian MRI scan, or one with a trajectory"

    def objective(self, problem: Problem, weight: float) -> Objective:
        return _Unpenalized()

    def solve(self, task: Task) -> Solution:
        return Solution(_plain(task.problem).reshape(task.problem.shape))


class _Unpenalized(Objective):
    """The misfit alone. Nothing is iterated, so x is judged by its distance from the transform."""

    constraint: ClassVar[str] = "none"

    def penalty(self, x: Array) -> float:
        return 0.0

    def size(self, x: Array) -> float:
        return 0.0

    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        plain = _plain(problem)
        return Certificate(optimal=bool(np.linalg.norm(x - plain) <= 1e-6 * np.linalg.norm(plain)))


def _gridded(problem: Problem) -> Array | None:
    return problem.remember("plain", lambda: imaging(problem).plain(problem.data), per_data=True)


def _plain(problem: Problem) -> Array:
    if (image := _gridded(problem)) is not None:
        return image.ravel()
    return problem.adjoint(problem.data) / majorizer(problem).diagonal
