"""What the solvers that iterate on x itself share: Newton systems, and knowing when to stop."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from unspin.numerics import pcg, precondition
from unspin.sdk import (
    Array,
    Factorization,
    NewtonSystem,
    Objective,
    Preconditioner,
    Problem,
    Solution,
    Solver,
    Task,
    option,
)

#: The distance within which the framework calls a solution converged.
CERTIFIED = 0.01
_MOST_REFUSALS = 4


def preconditioner_option() -> Any:
    return option("low-rank", "of the inner conjugate gradients", plugin="preconditioner")


class Iterate(NamedTuple):
    """A point, its misfit ½‖Kx − y‖², and an estimate of its relative distance to the minimizer."""

    x: Array
    misfit: float
    distance: float = math.inf


@dataclass(eq=False)
class Misfit:
    """The derivatives of ½‖Kx − y‖², at a cost that for separable K does not grow with the data.

    `tolerance` and `max_iterations` are those of PCG, and `iterations` counts its steps.
    """

    problem: Problem
    factorization: Factorization | None = None
    preconditioner: Preconditioner | str = "low-rank"
    rank: tuple[int, ...] | None = None
    tolerance: float = 1e-4
    max_iterations: int = 200
    iterations: int = 0

    def __post_init__(self) -> None:
        problem, y = self.problem, self.problem.data.ravel()
        self.pull, self._energy = problem.remember(
            "misfit at zero", lambda: (problem.adjoint(y), float(y @ y)), per_data=True
        )

    def __call__(self, x: Array) -> tuple[float, Array]:
        """The value and the gradient."""
        gradient = self.problem.normal(x) - self.pull
        return max(self._energy + float(x @ (gradient - self.pull)), 0.0) / 2, gradient

    def flat(self) -> Array:
        """A uniform map that is as strong as the data."""
        size = self.problem.size
        return np.full(size, math.sqrt(self._energy / size) / self.problem.norm)

    def inverse(self, diagonal: Array, penalty: Any = None) -> Callable[[Array], Array]:
        """Solves (KᵀK + diag(`diagonal`) + `penalty`) d = b. An infinite diagonal holds a bin."""
        system = NewtonSystem(
            self.problem, diagonal, penalty, factorization=self.factorization, rank=self.rank
        )
        preconditioner = precondition(system, self.preconditioner)

        def solve(b: Array) -> Array:
            d, count = pcg(
                system,
                system.free * b,
                preconditioner,
                tolerance=self.tolerance,
                max_iterations=self.max_iterations,
            )
            self.iterations += count
            return d

        return solve


class TruncatedNewton(Solver):
    """A solver whose Newton systems PCG solves only roughly."""

    preconditioner: str = preconditioner_option()
    rank: tuple[int, ...] | None = option(
        None, "most terms of each kernel in the preconditioner; as many as matter", minimum=0
    )
    pcg_tolerance: float = option(
        1e-4, "η: relative residual at which PCG stops", above=0, maximum=0.5
    )
    pcg_iterations: int = option(200, "most PCG steps for one Newton system", minimum=1)

    def misfit(self, task: Task) -> Misfit:
        return Misfit(
            task.problem,
            task.factorization,
            task.preconditioner or self.preconditioner,
            self.rank,
            self.pcg_tolerance,
            self.pcg_iterations,
        )


def follow(
    task: Task,
    objective: Objective,
    inner: Misfit,
    iterates: Iterator[Iterate],
    tolerance: float,
    max_iterations: int,
) -> Solution:
    """Go through the iterates, of which the first is the start, until one is near enough.

    An estimate of the distance can be too hopeful, so the objective's certificate must agree.
    """
    problem, goal, refusals = task.problem, tolerance, 0

    def certified(x: Array) -> bool:
        return objective.certify(problem, x, problem.residual(x)).optimal

    def ended(converged: bool) -> Solution:
        return Solution(x, iterations=count, inner_iterations=inner.iterations, converged=converged)

    for count, (x, misfit, distance) in enumerate(iterates):
        # The first step factors the kernels, which the first call is to count as set-up.
        if count or distance <= goal:
            value = misfit + objective.penalty(x)
            task.callback(x, objective=value, inner_iterations=inner.iterations)
        if distance <= goal:
            converged = certified(x)
            if converged or tolerance > CERTIFIED or refusals == _MOST_REFUSALS:
                return ended(converged)
            goal, refusals = distance / 5, refusals + 1
        if count >= max_iterations:
            return ended(False)
    return ended(certified(x))
