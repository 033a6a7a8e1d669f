from collections.abc import Iterator

import numpy as np

from unspin.numerics import precondition
from unspin.sdk import Array, Task, option

from ._irls import Iterate, Reweighted
from ._lp import Lp, imaging
from ._system import ReweightedSystem


class Gcgls(Reweighted):
    """Conjugate gradients on the normal equations, for any operator, with an ℓp penalty.

    Minimizes ½‖Kx − y‖² + (λ/p)‖Fx‖ₚᵖ, with no constraint, by solving (KᴴK + λR) x = Kᴴy. See
    de Leeuw den Bouter, van Gijzen and Remis, "CGME for general-form regularization with an
    application to low-field MRI", Algorithm 1, which is this one without its preconditioner.
    """

    name = "gcgls"

    preconditioner: str = option("shifted", "of the conjugate gradients", plugin="preconditioner")

    def iterates(
        self, task: Task, objective: Lp, d: Array | None, start: Iterate
    ) -> Iterator[Iterate]:
        problem = task.problem
        weight, product = objective.weight, objective.matrix.product(1.0 if d is None else d)
        system = ReweightedSystem(task, objective, d, self.rank)
        inverse = precondition(system, task.preconditioner or self.preconditioner)
        x, r, pull, push = start.x, start.residual, start.pull, weight * product(start.x)
        forward, adjoint = problem.forward, problem.adjoint
        # A reweighting needs no exact solve, so rough products serve once its start is exact.
        may_be_rough = d is not None and not self.inner_iterations and not problem.terms
        if may_be_rough and (rough := imaging(problem, rough=True)) is not imaging(problem):
            forward, adjoint = rough.matvec, rough.rmatvec
            r = problem.residual(x)
            pull = problem.adjoint(r)
        p, before = np.zeros_like(x), 1.0
        while True:
            s = pull - push
            z = inverse(s)
            gamma = float(np.vdot(s, z).real)
            yield Iterate(x, r, pull, push, abs(gamma) ** 0.5)
            if not gamma > 0:
                return
            p = z + (gamma / before) * p
            q, curved = forward(p), weight * product(p)
            alpha = gamma / (np.vdot(q, q) + np.vdot(p, curved)).real
            x, r, push, before = x + alpha * p, r - alpha * q, push + alpha * curved, gamma
            pull = pull - alpha * adjoint(q)
