from collections.abc import Iterator

from unspin.numerics import longest_step
from unspin.sdk import Array, Task, option

from ._iterative import Iterate
from ._quadratic import SPENT, InteriorSolver, Quadratic

_TO_BOUNDARY = 0.99
_PLAIN_CENTRING = 0.2
# So many short steps in a row show that a warm start lies too near the wrong boundary.
_PATIENCE, _SHORT_STEP = 6, 0.1


class PrimalDual(InteriorSolver):
    """Non-negative Tikhonov by a primal-dual interior-point method, for any operator.

    Minimizes ½‖Kx − y‖² + (λ/2)‖Lx‖² over x ≥ 0, with no compression. Each step is Newton's for
    gradient = s and x·s = μ, solved by PCG with the low-rank preconditioner. See Teal, "Matrix
    Factorisations for the Estimation of NMR Relaxation Distributions", eq. 15–18.
    """

    name = "primal-dual"

    corrector: bool = option(
        True, "choose μ by Mehrotra's predictor and corrector, not as a fixed share of the gap"
    )

    def iterates(self, task: Task, quadratic: Quadratic) -> Iterator[Iterate]:
        return primal_dual(quadratic, task.start.x.ravel() if task.start else None, self.corrector)


def primal_dual(
    quadratic: Quadratic, start: Array | None, corrector: bool = True
) -> Iterator[Iterate]:
    x, mu = quadratic.interior(start)
    s = mu / x
    misfit, gradient = quadratic(x)
    yield Iterate(x, misfit)
    crawling = 0
    while (gap := float(x @ s)) > SPENT * quadratic.net.penalty(x):
        ratio = s / x
        solve = quadratic.inverse(ratio)
        target = _PLAIN_CENTRING * gap / x.size / x
        if corrector:
            dx = solve(-gradient)
            ds = -s - ratio * dx
            step = min(1.0, longest_step(x, dx), longest_step(s, ds))
            centring = (float((x + step * dx) @ (s + step * ds)) / gap) ** 3
            target = (centring * gap / x.size - step * dx * ds) / x
        dx = solve(target - gradient)
        ds = target - s - ratio * dx
        step = min(1.0, _TO_BOUNDARY * min(longest_step(x, dx), longest_step(s, ds)))
        x, s = x + step * dx, s + step * ds
        misfit, gradient = quadratic(x)
        yield Iterate(x, misfit, quadratic.distance(x, float(x @ s), dx))
        crawling = crawling + 1 if step < _SHORT_STEP else 0
        if start is not None and crawling == _PATIENCE:
            yield from primal_dual(quadratic, None, corrector)
            return
