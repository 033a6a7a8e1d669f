from unspin.sdk import Entropy, Problem, option

from ._dual import DualSolver


class EntropyDual(DualSolver):
    """Maximum entropy by Newton's method on the dual, on compressed data.

    Minimizes ½‖Kx − y‖² + λ Σ x log(x/m). The minimizer is x = m exp(Kᵀc − 1), where c minimizes
    Σ x + (λ/2)‖c‖² − cᵀy. That is smooth and unconstrained however many entries of x underflow.
    """

    name = "me-dual"

    prior: float | None = option(None, "m, in the signal's units; follows the data", above=0)

    def objective(self, problem: Problem, weight: float) -> Entropy:
        return Entropy(weight, self.prior or Entropy.default_prior(problem))
