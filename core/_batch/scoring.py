"""The framework's verdict on many solutions that share an operator."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._objectives import Objective, Tikhonov
from .._objectives.base import CONVERGED_DISTANCE
from .._problem import Problem
from .._score import score
from .._types import Array
from ..numerics import compress
from ..numerics._many import StackedGram


@dataclass(frozen=True, eq=False)
class Scores:
    """What `Score` and `Objective.freedom` give for one item, with an entry for each."""

    misfit: Array
    objective: Array
    gap: Array
    distance: Array
    freedom: Array
    optimal: Array


def score_each(
    problem: Problem, objective_of: Callable[[Problem], Objective], data: Array, x: Array
) -> Scores:
    """Score the rows one by one, for any objective."""
    figures = np.full((len(x), 6), np.nan)
    for k in np.flatnonzero(np.isfinite(x).all(axis=1)):
        own = problem.with_data(data[k])
        objective = objective_of(own)
        found = score(own, objective, x[k])
        certificate, freedom = found.certificate, objective.freedom(own, x[k]) or 0.0
        misfit = found.residual @ found.residual
        row = [misfit, found.objective, found.gap, certificate.distance, freedom]
        figures[k] = np.array([*row, certificate.optimal], float)
    misfit, value, gap, distance, freedoms, optimal = figures.T
    return Scores(misfit, value, gap, distance, freedoms, optimal == 1)


def score_many(problem: Problem, objective: Tikhonov, data: Array, x: Array) -> Scores:
    """`score` for each row of `data` and x, on a whitened problem with one uncompressed kernel.

    As in `Binwise.certify`, the dual point is the residual, moved by a Newton step where the
    residual cannot vouch for x by itself.
    """
    assert problem.factors is not None
    kernel, weight = problem.factors[0], objective.weight
    gram = problem.remember(
        ("stacked", weight),
        lambda: StackedGram.of_leading_rows(compress(problem).factors[0] / weight**0.5, 1e-4),
    )
    residual = data - x @ kernel.T
    z = residual @ (kernel / weight)
    size, gap = _squares(x), _mismatch(x, z)
    gap[(x < 0).any(axis=1)] = np.inf
    support = (x > 0).astype(float)
    moved = np.zeros((len(x), len(gram.factor)))
    for _ in range(2):
        rows = np.flatnonzero(np.isfinite(gap) & (gap > CONVERGED_DISTANCE**2 * size))
        if not len(rows):
            break
        pull = gram.factor @ (support[rows] * z[rows] - x[rows]).T - moved[rows].T
        change = gram.solve(support[rows].T, pull).T
        moved[rows] += change
        z[rows] -= change @ gram.factor
        gap[rows] = np.minimum(gap[rows], _squares(moved[rows]) + _mismatch(x[rows], z[rows]))
    misfit = _squares(residual)
    value = (misfit + weight * size) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.where(gap == 0, 0.0, np.sqrt(gap / size))
        relative = weight * gap / (2 * value)
    freedom = gram.freedom(support.T)
    return Scores(misfit, value, relative, distance, freedom, distance <= CONVERGED_DISTANCE)


def _mismatch(x: Array, z: Array) -> Array:
    """`Tikhonov.mismatch` at λz, in units of λ/2."""
    near = np.maximum(z, 0.0)
    return _squares(x - near) + 2 * np.einsum("ni,ni->n", x, near - z)


def _squares(rows: Array) -> Array:
    return np.einsum("ni,ni->n", rows, rows)
