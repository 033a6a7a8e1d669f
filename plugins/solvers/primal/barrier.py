import math
from collections.abc import Iterator

import numpy as np

from unspin.numerics import longest_step, search_line
from unspin.sdk import Array, Line, LineSearch, Task, option

from ._iterative import Iterate
from ._quadratic import SPENT, InteriorSolver, Quadratic

# A warm start that is not centred in so many steps is worse than none.
_PATIENCE = 25


class Barrier(InteriorSolver):
    """Non-negative Tikhonov by the logarithmic barrier method, for any operator.

    Minimizes ½‖Kx − y‖² + (λ/2)‖Lx‖² − μ Σ log x for falling μ = 1/t, by Newton steps with
    backtracking, each solved by PCG with the low-rank preconditioner. See Teal, "Matrix
    Factorisations for the Estimation of NMR Relaxation Distributions", eq. 17–18.

    μ falls once no bin of a Newton step changes by as much as its own size, since the duality gap
    is then below μ a bin. The next step keeps the old μ in its matrix, and so follows the tangent
    of the central path; with the new μ it would overshoot the boundary in every empty bin.
    """

    name = "barrier"

    growth: float = option(4.0, "factor by which t grows at each centre", minimum=1.1, maximum=1000)
    line_search: str = option("backtracking", "how far each step goes", plugin="line-search")

    def iterates(self, task: Task, quadratic: Quadratic) -> Iterator[Iterate]:
        search = task.line_search or self.line_search
        return self._path(quadratic, search, task.start.x.ravel() if task.start else None)

    def _path(
        self, quadratic: Quadratic, search: LineSearch | str, start: Array | None
    ) -> Iterator[Iterate]:
        x, mu = quadratic.interior(start)
        misfit, gradient = quadratic(x)
        yield Iterate(x, misfit)
        previous, astray = mu, 0
        while mu * x.size > SPENT * quadratic.net.penalty(x):
            force = mu / x - gradient
            dx = quadratic.inverse(previous / x / x)(force)
            curvature = float(dx @ (quadratic.misfit.problem.normal(dx) + quadratic.curve(dx)))
            slope = -float(force @ dx)
            step = search_line(_line(x, dx, slope, curvature, mu), search) if slope < 0 else 0.0
            central = previous == mu and float(np.abs(dx / x).max()) < 1
            x = x + step * dx
            misfit, gradient = quadratic(x)
            yield Iterate(
                x, misfit, quadratic.distance(x, mu * x.size, dx) if central else math.inf
            )
            astray = 0 if central else astray + 1
            if start is not None and astray == _PATIENCE:
                yield from self._path(quadratic, search, None)
                return
            if not (step or central):
                return
            previous, mu = mu, mu / self.growth if central else mu


def _line(x: Array, dx: Array, slope: float, curvature: float, mu: float) -> Line:
    """The change of the objective is written so that nothing cancels."""
    ratio = dx / x

    def change(step: float) -> tuple[float, float]:
        moved = step * ratio
        bend, turn = float(np.sum(moved - np.log1p(moved))), float(ratio @ (moved / (1 + moved)))
        return (
            step * slope + step**2 * curvature / 2 + mu * bend,
            slope + step * curvature + mu * turn,
        )

    return Line(x, dx, slope=slope, limit=longest_step(x, dx), curvature=curvature, change=change)
