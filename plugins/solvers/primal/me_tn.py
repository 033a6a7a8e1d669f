import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from unspin.numerics import longest_step, search_line
from unspin.sdk import Array, Entropy, Line, LineSearch, Problem, Solution, Task, option

from ...line_searches.mm import MajorizeMinimize
from ...line_searches.more_thuente import MoreThuente
from ._iterative import Iterate, Misfit, TruncatedNewton, follow

# Relative to the highest bin: the floor, and where the empty bins of another solver's map start.
_FLOOR, _LIFT = 1e-18, 1e-6
# Relative to the prior: a floor for data that leave every bin empty.
_LEAST = 1e-80
# Newton's step is left alone in a bin that it shrinks by less than this share.
_UNDAMPED = 0.25
# Continuation begins at this share of the greatest useful weight, and moves on at this distance.
_EASY, _WAYPOINT = 1e-4, 0.1


class _Reached(float):
    """The weight that a solution belongs to."""


class EntropyTruncatedNewton(TruncatedNewton):
    """Maximum entropy by truncated Newton steps, with no compression, for any operator.

    Minimizes ½‖Kx − y‖² + λ Σ x log(x/m). Each direction comes from PCG on the Hessian KᵀK + λ/x,
    and each step from a line search that knows of the boundary. See Chouzenoux et al., "Efficient
    Maximum Entropy Reconstruction of Nuclear Magnetic Resonance T1-T2 Spectra", Algorithms 1 and 2.

    At small weights most bins of the minimizer underflow, so they are kept at a floor. A bin with
    gradient g should shrink by exp(−g/λ), but Newton's step is −g/λ of it, and the worst bin cuts
    short the step of all. `damping` puts about (λ + g)/x in place of λ/x in such bins, which keeps
    their step above −1. It vanishes with g, so the last steps are Newton's. `continuation` starts
    each decade of the weight from the one above, as the paper's search for the weight does.
    """

    name = "me-tn"
    default_factorization = "svd"

    prior: float | None = option(None, "m, in the signal's units; follows the data", above=0)
    tolerance: float = option(1e-3, "relative distance to the minimizer to stop at", above=0)
    max_iterations: int = option(1000, "most Newton steps", minimum=1)
    damping: bool = option(True, "keep emptying bins from blocking the step; the paper does not")
    continuation: bool = option(True, "reach a small weight by decades; the paper does not")
    line_search: str = option("mm", "how far each step goes", plugin="line-search")
    mm_steps: int = option(1, "J, for the line search mm", minimum=1)
    wolfe: tuple[float, ...] = option((1e-3, 0.9), "c₁ and c₂, for more-thuente", above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        MoreThuente(wolfe=self.wolfe)

    def objective(self, problem: Problem, weight: float) -> Entropy:
        return Entropy(weight, self.prior or Entropy.default_prior(problem))

    def solve(self, task: Task) -> Solution:
        objective = self.objective(task.problem, task.weight)
        misfit = self.misfit(task)
        x, first = misfit.flat(), _EASY * objective.weight_range(task.problem)[1]
        if task.start and task.start.x.max() > 0:
            x = task.start.x.ravel()
            x = np.maximum(x, x.max() * np.where(x > 0, _FLOOR, _LIFT))
            first = min(first, task.start.state) if isinstance(task.start.state, _Reached) else 0.0
        decades = math.log10(max(first / task.weight, 1.0)) if self.continuation else 0.0
        iterates = self._iterates(
            misfit, self._search(task), objective, x, max(math.ceil(decades - 1.01), 0)
        )
        solution = follow(task, objective, misfit, iterates, self.tolerance, self.max_iterations)
        return dataclasses.replace(solution, state=_Reached(task.weight))

    def _iterates(
        self, misfit: Misfit, search: LineSearch | str, target: Entropy, x: Array, decades: int
    ) -> Iterator[Iterate]:
        """From a weight that lies `decades` above the target's."""
        damping, least = np.zeros_like(x), _LEAST * target.prior
        value, gradient = misfit(x)
        yield Iterate(x, value)
        while True:
            weight = target.weight * 10.0**decades
            gradient = gradient + Entropy(weight, target.prior).derivatives(x)[0]
            diagonal = (weight + damping) / x
            d = misfit.inverse(diagonal)(-gradient)
            # The gradient that the step leaves to the entropy, and where that would put each bin.
            foreseen = -diagonal * d
            aim = x * np.exp(np.clip(-foreseen / weight, -50, 50))
            change = np.maximum(np.abs(aim - x), np.abs(d))
            distance = max(float(np.linalg.norm(change, p) / np.linalg.norm(x, p)) for p in (1, 2))
            floor = max(_FLOOR * x.max(), least)
            grounded = x < 100 * floor
            if self.damping:
                damping = np.maximum(foreseen - _UNDAMPED * weight, 0.0)
            d = np.where(grounded, np.maximum(d, -x / 2), d)
            slope = float(gradient @ d)
            step = (
                search_line(_line(misfit.problem, weight, x, d, slope), search) if slope < 0 else 0
            )
            x = np.maximum(x + step * d, floor)
            value, gradient = misfit(x)
            yield Iterate(x, value, math.inf if decades else distance * max(step, 1.0))
            if decades and (distance < _WAYPOINT or not step):
                decades -= 1
            elif not step:
                return

    def _search(self, task: Task) -> LineSearch | str:
        """The line search, with those of its options that were set on this solver."""
        known: dict[str, LineSearch] = {"mm": MajorizeMinimize(), "more-thuente": MoreThuente()}
        if not (search := task.line_search or known.get(self.line_search)):
            return self.line_search
        own: dict[str, Any] = {"mm_steps": self.mm_steps, "wolfe": self.wolfe}
        changes = {
            k: v for k, v in own.items() if v != getattr(type(self), k) and hasattr(search, k)
        }
        return dataclasses.replace(search, **changes)


def _line(problem: Problem, weight: float, x: Array, d: Array, slope: float) -> Line:
    curvature, ratio = max(float(d @ problem.normal(d)), 0.0), d / x

    def change(step: float) -> tuple[float, float]:
        logs = np.log1p(step * ratio)
        entropy = float(np.sum((x + step * d) * logs - step * d))
        value = step * slope + step**2 * curvature / 2 + weight * entropy
        return value, slope + step * curvature + weight * float(d @ logs)

    limit = longest_step(x, d)
    return Line(x, d, slope=slope, limit=limit, curvature=curvature, change=change, entropy=weight)
