"""Fits a kernel's parameter, such as the inversion factor γ, before the inversion proper."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy

from unspin.numerics import Compression, DualState, compress, dual_newton
from unspin.sdk import Array, Grid, InputError, Kernel, Parameter, Problem, Tikhonov

_DEPTH = 1e-6
# Relative to ‖K‖². Misfits are compared where the weight hardly counts; marginals must be smooth.
_WEIGHTS = {"fit": 1e-8, "marginal": 1e-5}
_MOST_BINS = {1: 100, 2: 40}
# A misfit within this many noise variances of the least is as good: two standard errors.
_AS_GOOD = 4.0
# A value past the kernel's own range must do better by this many.
_CLEARLY_BETTER = 12.0
# Several parameters are first tried at about so many points of a lattice.
_LATTICE = 80
# In decades, of the standard deviation of the distribution.
_AS_NARROW = 0.05
# How closely a parameter is fitted, as a share of its range.
_PRECISION = 1e-3
# Within this share of the range, one trial's solution is a better start for another than none.
_NEARBY = 0.04


def fit_parameter(
    problem: Problem,
    axis: int,
    kernel: Kernel,
    name: str,
    times: Array,
    method: str,
    widened: Parameter | None = None,
) -> float:
    """Of the values that fit as well as the best, the one that gives the narrowest distribution.

    The best alone will not do. A wrong γ can be made up for by amplitude at one end of the T1 grid,
    so the misfit may be flat and its minimum set by noise. Such amplitude widens the distribution.
    The nominal value is kept where it does about as well. The `widened` range is searched only
    from a value at the upper end of the kernel's own.
    """
    parameter = kernel.parameters[name]
    bounds, fine = (parameter.low, parameter.high), _PRECISION * (parameter.high - parameter.low)

    def matrix(value: float, grid: Array) -> Array:
        return _with(kernel, name, value).matrix(times, grid)

    trials = _Trials(problem, axis, matrix, bounds, _WEIGHTS[method])
    if method == "marginal":
        return _minimize(trials.marginal_mismatch(int(np.argmax(times))), bounds, fine)
    value = _narrowest(trials, parameter, fine)
    if widened is None or value < parameter.high or widened.high <= value:
        return value
    step = value + 10 * fine
    if trials.misfit(step) >= trials.misfit(value):
        return value
    beyond = _narrowest(trials, Parameter(value, value, widened.high), fine)
    gain = trials.misfit(value) - trials.misfit(beyond)
    return beyond if gain > _CLEARLY_BETTER * trials.variance(beyond) else value


def fit_jointly(
    problem: Problem, axis: int, kernel: Kernel, names: Sequence[str], times: Array
) -> dict[str, float]:
    """Several parameters of one kernel: the best point of a lattice, refined within the ranges."""
    low, high = np.transpose([(p.low, p.high) for p in map(kernel.parameters.__getitem__, names)])

    def values(shares: Any) -> dict[str, float]:
        return dict(
            zip(names, np.clip(low + (high - low) * shares, low, high).tolist(), strict=True)
        )

    def matrix(shares: Any, grid: Array) -> Array:
        return dataclasses.replace(kernel, **values(np.array(shares))).matrix(times, grid)

    trials = _Trials(problem, axis, matrix, (0.0, 1.0), _WEIGHTS["fit"])
    count = max(round(_LATTICE ** (1 / len(names))), 2)
    lattice = itertools.product((np.arange(count) + 0.5) / count, repeat=len(names))
    start = np.array(min(lattice, key=trials.misfit))
    simplex = np.vstack([start, start + np.eye(len(names)) / (2 * count)])
    found = scipy.optimize.minimize(
        lambda shares: trials.misfit(tuple(shares)),
        start,
        method="Nelder-Mead",
        bounds=[(0, 1)] * len(names),
        options={"initial_simplex": simplex, "xatol": _PRECISION / 10, "fatol": math.inf},
    )
    return values(found.x)


def _narrowest(trials: "_Trials", parameter: Parameter, fine: float) -> float:
    bounds = parameter.low, parameter.high
    if parameter.nominal in bounds:
        bounds = _narrowed(trials, parameter.nominal, sum(bounds) - parameter.nominal)
    best = _minimize(trials.misfit, bounds, fine)
    allowed = trials.misfit(best) + _AS_GOOD * trials.variance(best)
    edge = parameter.nominal
    if trials.misfit(edge) > allowed:
        if best in (parameter.low, parameter.high):
            return best
        edge = trials.crossing(best, edge, allowed, fine / 2)
    steps = math.ceil(min(abs(best - edge) / (10 * fine), 6))
    candidates = np.linspace(edge, best, 1 + steps).tolist()
    narrowest = min(candidates, key=trials.width)
    plausible = (
        edge == parameter.nominal and trials.width(edge) <= trials.width(narrowest) + _AS_NARROW
    )
    return edge if plausible else narrowest


def mimics_offset(problem: Problem, kernel: Kernel, name: str, times: Array) -> bool:
    """Whether the parameter only scales what an offset leaves of the kernel, as γ does in 1D."""
    if not problem.offset or len(problem.grids) > 1:
        return False
    parameter, grid = kernel.parameters[name], problem.grids[0].values
    low, high = (
        problem.whiten(_with(kernel, name, value).matrix(times, grid).T).ravel()
        for value in (parameter.low, parameter.high)
    )
    return bool(abs(low @ high) >= (1 - 1e-9) * np.linalg.norm(low) * np.linalg.norm(high))


def _with(kernel: Kernel, name: str, value: float) -> Kernel:
    return dataclasses.replace(kernel, **{name: value})


def _narrowed(trials: "_Trials", end: float, other: float) -> tuple[float, float]:
    """The part of the range in which the least misfit lies, if it clearly rises away from `end`.

    A search of the whole range would take twenty trials to creep up to that end.
    """
    allowed = trials.misfit(end) + _AS_GOOD * trials.variance(end)
    if trials.misfit(end + 3 * _PRECISION * (other - end)) > allowed:
        return end, end
    probe = end + 30 * _PRECISION * (other - end)
    low, high = sorted((end, probe if trials.misfit(probe) > allowed else other))
    return low, high


def _minimize(
    function: Callable[[float], float], bounds: tuple[float, float], fine: float
) -> float:
    if bounds[0] == bounds[1]:
        return bounds[0]
    found = scipy.optimize.minimize_scalar(function, bounds=bounds, options={"xatol": fine}).x
    end = min(bounds, key=lambda bound: abs(bound - found))
    return end if abs(end - found) < 3 * fine and function(end) <= function(found) else float(found)


class _Trials:
    """Lightly regularized fits on a coarse grid, with the other axes compressed once."""

    def __init__(
        self,
        problem: Problem,
        axis: int,
        matrix: Callable[[Any, Array], Array],
        bounds: tuple[float, float],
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
        white = problem.changed(offset=False).whitened
        if white.factors is None:
            problem = problem.changed(covariance=None)
            white = problem.changed(offset=False)
        assert white.factors is not None and problem.factors is not None
        scales = list(map(_row_scales, white.factors, problem.factors))
        self.row_scales = scales[axis]
        self.factors = [f[:, pick] for f, pick in zip(white.factors, picks, strict=True)]
        data = problem.whiten(problem.data[None]).reshape(problem.data.shape)
        bases = list(compress(Problem(self.factors, data, self.grids), threshold=_DEPTH).bases)
        if problem.offset:
            bases = [np.linalg.qr(np.c_[s, q])[0] for s, q in zip(scales, bases, strict=True)]
        bases[axis] = np.eye(len(bases[axis]))
        self.factors = [q.T @ f for q, f in zip(bases, self.factors, strict=True)]
        # The unit vectors whose outer product an offset adds to the compressed data.
        units = (q.T @ s / np.linalg.norm(s) for q, s in zip(bases, scales, strict=True))
        self.constant = list(units) if problem.offset else []
        self.data = data
        for k, q in enumerate(bases):
            if k != axis:
                self.data = np.moveaxis(np.moveaxis(self.data, k, -1) @ q, -1, k)
        self.outside = max(float(np.vdot(data, data)) - float(np.vdot(self.data, self.data)), 0.0)
        self.relative_weight, self.reach = relative_weight, _NEARBY * (bounds[1] - bounds[0])
        self.weight = self._weight(self._compressed(sum(bounds) / 2).norm)
        self._solved: dict[Any, tuple[DualState, float]] = {}

    def misfit(self, value: Any) -> float:
        return self.solve(value)[1]

    def variance(self, value: float) -> float:
        return self.misfit(value) / max(self.points - 3, 1)

    def crossing(self, best: float, bad: float, allowed: float, precision: float) -> float:
        """Where the misfit passes `allowed`. The root of its rise from `best` is about straight."""
        least = self.misfit(best)

        def rise(value: float) -> float:
            return math.sqrt(max(self.misfit(value) - least, 0.0)) - math.sqrt(allowed - least)

        between = [value for value in self._solved if (value - best) * (value - bad) <= 0]
        between.sort(key=lambda value: abs(value - bad))
        k = next(k for k, value in enumerate(between) if self.misfit(value) <= allowed)
        return scipy.optimize.brentq(rise, between[k], between[k - 1], xtol=precision)

    def width(self, value: float) -> float:
        """The standard deviation of the distribution along the axis, in decades."""
        x = self.solve(value)[0].x.reshape([len(g.values) for g in self.grids])
        amounts = np.moveaxis(x, self.axis, 0).reshape(x.shape[self.axis], -1).sum(axis=1)
        if not amounts.any():
            return 0.0
        return math.sqrt(np.cov(np.log10(self.grids[self.axis].values), aweights=amounts, ddof=0))

    def marginal_mismatch(self, last: int) -> Callable[[float], float]:
        """Chouzenoux et al., "Efficient Maximum Entropy Reconstruction…", §IV-A-7."""
        if len(self.factors) < 2 or self.constant:
            raise InputError(
                "Matching marginals needs a second axis, and no offset. Use `pulse_angle=fit`."
            )
        others = [f for k, f in enumerate(self.factors) if k != self.axis]
        grids = tuple(g for k, g in enumerate(self.grids) if k != self.axis)
        row = Problem(others, self.data.take(last, self.axis), grids)
        compressed = compress(row, threshold=_DEPTH)
        reference = dual_newton(compressed, Tikhonov(self._weight(compressed.norm))).x
        reference = reference / self.row_scales[last]

        def mismatch(value: float) -> float:
            x = self.solve(value)[0].x.reshape([len(g.values) for g in self.grids])
            return float(np.linalg.norm(x.sum(self.axis).ravel() - reference))

        return mismatch

    def _weight(self, norm: float) -> float:
        return self.relative_weight * norm**2

    def solve(self, value: Any) -> tuple[DualState, float]:
        """The solution and its misfit, starting from that of a value nearby if there is one."""
        if value not in self._solved:
            apart = {tried: np.abs(np.subtract(tried, value)).max() for tried in self._solved}
            nearest = min(apart, key=apart.__getitem__, default=None)
            start = self._solved[nearest][0] if apart.get(nearest, math.inf) <= self.reach else None
            compressed = self._compressed(value)
            state = dual_newton(compressed, Tikhonov(self.weight), start=start)
            residual = compressed.data - compressed.forward(state.x)
            misfit = float(residual @ residual) + compressed.outside + self.outside
            self._solved[value] = state, misfit
        return self._solved[value]

    def _compressed(self, value: Any) -> Compression:
        factors = list(self.factors)
        factors[self.axis] = self.row_scales[:, None] * self.matrix(
            value, self.grids[self.axis].values
        )
        terms = [factors]
        if self.constant:
            first, *others = (
                np.outer(u, u @ f) for u, f in zip(self.constant, factors, strict=True)
            )
            terms.append([-first, *others])
        return compress(Problem(terms, self.data, self.grids), threshold=_DEPTH)


def _row_scales(white: Array, plain: Array) -> Array:
    if white is plain:
        return np.ones(len(plain))
    norms = np.linalg.norm(plain, axis=1)
    return np.divide(np.linalg.norm(white, axis=1), norms, np.ones(len(plain)), where=norms > 0)
