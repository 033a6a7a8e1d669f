import functools

import numpy as np

from unspin.numerics import entropy_many
from unspin.sdk import Array, Entropy, Problem, Task, option

from ._dual import DualSolver


class EntropyDual(DualSolver):
    """Maximum entropy by Newton's method on the dual, on compressed data.

    Minimizes ½‖Kx − y‖² + λ Σ x log(x/m). The minimizer is x = m exp(Kᵀc − 1), where c minimizes
    Σ x + (λ/2)‖c‖² − cᵀy. That is smooth and unconstrained however many entries of x underflow.
    """

    name = "me-dual"
    uses_starts = True

    prior: float | None = option(None, "m, in the signal's units; follows the data", above=0)

    def objective(self, problem: Problem, weight: float) -> Entropy:
        return Entropy(weight, self.prior or Entropy.default_prior(problem))

    def solve_many(self, task: Task, data: Array) -> tuple[Array, Array] | None:
        sizes = np.linalg.norm(data, axis=1) / np.linalg.norm(task.problem.data)
        prior = self.objective(task.problem, task.weight).prior
        priors = np.full(len(data), prior) if self.prior else prior * sizes
        method = functools.partial(entropy_many, start=task.starts)
        return self.side_by_side(method, task, data, priors)
