"""What the solvers of non-negative least squares with a quadratic or L1 penalty share."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from unspin import operators
from unspin.sdk import (
    Array,
    ElasticNet,
    InputError,
    Problem,
    Solution,
    Solver,
    Task,
    Tikhonov,
    option,
)

from ._iterative import Iterate, Misfit, TruncatedNewton, follow, preconditioner_option

#: The order of the differences that each quadratic penalty takes.
ORDERS = {"identity": 0, "first-difference": 1, "second-difference": 2}
#: A gap this small a part of the penalty is rounding.
SPENT = 1e-18
# Keeps Newton's matrix definite under an L1 penalty alone; relative to ‖K‖².
_RIDGE = 1e-14


def penalty_matrix(problem: Problem, name: str) -> Any:
    """L, or None for the identity."""
    if not ORDERS[name]:
        return None
    return problem.remember(name, lambda: operators.Differences(problem.shape, ORDERS[name]).matrix)


class Quadratic:
    """The objective on x ≥ 0, where ‖x‖₁ is linear. `stiffness` is the penalty's mean curvature."""

    def __init__(self, misfit: Misfit, net: ElasticNet) -> None:
        self.misfit, self.net = misfit, net
        self.hessian = net.hessian if net.weight and net.matrix is not None else None
        self.stiffness = net.weight if self.hessian is None else self.hessian.diagonal().mean()

    def __call__(self, x: Array) -> tuple[float, Array]:
        """The misfit, and the gradient of the whole."""
        value, gradient = self.misfit(x)
        return value, gradient + self.curve(x) + self.net.l1

    def curve(self, x: Array) -> Array:
        """λLᵀL x."""
        return self.net.weight * x if self.hessian is None else self.hessian @ x

    def inverse(self, diagonal: Array) -> Callable[[Array], Array]:
        """Solves with the Hessian plus diag(`diagonal`)."""
        if self.hessian is not None:
            return self.misfit.inverse(diagonal, self.hessian)
        ridge = self.net.weight or _RIDGE * self.misfit.problem.norm**2
        return self.misfit.inverse(diagonal + ridge)

    def distance(self, x: Array, gap: float, last_move: Array) -> float:
        """A duality gap bounds the distance in the norm of L; the last move hints at the rest."""
        moved = float(np.linalg.norm(last_move) / np.linalg.norm(x))
        return max((gap / self.net.penalty(x)) ** 0.5, moved)

    def interior(self, start: Array | None) -> tuple[Array, float]:
        """A positive x near `start`, and a barrier weight μ for which it is about central."""
        flat, norm = self.misfit.flat(), self.misfit.problem.norm
        if start is None or not start.max() > 0:
            stiffness = max(self.stiffness, 1e-2 * norm**2)
            return flat, flat[0] * (stiffness * flat[0] + self.net.l1)
        x = np.maximum(start, 0.0)
        gradient, penalty = self(x)[1], self.net.penalty(x)
        stiffness = 2 * penalty / float(x @ x)
        wrong = np.minimum(stiffness * x, gradient)
        mu = np.clip(float(wrong @ wrong) / stiffness, 1e-7 * penalty, penalty) / x.size
        # The root of x s = μ with x − s / stiffness kept, written so that nothing cancels.
        t = np.where(x > 1e-3 * x.max(), x, x - np.maximum(gradient, 0.0) / stiffness)
        larger = (np.abs(t) + np.sqrt(t * t + 4 * mu / stiffness)) / 2
        return np.where(t > 0, larger, mu / stiffness / larger), float(mu)


class QuadraticSolver(Solver):
    default_factorization = "ldl"

    penalty: str = option(
        "identity",
        "what the weight multiplies: ½‖Lx‖² with this L, or ‖x‖₁",
        choices=(*ORDERS, "l1"),
    )
    l1: float = option(0.0, "α of an added α‖x‖₁, in the signal's units: an elastic net", minimum=0)
    tolerance: float = option(1e-3, "relative distance to the minimizer to stop at", above=0)
    max_iterations: int = option(500, "most Newton steps", minimum=1)
    preconditioner: str = preconditioner_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.l1 and self.penalty == "l1":
            raise InputError(
                "With `penalty=l1` the weight is α. Give it as `weight` and leave out the option "
                "l1, or for an elastic net choose a quadratic penalty."
            )

    @abstractmethod
    def iterates(self, task: Task, quadratic: Quadratic) -> Iterator[Iterate]:
        """The start, and then the point after each step."""

    def misfit(self, task: Task) -> Misfit:
        return Misfit(task.problem, task.factorization, task.preconditioner or self.preconditioner)

    def objective(self, problem: Problem, weight: float) -> Tikhonov | ElasticNet:
        plain = self.penalty == "identity" and not self.l1
        return Tikhonov(weight) if plain else self._net(problem, weight)

    def solve(self, task: Task) -> Solution:
        misfit, net = self.misfit(task), self._net(task.problem, task.weight)
        if misfit.pull.max() <= net.l1:
            return Solution(np.zeros(task.problem.size))
        return follow(
            task,
            self.objective(task.problem, task.weight),
            misfit,
            self.iterates(task, Quadratic(misfit, net)),
            self.tolerance,
            self.max_iterations,
        )

    def _net(self, problem: Problem, weight: float) -> ElasticNet:
        if self.penalty == "l1":
            return ElasticNet(0.0, l1=weight)
        return ElasticNet(weight, penalty_matrix(problem, self.penalty), l1=self.l1)


class InteriorSolver(TruncatedNewton, QuadraticSolver):
    """An interior-point method."""
