"""The framework's own verdict on a solution."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .base import Certificate, Objective


@dataclass(frozen=True, eq=False)
class Score:
    """`residual` is y − Kx, flat. `gap` is the certificate's, relative to the objective's size."""

    objective: float
    gap: float | None
    residual: Array
    certificate: Certificate


def score(problem: Problem, objective: Objective, x: Array) -> Score:
    """Score x on the whitened, uncompressed problem."""
    x = x.ravel()
    residual = problem.residual(x)
    misfit, penalty = 0.5 * float(np.vdot(residual, residual).real), objective.penalty(x)
    certificate = objective.certify(problem, x, residual)
    gap = certificate.gap
    if gap is not None:
        gap = gap / (misfit + abs(penalty) or math.inf)
    return Score(misfit + penalty, gap, residual, certificate)


def keeps_positive(problem: Problem, objective: Objective) -> bool:
    """Whether x ≥ 0 is part of the objective, so that no finite gap holds at a negative x."""
    x = -np.random.default_rng(0).uniform(0.5, 1.5, problem.size)
    x *= np.linalg.norm(problem.data) / problem.norm / problem.size
    with np.errstate(all="ignore"):
        gap = objective.certify(problem, x, problem.residual(x)).gap
    return gap is not None and not math.isfinite(gap)
