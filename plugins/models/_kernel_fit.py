"""Fits a kernel's parameter, such as the inversion factor γ, before the inversion proper."""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np
import scipy.optimize

from unspin.numerics import DualState, compress, dual_newton
from unspin.operators import Separable
from unspin.sdk import Array, Grid, InputError, Kernel, Problem, Tikhonov

_DEPTH = 1e-6
# Relative to ‖K‖². Misfits are compared where the weight hardly counts; marginals must be smooth.
_WEIGHTS = {"fit": 1e-8, "marginal": 1e-5}
_MOST_BINS = {1: 100, 2: 40}
# A misfit within this many noise variances of the least is as good: two standard errors.
_AS_GOOD = 4.0
# In decades, of the standard deviation of the distribution.
_AS_NARROW = 0.05


def fit_parameter(
    problem: Problem, axis: int, kernel: Kernel, name: str, times: Array, method: str
) -> float:
    """Of the values that fit as well as the best, the one that gives the narrowest distribution.

    The best alone will not do. A wrong γ can be made up for by amplitude at one end of the T1 grid,
    so the misfit may be flat and its minimum set by noise. Such amplitude widens the distribution.
    The nominal value is kept where it does about as well.
    """
    parameter = kernel.parameters[name]
    trials = _Trials(
        problem, axis, lambda v, grid: _with(kernel, name, v).matrix(times, grid), _WEIGHTS[method]
    )
    bounds = (parameter.low, parameter.high)
    if method == "marginal":
        return _minimize(trials.marginal_mismatch(int(np.argmax(times))), bounds)
    best = _minimize(trials.misfit, bounds)
    allowed = trials.misfit(best) + _AS_GOOD * trials.variance(best)
    edge = parameter.nominal
    if trials.misfit(edge) > allowed:
        if best in bounds:
            return best
        edge = scipy.optimize.brentq(lambda v: trials.misfit(v) - allowed, best, edge, xtol=5e-4)
    candidates = np.linspace(edge, best, 1 + math.ceil(min(abs(best - edge) / 0.01, 6))).tolist()
    narrowest = min(candidates, key=trials.width)
    plausible = (
        edge == parameter.nominal and trials.width(edge) <= trials.width(narrowest) + _AS_NARROW
    )
    return edge if plausible else narrowest


def _with(kernel: Kernel, name: str, value: float) -> Kernel:
    return dataclasses.replace(kernel, **{name: value})


def _minimize(function: Callable[[float], float], bounds: tuple[float, float]) -> float:
    found = scipy.optimize.minimize_scalar(function, bounds=bounds, options={"xatol": 1e-3}).x
    end = min(bounds, key=lambda bound: abs(bound - found))
    return end if abs(end - found) < 3e-3 and function(end) <= function(found) else float(found)


class _Trials:
    """Lightly regularized fits on a coarse grid, with the other axes compressed once."""

    def __init__(
        self,
        problem: Problem,
        axis: int,
        matrix: Callable[[float, Array], Array],
        relative_weight: float,
    ) -> None:
        most = _MOST_BINS.get(len(problem.grids), 16)
        picks = [
            np.unique(np.linspace(0, n - 1, min(n, most)).round().astype(int))
            for n in problem.shape
        ]
        self.grids = tuple(
            Grid(g.name, g.values[pick]) for g, pick in zip(problem.grids, picks, strict=True)
        )
        self.axis, self.matrix, self.points = axis, matrix, problem.data.size
        white = problem.whitened
        if white.factors is None or problem.factors is None:
            white = dataclasses.replace(problem, covariance=None)
        assert white.factors is not None and problem.factors is not None
        self.row_scales = _row_scales(white.factors[axis], problem.factors[axis])
        self.factors = [f[:, pick] for f, pick in zip(white.factors, picks, strict=True)]
        bases = list(
            compress(
                Problem(Separable(self.factors), white.data, self.grids), threshold=_DEPTH
            ).bases
        )
        bases[axis] = np.eye(len(bases[axis]))
        self.factors = [q.T @ f for q, f in zip(bases, self.factors, strict=True)]
        shape = [len(factor) for factor in self.factors]
        self.data = Separable([q.T for q in bases]).matvec(white.data.ravel()).reshape(shape)
        self.energy = float(np.vdot(white.data, white.data))
        self.outside = max(self.energy - float(np.vdot(self.data, self.data)), 0.0)
        self.relative_weight, self.weight = relative_weight, 0.0
        self.solve = functools.cache(self._solve)

    def misfit(self, value: float) -> float:
        return self.solve(value)[1]

    def variance(self, value: float) -> float:
        return self.misfit(value) / max(self.points - 3, 1)

    def width(self, value: float) -> float:
        """The standard deviation of the distribution along the axis, in decades."""
        x = self.solve(value)[0].x.reshape([len(g.values) for g in self.grids])
        amounts = np.moveaxis(x, self.axis, 0).reshape(x.shape[self.axis], -1).sum(axis=1)
        if not amounts.any():
            return 0.0
        return math.sqrt(np.cov(np.log10(self.grids[self.axis].values), aweights=amounts, ddof=0))

    def marginal_mismatch(self, last: int) -> Callable[[float], float]:
        """Chouzenoux et al., "Efficient Maximum Entropy Reconstruction…", §IV-A-7."""
        if len(self.factors) < 2:
            raise InputError("pulse_angle=marginal needs a second axis. Use pulse_angle=fit.")
        others = [f for k, f in enumerate(self.factors) if k != self.axis]
        grids = tuple(g for k, g in enumerate(self.grids) if k != self.axis)
        row = Problem(Separable(others), self.data.take(last, self.axis), grids)
        compressed = compress(row, threshold=_DEPTH)
        reference = dual_newton(compressed, Tikhonov(self._weight(compressed.norm))).x
        reference = reference / self.row_scales[last]

        def mismatch(value: float) -> float:
            x = self.solve(value)[0].x.reshape([len(g.values) for g in self.grids])
            return float(np.linalg.norm(x.sum(self.axis).ravel() - reference))

        return mismatch

    def _weight(self, norm: float) -> float:
        return self.relative_weight * norm**2

    def _solve(self, value: float) -> tuple[DualState, float]:
        factors = list(self.factors)
        factors[self.axis] = self.row_scales[:, None] * self.matrix(
            value, self.grids[self.axis].values
        )
        compressed = compress(Problem(Separable(factors), self.data, self.grids), threshold=_DEPTH)
        self.weight = self.weight or self._weight(compressed.norm)
        state = dual_newton(compressed, Tikhonov(self.weight))
        residual = compressed.data - compressed.forward(state.x)
        return state, float(residual @ residual) + compressed.outside + self.outside


def _row_scales(white: Array, plain: Array) -> Array:
    norms = np.linalg.norm(plain, axis=1)
    return np.divide(np.linalg.norm(white, axis=1), norms, np.ones(len(plain)), where=norms > 0)
