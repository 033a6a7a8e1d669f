import math
from dataclasses import dataclass

import numpy as np

from unspin.sdk import Array, Certificate, Objective, Problem, Solution, Solver, Task, option

from ._iterative import CERTIFIED
from ._spectrum import Spectrum, spectrum

# The greatest weight tried is the first term's own, and rounding must not decide its fate.
_SLACK = 1 - 1e-6
_RESOLUTION = 1e-12


@dataclass(frozen=True, eq=False)
class Truncation(Objective):
    """½‖Kx − y‖² over the singular vectors with σ² ≥ `weight`, at most `terms` of them."""

    constraint = "none"

    weight: float
    terms: int | None = None

    def kept(self, values: Array) -> Array:
        order = np.argsort(-values, kind="stable")[: self.terms]
        least = max(math.sqrt(_SLACK * self.weight), _RESOLUTION * values.max())
        return order[values[order] >= least]

    def minimizer(self, parts: Spectrum) -> Array:
        gains, kept = np.zeros_like(parts.values), self.kept(parts.values)
        gains[kept] = 1 / parts.values[kept]
        return parts.filtered(gains)

    def penalty(self, x: Array) -> float:
        return 0.0

    def size(self, x: Array) -> float:
        return 0.5 * float(np.vdot(x, x))

    def freedom(self, problem: Problem, x: Array) -> float:
        return float(len(self.kept(spectrum(problem, None).values)))

    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        """By the kernels' own SVDs, whichever factorization gave x."""
        best = self.minimizer(spectrum(problem, None))
        error, size = float(np.linalg.norm(x - best)), float(np.linalg.norm(x))
        distance = error / size if size else math.inf if error else 0.0
        return Certificate(optimal=distance <= CERTIFIED, distance=distance)


class TruncatedSvd(Solver):
    """Truncated SVD, in closed form. The map may go negative.

    x = Σ (uᵢᵀy / σᵢ) vᵢ over the terms with σᵢ² ≥ λ, which are those that Tikhonov's filter at the
    same λ passes by half or more. The terms of K are products of those of its kernels.
    """

    name = "tsvd"
    default_factorization = "svd"
    needs_separable = True
    accepts_sums = True

    terms: int | None = option(None, "most singular values kept, whatever the weight", minimum=1)

    def objective(self, problem: Problem, weight: float) -> Truncation:
        return Truncation(weight, self.terms)

    def solve(self, task: Task) -> Solution:
        objective = self.objective(task.problem, task.weight)
        parts = spectrum(task.problem, task.factorization)
        x = objective.minimizer(parts)
        task.callback(x, objective=parts.misfit(x))
        return Solution(x, details={"terms": len(objective.kept(parts.values))})
