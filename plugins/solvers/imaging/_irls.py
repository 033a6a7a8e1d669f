"""Iteratively reweighted least squares around either conjugate-gradient method."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from unspin.numerics import part_of
from unspin.sdk import Array, InputError, Penalty, Problem, Solution, Solver, Task, option

from ._anatomy import lost_anatomy
from ._lp import NEAR, Lp, amplitude, is_image, kkt_limit
from ._penalty_matrix import PenaltyMatrix

_GIVEN = "regularization"
_MOST_STEPS, _MOST_REWEIGHTINGS = 5000, 1000
# CG ends, and the weights are renewed, once its residual has fallen to this share.
_FORCING = 0.3
# The same, once only the roughness of those solves keeps x from being shown to be optimal.
_LAST_FORCING = 0.1
# Momentum carries on a change in an entry of Fx only within these factors.
_GROWTH = (0.3, 2.0)


@dataclass(frozen=True, eq=False)
class Iterate:
    """x, its residual y − Kx, and the two sides of the normal equations: Kᴴ(y − Kx) and λRx.

    `dual` is GCGME's r. `error` is the size of the residual of the method's own equations.
    """

    x: Array
    residual: Array
    pull: Array
    push: Array
    error: float
    dual: Array | None = None


class Reweighted(Solver):
    """Minimizes ½‖Kx − y‖² + (λ/p)‖Fx‖ₚᵖ as a series of problems with R = FᴴDF (eq. 28–31)."""

    accepts_complex = True
    default_factorization = ""

    penalty: str | None = option(None, "tv for an image, else l2", plugin="penalty")
    p: float | None = option(None, "the exponent, in place of the penalty's", above=0, maximum=2)
    tolerance: float | None = option(
        None,
        "relative KKT residual to stop at; 1e-8 for p = 2, else the one that counts as converged",
        above=0,
    )
    max_iterations: int | None = option(
        None,
        f"most reweightings ({_MOST_REWEIGHTINGS}), or for p = 2 most CG steps ({_MOST_STEPS})",
        minimum=1,
    )
    inner_iterations: int | None = option(
        None, "CG steps a reweighting, as in the paper; unset, as many as it needs", minimum=1
    )
    rank: int | None = option(None, "terms of K that a low-rank preconditioner keeps", minimum=0)

    @abstractmethod
    def iterates(
        self, task: Task, objective: Lp, d: Array | None, start: Iterate
    ) -> Iterator[Iterate]:
        """The start, and then each CG step for R = FᴴDF."""

    def declines(self, problem: Problem) -> str | None:
        if (penalty := self._penalty(problem)).matrix(problem.shape[:2]) is None:
            return f"the penalty '{penalty.name}' has no matrix"
        return None

    def objective(self, problem: Problem, weight: float) -> Lp:
        penalty, given = self._penalty(problem), problem.arrays.get(_GIVEN)
        p = self.p or penalty.p
        if given is not None and (penalty.name != "l2" or p != 2):
            raise InputError(
                "A regularization matrix is a penalty itself. Leave out penalty and p."
            )
        matrix = problem.remember(
            ("penalty matrix", penalty),
            lambda: PenaltyMatrix(problem.shape, penalty.matrix(problem.shape[:2]), given),
        )
        limit = kkt_limit(problem, given is None and not matrix.is_diagonal)
        return Lp(weight, p, matrix, limit, min(limit, NEAR, self.tolerance or limit))

    def solve(self, task: Task) -> Solution:
        problem, objective = task.problem, self.objective(task.problem, task.weight)
        kind = complex if problem.is_complex or objective.matrix.is_complex else float
        x = np.zeros(problem.size, kind)
        if task.start is not None:
            x += (task.start.x if kind is complex else task.start.x.real).ravel()
        residual = problem.residual(x)
        start = Iterate(x, residual, problem.adjoint(residual), x, math.inf)
        method = self._quadratic if objective.p == 2 else self._reweight
        x, iterations, inner, converged = method(task, objective, start)
        given = problem.arrays.get(_GIVEN)
        return Solution(
            x.reshape(problem.shape),
            iterations=iterations,
            inner_iterations=inner,
            converged=converged,
            details={"penalty": self._penalty(problem).name, "p": objective.p},
            arrays={} if given is None or isinstance(given, np.ndarray) else _entries(given),
            warnings=lost_anatomy(problem, x),
        )

    def _penalty(self, problem: Problem) -> Penalty:
        usual = "tv" if is_image(problem) and _GIVEN not in problem.arrays else "l2"
        return part_of(self, Penalty, self.penalty or usual)

    def _quadratic(self, task: Task, objective: Lp, start: Iterate) -> tuple[Array, int, int, bool]:
        problem = task.problem
        rounding = 1e-15 * np.linalg.norm(problem.adjoint(problem.data))
        steps = self.iterates(task, objective, None, start)
        for count, now in enumerate(steps):
            error, size = np.linalg.norm(now.pull - now.push), np.linalg.norm(now.push)
            if count:
                value = 0.5 * (np.vdot(now.residual, now.residual) + np.vdot(now.x, now.push)).real
                task.callback(now.x, objective=value, kkt=error / max(size, error, rounding))
            done = error <= max((self.tolerance or 1e-8) * size, rounding)
            if done or count == (self.max_iterations or _MOST_STEPS):
                break
        return now.x, count, 0, objective.certify(problem, now.x, problem.residual(now.x)).optimal

    def _reweight(self, task: Task, objective: Lp, now: Iterate) -> tuple[Array, int, int, bool]:
        """D comes from a point beyond x, with Nesterov's momentum, while the objective falls.

        The entries of Fx that are bound for zero shrink geometrically, so it acts on their logs.
        """
        problem, matrix, p = task.problem, objective.matrix, objective.p
        height, tolerance = amplitude(problem), self.tolerance or objective.limit
        z = matrix.forward(now.x)
        # From x = 0 the weights would hold x at 0, so the first are uniform.
        sizes = objective.magnitudes(z) if z.any() else np.full(len(z), height)
        if z.any() and objective.stationarity(now.x, now.pull) <= min(tolerance, objective.limit):
            return now.x, 0, 0, True
        inner, streak, value, due, forcing = 0, 0, math.inf, tolerance, _FORCING
        for count in range(1, (self.max_iterations or _MOST_REWEIGHTINGS) + 1):
            d = sizes ** (p - 2)
            now, steps = self._inner(self.iterates(task, objective, d, now), forcing)
            inner += steps
            z_before, z = z, matrix.forward(now.x)
            misfit = 0.5 * float(np.vdot(now.residual, now.residual).real)
            before, value = value, misfit + objective.penalty(now.x)
            kkt = objective.kkt(z, d * z, now.pull)
            task.callback(now.x, objective=value, kkt=min(kkt, 1.0), inner_iterations=inner)
            if kkt <= due:
                if (shown := _shown(problem, objective, now.x)) <= tolerance:
                    return now.x, count, inner, shown <= objective.limit
                due, forcing = 0.95 * kkt, _LAST_FORCING
            if np.abs(now.x).max() <= 1e-3 * height and _zero_is_optimal(problem, objective):
                return np.zeros_like(now.x), count, inner, True
            streak = streak + 1 if value < before and not self.inner_iterations else 0
            size, earlier = (objective.magnitudes(v, 1e-12 * height) for v in (z, z_before))
            growth = np.clip(size / earlier, *_GROWTH) ** (max(streak - 1, 0) / (streak + 2))
            sizes = objective.magnitudes(size * growth, 1e-12 * height)
        return now.x, count, inner, _shown(problem, objective, now.x) <= objective.limit

    def _inner(self, steps: Iterator[Iterate], forcing: float) -> tuple[Iterate, int]:
        first = now = next(steps)
        count = 0
        for now in itertools.islice(steps, self.inner_iterations or 200):
            count += 1
            # New weights can throw GCGME's start far off, so its error must be small beside r too.
            dual = math.inf if now.dual is None else float(np.linalg.norm(now.dual))
            if not self.inner_iterations and now.error <= forcing * min(first.error, dual):
                break
        return now, count


def _shown(problem: Problem, objective: Lp, x: Array) -> float:
    """The KKT residual by exact products, as the framework will find it."""
    return objective.stationarity(x, problem.adjoint(problem.residual(x)))


def _zero_is_optimal(problem: Problem, objective: Lp) -> bool:
    return objective.stationarity(np.zeros(problem.size), problem.adjoint(problem.data)) == 0


def _entries(given: Any) -> dict[str, Array]:
    """A sparse R or an operator, as the result keeps it: row, column and value of each entry."""
    matrix = scipy.sparse.coo_array(given if scipy.sparse.issparse(given) else given.todense())
    return {_GIVEN: np.column_stack([matrix.row, matrix.col, matrix.data])}
