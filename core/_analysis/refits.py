"""Fits as close as x ≥ 0 allows, with bins left out or terms added, to see what the data need."""

import functools
import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from .._base.types import Array
from .directions import RangeBasis

# Bins along an axis, by the number of axes, that a refit may fill.
_MOST_BINS = {1: 120, 2: 24, 3: 10}
# Cells of the solution that hold less of it than this are not kept as they are.
_FAINT = 1e-5
# So many columns join a fit at a time. Few are used, and the solver pays for all that it is given.
_JOINING = 80


def choice_of_bins(directions: RangeBasis, count: int, x: Array) -> tuple[Array, Array]:
    """Columns of F to fit with, and the bin that each stands for.

    A coarse grid would by itself fit precise data badly. So for a large grid, the pieces of x in
    each coarse cell are columns too, and the refit is never worse than x.
    """
    rows, most = directions.rows(count), _MOST_BINS.get(x.ndim, 6)
    picks = [np.unique(np.linspace(0, n - 1, min(n, most)).round().astype(int)) for n in x.shape]
    coarse = (factor[:, pick].T for factor, pick in zip(rows, picks, strict=True))
    columns = functools.reduce(scipy.linalg.khatri_rao, coarse).T
    bins = np.ravel_multi_index(np.ix_(*picks), x.shape).ravel()
    if len(bins) == x.size:
        return columns, bins
    filled = np.nonzero(x > _FAINT * x.max())
    if not len(filled[0]):
        return columns, bins
    places = [np.searchsorted(pick, index) for pick, index in zip(picks, filled, strict=True)]
    cells = np.ravel_multi_index(places, [len(pick) for pick in picks])
    order = np.lexsort((-x[filled], cells))
    used, firsts = np.unique(cells[order], True)
    pieces = _by_cell(rows, picks, np.where(x > _FAINT * x.max(), x, 0.0))[used].T
    return np.c_[columns, pieces], np.r_[bins, np.ravel_multi_index(filled, x.shape)[order[firsts]]]


def _by_cell(rows: Sequence[Array], picks: Sequence[Array], x: Array) -> Array:
    """F times the part of x in each cell, as a row. A cell ends with a picked bin on each axis."""
    starts = [np.r_[0, pick[:-1] + 1] for pick in picks]
    runs = map(slice, starts[-1], picks[-1] + 1)
    sums = np.stack([x[..., run] @ rows[-1].T[run] for run in runs], axis=-2)
    for axis in reversed(range(x.ndim - 1)):
        sums *= np.expand_dims(rows[axis].T, tuple(range(1, x.ndim - axis)))
        sums = np.add.reduceat(sums, starts[axis], axis)
    return sums.reshape(-1, len(rows[0]))


def closest(
    columns: Array, data: Array, free: Sequence[Array] | Array = (), enough: float = 0.0
) -> tuple[float, Array]:
    """The least misfit with amounts of 0 or more; and the amounts of the `free` columns.

    It stops early at a misfit below `enough`.
    """
    matrix = np.column_stack([*free, *(-column for column in free), columns])
    if not matrix.shape[1]:
        return float(data @ data), np.zeros(0)
    lengths = np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    try:
        amounts, misfit = _nonnegative(matrix / lengths, data, enough)
    except RuntimeError:
        return math.nan, np.full(len(free), math.nan)
    signed = (amounts / lengths)[: 2 * len(free)].reshape(2, -1)
    return misfit, signed[0] - signed[1]


def _nonnegative(matrix: Array, data: Array, enough: float) -> tuple[Array, float]:
    """Fit with the columns in use and those that the residual pulls on most, until none helps."""
    count, previous = matrix.shape[1], math.inf
    tried = np.arange(0, count, max(count // _JOINING, 1))
    while True:
        found, length = scipy.optimize.nnls(matrix[:, tried], data, maxiter=30 * len(data) + 300)
        amounts, misfit, used = np.zeros(count), length**2, tried[found > 0]
        amounts[tried] = found
        pull = (data - matrix[:, used] @ amounts[used]) @ matrix
        pull[tried] = 0.0
        if misfit < enough or misfit >= previous or pull.max() <= 0:
            return amounts, misfit
        joining = np.argsort(-pull)[: min(_JOINING, np.count_nonzero(pull > 0))]
        tried, previous = np.r_[used, joining], misfit
