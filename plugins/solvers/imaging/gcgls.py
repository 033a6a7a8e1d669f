from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, Problem, option

from ._irls import Iterate, Reweighted
from ._lp import Lp, gains
from ._sparse_inverse import Map


class Gcgls(Reweighted):
    """Conjugate gradients on the normal equations, for any operator, with an ℓp penalty.

    Minimizes ½‖Kx − y‖² + (λ/p)‖Fx‖ₚᵖ, with no constraint, by solving (KᴴK + λR) x = Kᴴy. See
    de Leeuw den Bouter, van Gijzen and Remis, "CGME for general-form regularization with an
    application to low-field MRI", Algorithm 1, which is this one without its preconditioner.
    """

    name = "gcgls"

    preconditioner: str = option(
        "shifted",
        "R⁻¹ (penalty), or (λR + μI)⁻¹ with μI standing in for KᴴK (shifted), or none",
        choices=("shifted", "penalty", "none"),
    )

    def iterates(
        self, problem: Problem, objective: Lp, d: Array | None, start: Iterate
    ) -> Iterator[Iterate]:
        weight, product = objective.weight, objective.matrix.product(1.0 if d is None else d)
        precondition = self._preconditioner(problem, objective, d)
        x, r, pull, push = start.x, start.residual, start.pull, weight * product(start.x)
        forward, adjoint = problem.forward, problem.adjoint
        # A reweighting needs no exact solve, so rough products serve once its start is exact.
        if d is not None and not self.inner_iterations and hasattr(problem.operator, "rough"):
            rough = problem.remember("rough", problem.operator.rough)
            forward, adjoint = rough.matvec, rough.rmatvec
            r = problem.residual(x)
            pull = problem.adjoint(r)
        p, before = np.zeros_like(x), 1.0
        while True:
            s = pull - push
            z = precondition(s)
            gamma = float(np.vdot(s, z).real)
            yield Iterate(x, r, pull, push, abs(gamma) ** 0.5)
            if not gamma > 0:
                return
            p = z + (gamma / before) * p
            q, curved = forward(p), weight * product(p)
            alpha = gamma / (np.vdot(q, q) + np.vdot(p, curved)).real
            x, r, push, before = x + alpha * p, r - alpha * q, push + alpha * curved, gamma
            pull = pull - alpha * adjoint(q)

    def _preconditioner(self, problem: Problem, objective: Lp, d: Array | None) -> Map:
        if self.preconditioner == "none":
            return lambda s: s
        if self.preconditioner == "penalty":
            return objective.matrix.inverse(d)
        gain, evenness = gains(problem)
        # Reweighting leaves small regions free, and those meet KᴴK's whole diagonal.
        shift = gain * evenness if d is None or objective.matrix.is_diagonal else gain
        return objective.matrix.inverse(d, shift / objective.weight)
