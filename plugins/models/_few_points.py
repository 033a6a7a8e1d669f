"""Fits a kernel's parameter, such as γ, to curves of so few points that they show one component."""

import dataclasses

import numpy as np
import scipy

from unspin.numerics import SingleComponent
from unspin.sdk import Array, Kernel, Parameter, Problem

#: The numbers of points for which this is done.
FEW_POINTS = range(4, 13)
# One component will do if it leaves less than this share of the height, as scanners' gains do,
_CLOSE = 0.004
# or if noise would let a distribution do so much better at least this often.
_CHANCE = 0.005
# The value is rounded to a step within these shares of the range.
_FINEST, _COARSEST = 2.0**-9, 2.0**-5
_BINS = 24


def fit_few(
    problem: Problem, kernel: Kernel, name: str, times: Array, signals: Array, limits: Parameter
) -> Array:
    """For each row of `signals`, the value that goes with one component; NaN if it needs several.

    Few points let a wrong value be made up for by a wide distribution, and one component is the
    narrowest. Values are rounded to a power of two below their standard error, so that the items
    of a series share a few kernels.
    """
    own, grid, data = kernel.parameters[name], problem.grids[0].values, problem.whiten(signals)

    def matrix(values: Array, value: float) -> Array:
        return problem.whiten(
            dataclasses.replace(kernel, **{name: value}).matrix(times, values).T
        ).T

    model = SingleComponent(matrix, (grid[0], 3 * grid[-1]), (limits.low, limits.high))
    found, spare = model.fit(data), len(times) - 3
    values, errors = found.places[:, 1], model.errors(found, found.misfits / spare)[:, 2]
    span = own.high - own.low
    step = 2.0 ** np.floor(np.log2(np.clip(errors, span * _FINEST, span * _COARSEST)))
    rounded = own.nominal + np.round((values - own.nominal) / step) * step
    rounded = np.clip(rounded, limits.low, limits.high)

    bins = np.geomspace(grid[0], grid[-1], _BINS)
    columns = np.hstack([matrix(bins, limits.low), matrix(bins, limits.high)])
    left = max(spare - 2, 1)
    ratio = 1 + 2 / left * scipy.special.fdtri(2, left, 1 - _CHANCE)
    close = spare * (_CLOSE * np.abs(data).max(axis=1)) ** 2
    for k in np.flatnonzero(found.misfits > close):
        if found.misfits[k] > ratio * scipy.optimize.nnls(columns, data[k], maxiter=2000)[1] ** 2:
            rounded[k] = np.nan
    return np.where(found.amplitudes > 0, rounded, np.nan)
