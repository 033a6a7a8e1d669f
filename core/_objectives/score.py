"""The framework's own verdict on a solution, or on a stack of them that share an operator."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from ..operators._kronecker import multiply_axes
from .base import Certificate, Objective
from .entropy import Entropy
from .tikhonov import Tikhonov

#: A solver's `objective`.
ObjectiveOf = Callable[[Problem, float], Objective]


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


@dataclass(frozen=True, eq=False)
class Scores:
    """What `Score` gives for one item, with an entry for each."""

    residual: Array
    objective: Array
    gap: Array
    distance: Array
    optimal: Array


@np.errstate(all="ignore")
def score_stack(
    problem: Problem, objective_of: ObjectiveOf, data: Array, x: Array, weights: Array
) -> Scores:
    """`score` for each row of `data` and x, at its own weight."""
    if objective := stacked(problem, objective_of, data, weights):
        residual = residuals(problem, data, x)
        misfit, penalty = np.vecdot(residual, residual) / 2, objective.penalty(x.T)
        found: Any = objective.certify(problem, x.T, residual.T)
        gap = found.gap / (misfit + np.abs(penalty))
        return Scores(residual, misfit + penalty, gap, found.distance, found.optimal)
    values, residual = np.full((len(x), 4), np.nan), np.full(data.shape, np.nan)
    for k in np.flatnonzero(np.isfinite(x).all(axis=1)):
        own = problem.with_data(data[k])
        found = score(own, objective_of(own, float(weights[k])), x[k])
        row = [found.objective, found.gap, found.certificate.distance, found.certificate.optimal]
        values[k], residual[k] = np.array(row, float), found.residual
    value, gap, distance, optimal = values.T
    return Scores(residual, value, gap, distance, optimal == 1)


def residuals(problem: Problem, data: Array, x: Array) -> Array:
    return data - multiply_axes(problem.factors or (), x, stack=True)


def stacked(
    problem: Problem, objective_of: ObjectiveOf, data: Array, weights: Array
) -> Objective | None:
    """The objectives of all rows as one, or None if they must be taken one at a time.

    Asking the solver for each would take longer than solving them. So it is asked for three, in
    which each parameter must be fixed, or follow either the weight or ‖y‖.
    """
    norms = np.sqrt(np.vecdot(data, data).real)
    if len(problem.factors or ()) != 1 or problem.is_complex or not norms.any():
        return None
    some = np.flatnonzero(norms)
    rows, stronger, heavier = some[[0, len(some) // 2, -1]], np.array([1, 2, 1]), [1, 1, 3]
    ys, at = data[rows] * stronger[:, None], weights[rows] * heavier
    stated = [objective_of(problem.with_data(y), float(w)) for y, w in zip(ys, at, strict=True)]
    if {type(objective) for objective in stated} not in ({Tikhonov}, {Entropy}):
        return None
    laws = ((1.0, np.ones(len(data))), (at, weights), (norms[rows] * stronger, norms))
    parameters = {}
    for name in vars(stated[0]):
        for probed, whole in laws:
            levels = np.array([getattr(objective, name) for objective in stated]) / probed
            if np.ptp(levels) <= 1e-12 * levels[0]:
                parameters[name] = levels[0] * whole
    return type(stated[0])(**parameters) if parameters.keys() == vars(stated[0]).keys() else None


def constraint_of(problem: Problem, objective: Objective) -> str | None:
    """What it declares; or else "nonnegative" if no finite gap holds at a negative x, "none" if
    one does, and None if it has no gap to tell by.
    """
    if objective.constraint:
        return objective.constraint
    x = -np.random.default_rng(0).uniform(0.5, 1.5, problem.size)
    x *= np.linalg.norm(problem.data) / problem.norm / problem.size
    with np.errstate(all="ignore"):
        penalty, gap = objective.penalty(x), objective.certify(problem, x, problem.residual(x)).gap
    if not math.isfinite(penalty + (gap or 0.0)):
        return "nonnegative"
    return None if gap is None else "none"
