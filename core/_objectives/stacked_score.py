"""The framework's verdict on many solutions that share an operator."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._linalg.compression import compress
from .._linalg.stacked_gram import StackedGram
from .base import CONVERGED_DISTANCE, Objective
from .entropy import _CEILING, _EMPTY, _FLOOR, Entropy
from .score import score
from .tikhonov import Tikhonov

ObjectiveOf = Callable[[Problem], Objective]


@dataclass(frozen=True, eq=False)
class Scores:
    """What `Score` gives for one item, with an entry for each."""

    residual: Array
    objective: Array
    gap: Array
    distance: Array
    optimal: Array


def score_many(problem: Problem, objective_of: ObjectiveOf, data: Array, x: Array) -> Scores:
    """`score` for each row of `data` and x, on the whitened, uncompressed problem."""
    factors = problem.factors or ()
    with np.errstate(all="ignore"):
        penalties = _penalties(problem, objective_of, data, x) if len(factors) == 1 else None
        if penalties is None:
            return score_each(problem, objective_of, data, x)
        return _certified(problem, factors[0], penalties, data, x)


def score_each(problem: Problem, objective_of: ObjectiveOf, data: Array, x: Array) -> Scores:
    """Score the rows one by one, for any objective."""
    figures, residual = np.full((len(x), 4), np.nan), np.full(data.shape, np.nan)
    for k in np.flatnonzero(np.isfinite(x).all(axis=1)):
        own = problem.with_data(data[k])
        found = score(own, objective_of(own), x[k])
        row = [found.objective, found.gap, found.certificate.distance, found.certificate.optimal]
        figures[k], residual[k] = np.array(row, float), found.residual
    value, gap, distance, optimal = figures.T
    return Scores(residual, value, gap, distance, optimal == 1)


def scales_with_data(problem: Problem, objective_of: ObjectiveOf) -> bool:
    """Whether data s times as large, at s times the weight, give s times the solution."""
    y = problem.data.reshape(1, -1)
    found = _penalties(problem, objective_of, y, np.ones((1, problem.size)))
    return isinstance(found, _Entropies) and found.follows_data


def trial_figures(
    problem: Problem, objective_of: ObjectiveOf, data: Array, x: Array
) -> tuple[Array, Array, Array] | None:
    """Each row's misfit, and the objective's `size` and `freedom`; None for other objectives."""
    factors = problem.factors or ()
    with np.errstate(all="ignore"):
        penalty = _penalties(problem, objective_of, data, x) if len(factors) == 1 else None
        if penalty is None:
            return None
        residual, gram = data - x @ factors[0].T, _gram(problem, penalty)
        return _dot(residual, residual), penalty.size, gram.freedom(penalty.slope.T)


class _Squares:
    """What `Tikhonov` says of each row of x. Penalties, gaps and z are all in units of λ."""

    def __init__(self, weight: float, x: Array) -> None:
        self.weight, self.x = weight, x
        self.value = self.size = self.unit_gap = _dot(x, x) / 2
        self.dual_point = x

    @functools.cached_property
    def slope(self) -> Array:
        return (self.x > 0).astype(float)

    def mismatch(self, rows: Array | slice, z: Array) -> Array:
        x, near = self.x[rows], np.maximum(z, 0.0)
        held = _dot(x, near - z)
        near -= x
        return _dot(near, near) / 2 + held


class _Entropies:
    """The same for `Entropy`, with a prior for each row."""

    def __init__(self, weight: float, priors: Array, x: Array, follows_data: bool) -> None:
        self.weight, self.x, self.priors, self.follows_data = weight, x, priors, follows_data
        logs = np.log(np.maximum(x / priors[:, None], np.exp(_FLOOR)))
        self.value, self.total = _dot(x, logs), x.sum(axis=1)
        self.unit_gap = np.maximum(self.total, _EMPTY * priors) / 2
        self.size = np.maximum(self.value + x.shape[1] * priors / np.e, 0.0)
        self.slope, self.dual_point = x, logs + 1

    def mismatch(self, rows: Array | slice, z: Array) -> Array:
        near = self.priors[rows] * np.exp(np.clip(z - 1, _FLOOR, _CEILING)).sum(axis=1)
        gap = near - self.total[rows] - _dot(self.x[rows], z - self.dual_point[rows])
        return np.where(z.max(axis=1) < _CEILING, np.abs(gap), np.inf)


def _penalties(
    problem: Problem, objective_of: ObjectiveOf, data: Array, x: Array
) -> _Squares | _Entropies | None:
    """The rows' penalties, if all have one weight, and a prior that is fixed or follows ‖y‖.

    Asking the solver for the objective of every row would take longer than solving it.
    """
    probes = [data[0], 2 * data[len(data) // 2], data[-1]]
    first, *others = stated = [objective_of(problem.with_data(y)) for y in probes]
    if type(first) is Tikhonov and all(
        type(o) is Tikhonov and vars(o) == vars(first) for o in others
    ):
        return _Squares(first.weight, x)
    if type(first) is not Entropy:
        return None
    priors = [
        o.prior if type(o) is Entropy and o.weight == first.weight else np.nan for o in stated
    ]
    for power in (0, 1):
        levels = priors / np.linalg.norm(probes, axis=1) ** power
        if np.allclose(levels, levels[0], rtol=1e-12, atol=0):
            return _Entropies(
                first.weight, levels[0] * _dot(data, data) ** (power / 2), x, power == 1
            )
    return None


def _certified(
    problem: Problem, kernel: Array, penalty: _Squares | _Entropies, data: Array, x: Array
) -> Scores:
    """As `Binwise.certify`: the dual point is the residual, moved by Newton steps if need be."""
    weight, residual = penalty.weight, data - x @ kernel.T
    z = residual @ (kernel / weight)
    gap, sound = penalty.mismatch(slice(None), z), (x >= 0).all(axis=1)
    gram = None
    for _ in range(2):
        rows = np.flatnonzero(sound & (gap > CONVERGED_DISTANCE**2 * penalty.unit_gap))
        if not len(rows):
            break
        if gram is None:
            gram = _gram(problem, penalty)
            moved = np.zeros((len(x), len(gram.factor)))
        slope = penalty.slope[rows]
        pull = gram.factor @ (slope * (z[rows] - penalty.dual_point[rows])).T - moved[rows].T
        change = gram.solve(slope.T, pull).T
        moved[rows] += change
        z[rows] -= change @ gram.factor
        better = _dot(moved[rows], moved[rows]) / 2 + penalty.mismatch(rows, z[rows])
        gap[rows] = np.fmin(gap[rows], better)
    gap[~sound] = np.inf
    misfit = _dot(residual, residual)
    distance = np.where(gap == 0, 0, gap / penalty.unit_gap) ** 0.5
    return Scores(
        residual=residual,
        objective=misfit / 2 + weight * penalty.value,
        gap=weight * gap / (misfit / 2 + weight * np.abs(penalty.value)),
        distance=distance,
        optimal=distance <= CONVERGED_DISTANCE,
    )


def _gram(problem: Problem, penalty: _Squares | _Entropies) -> StackedGram:
    """I + F diag(slope) Fᵀ/λ, on the rows of F that count for any item."""
    steepest = np.fmax.reduce(penalty.slope, axis=None, initial=np.finfo(float).tiny)
    factor = compress(problem).factors[0] / penalty.weight**0.5
    return StackedGram.of_leading_rows(factor, 1e-4 / steepest)


def _dot(first: Array, second: Array) -> Array:
    return np.vecdot(first, second)
