"""Fits a kernel's parameter that differs from item to item, such as the refocusing angle."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np
import scipy

from unspin.sdk import Array, Kernel, Problem

# A few bins are enough to find the neighbourhood of the best value, and several times quicker.
_ROUGH_BINS, _FINE_BINS = 12, 40
# The first step of the fine search, as a share of the range. It is halved while it is more than
# `_WIDE` standard errors, over which the misfit is no parabola.
_STEP, _WIDE = 2.0**-5, 40.0
# The value is rounded to a step within these shares of the range.
_FINEST, _COARSEST = 2.0**-13, 2.0**-5
_TABLE_ENTRIES = 10_000_000


def fit_items(problem: Problem, kernel: Kernel, name: str, times: Array, signals: Array) -> Array:
    """For each row of `signals`, the value at which non-negative least squares fits it best.

    That is the search of Prasloski et al., "Applications of stimulated echo correction to
    multicomponent T2 analysis". Each value is rounded to a power of two no greater than twice its
    standard error. That adds at most one noise variance to the misfit, and lets the many items of
    a series that get the same value share a kernel. A row's value depends on that row alone.
    """
    parameter, grid = kernel.parameters[name], problem.grids[0].values
    data = problem.whiten(signals)
    sizes = np.abs(data).max(axis=1, keepdims=True)
    low, span = parameter.low, parameter.high - parameter.low

    @functools.lru_cache(max(_TABLE_ENTRIES // (len(times) * _FINE_BINS), 1))
    def matrix(bins: int, share: float) -> Array:
        picked = grid[np.unique(np.linspace(0, len(grid) - 1, bins).round().astype(int))]
        at = dataclasses.replace(kernel, **{name: low + share * span})
        return np.ascontiguousarray(problem.whiten(at.matrix(times, picked).T).T)

    def misfit(y: Array, bins: int) -> Callable[[float], float]:
        nnls = functools.partial(scipy.optimize.nnls, b=y, maxiter=50 * bins)
        return functools.cache(lambda share: nnls(matrix(bins, share))[1] ** 2)

    spare = max(len(times) - 4, 1)
    shares, errors = np.transpose(
        [
            _refine(misfit(y, _FINE_BINS), _bracket(misfit(y, _ROUGH_BINS)), spare)
            for y in data / np.where(sizes > 0, sizes, 1.0)
        ]
    )
    step = 2.0 ** np.floor(np.log2(span * np.clip(2 * errors, _FINEST, _COARSEST)))
    steps = np.round((low + shares * span - parameter.nominal) / step)
    return np.clip(parameter.nominal + steps * step, low, parameter.high)


def _bracket(misfit: Callable[[float], float]) -> float:
    """The best multiple of 2 `_STEP` on [0, 1], by halving."""
    best, step = min((0.0, 0.25, 0.5, 0.75, 1.0), key=misfit), 0.25
    while (step := step / 2) > _STEP:
        best = min((s for s in (best - step, best, best + step) if 0 <= s <= 1), key=misfit)
    return best


def _refine(misfit: Callable[[float], float], centre: float, spare: int) -> tuple[float, float]:
    """The least point near `centre` and its standard error, from a parabola through three."""
    step = _STEP
    while True:
        centre = min(max(centre, step), 1 - step)
        shares = (centre, centre - step, centre + step)
        lowest = min(shares, key=misfit)
        if lowest != centre and 0 < lowest < 1:
            centre = lowest
            continue
        # At an end the misfit may be flat, as it is at 180°, and a parabola would dip inside.
        if lowest != centre:
            if misfit(centre) - misfit(lowest) <= misfit(lowest) / spare or step <= _FINEST:
                return lowest, step
            centre, step = lowest, step / 2
            continue
        middle, below, above = map(misfit, shares)
        bend = (below + above) / 2 - middle
        if bend <= 0:
            return lowest, step
        shift = (below - above) / (4 * bend)
        least = max(middle + (above - below) / 2 * shift + bend * shift**2, 0.0)
        error = step * (least / spare / bend) ** 0.5
        if step <= _WIDE * max(error, _FINEST):
            return centre + shift * step, error
        step /= 2
