import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from unspin.numerics import compress
from unspin.sdk import Array, Solution, Task, option

from .._first_maps import SHALLOW
from .._fista import fista
from ._iterative import Iterate
from ._quadratic import Quadratic, QuadraticSolver
from .primal_dual import primal_dual

_MOST_NEWTON_STEPS = 300
_CHECK_EVERY = 10


class Fista(QuadraticSolver):
    """Non-negative Tikhonov, L1 or elastic net by FISTA, finished by primal-dual where too slow.

    Minimizes ½‖Kx − y‖² + (λ/2)‖Lx‖² + α‖x‖₁ over x ≥ 0, on compressed data where K is separable.

    FISTA needs of the order of ‖K‖/√λ steps, which at the weights of good data is 10⁵ or more. So
    unless it has converged by step `handover`, primal-dual steps finish the solve, and the
    solution's `method` says so.
    """

    name = "fista"
    default_factorization = "eig"

    max_iterations: int = option(20_000, "most steps", minimum=1)
    handover: int = option(
        500, "steps after which primal-dual steps finish; 0 for never", minimum=0
    )
    restart: bool = option(True, "drop the momentum when it points uphill")

    def solve(self, task: Task) -> Solution:
        solution = super().solve(task)
        finishing = max(solution.iterations - (self.handover or solution.iterations), 0)
        method = {"method": "fista, finished by primal-dual"} if finishing else {}
        return dataclasses.replace(solution, details={"newton_iterations": finishing, **method})

    def iterates(self, task: Task, quadratic: Quadratic) -> Iterator[Iterate]:
        start = np.maximum(task.start.x.ravel(), 0.0) if task.start else np.zeros(task.problem.size)
        for count, point in enumerate(self._accelerated(task, quadratic, start)):
            yield point
            if count == self.handover > 0:
                break
        # FISTA's point has a gradient far from the minimizer's; that of a warm start may not.
        finish = primal_dual(quadratic, start if task.start else point.x)
        yield from itertools.islice(finish, 1, _MOST_NEWTON_STEPS)

    def _accelerated(self, task: Task, quadratic: Quadratic, x: Array) -> Iterator[Iterate]:
        evaluate, net = _evaluator(task, quadratic), quadratic.net
        rough = (
            net.weight if quadratic.hessian is None else abs(quadratic.hessian).sum(axis=1).max()
        )
        # The norm is an estimate from below.
        bound = 1.05 * task.problem.norm**2 + rough
        steps = fista(evaluate, lambda v: np.maximum(v, 0.0), x, bound, restart=self.restart)
        for count, (x, misfit, gradient) in enumerate(steps):
            checked = count % _CHECK_EVERY == 0 and x.any()
            yield Iterate(x, misfit, _distance(quadratic, x, gradient) if checked else math.inf)


def _evaluator(task: Task, quadratic: Quadratic) -> Callable[[Array], tuple[float, Array]]:
    """The misfit and the whole gradient, through the compressed kernels where there are any."""
    if task.problem.terms is None:
        return quadratic
    compressed = compress(task.problem, task.factorization, threshold=SHALLOW)

    def evaluate(x: Array) -> tuple[float, Array]:
        excess = compressed.forward(x) - compressed.data
        gradient = compressed.adjoint(excess) + quadratic.curve(x) + quadratic.net.l1
        return (float(excess @ excess) + compressed.outside) / 2, gradient

    return evaluate


def _distance(quadratic: Quadratic, x: Array, gradient: Array) -> float:
    """How far the gradient would move x against the penalty's curvature alone."""
    size = float(x @ x)
    wrong = np.minimum(x, gradient * (size / (2 * quadratic.net.penalty(x))))
    return math.sqrt(float(wrong @ wrong) / size)
