from collections.abc import Iterator

import numpy as np

from unspin.numerics import precondition
from unspin.sdk import Array, Task, option

from ._irls import Iterate, Reweighted
from ._lp import Lp
from ._system import ReweightedSystem


class Gcgme(Reweighted):
    """Conjugate gradients on the residual (minimal error), for any operator, with an ℓp penalty.

    Minimizes ½‖Kx − y‖² + (λ/p)‖Fx‖ₚᵖ, with no constraint, by solving (K R⁻¹Kᴴ/λ + I) r = y; then
    x = R⁻¹Kᴴr/λ. See de Leeuw den Bouter, van Gijzen and Remis, "CGME for general-form
    regularization with an application to low-field MRI", Algorithm 2. Each reweighting starts from
    the last one's r. The objective need not fall at every step.
    """

    name = "gcgme"

    preconditioner: str = option("none", "of the conjugate gradients", plugin="preconditioner")

    def iterates(
        self, task: Task, objective: Lp, d: Array | None, start: Iterate
    ) -> Iterator[Iterate]:
        problem, system = task.problem, ReweightedSystem(task, objective, d, self.rank)
        inverse = system.penalty_inverse()
        apply = precondition(system.dual(inverse), task.preconditioner or self.preconditioner)
        r = start.dual
        if r is None:
            r = start.residual if start.x.any() else np.zeros_like(start.residual)
        push = problem.adjoint(r)
        x = inverse(push)
        s = problem.residual(x) - r
        p, q, before = np.zeros_like(s), np.zeros_like(x), 1.0
        while True:
            z, back = apply(s), problem.adjoint(s)
            gamma = np.vdot(s, z).real
            yield Iterate(x, r + s, push + back, push, float(np.linalg.norm(s)), r)
            if not gamma > 0:
                return
            back = back if np.array_equal(z, s) else problem.adjoint(z)
            p, q = z + (gamma / before) * p, back + (gamma / before) * q
            step = inverse(q)
            alpha = gamma / (np.vdot(q, step) + np.vdot(p, p)).real
            r, x, push, before = r + alpha * p, x + alpha * step, push + alpha * q, gamma
            s = s - alpha * (problem.forward(step) + p)
