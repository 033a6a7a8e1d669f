"""Data bounds: the least and greatest amplitude in a region among all x ≥ 0 that fit the data.

In the r directions of the kernel's range where a signal of this size can show, the true x leaves a
misfit of σ²χ²ᵣ. So with the stated confidence it is in the convex set

    x ≥ 0,   ‖Fx − d‖² ≤ σ² (that quantile of χ²ᵣ),

and then every region's amplitude is within its bounds at once. No weight or penalty enters. The
limit is raised where the closest fit comes near it or passes it, so the set is never empty.
"""

import functools
import math

import numpy as np
import scipy.linalg

from .._base.types import Array
from .._data.problem import Problem
from .._linalg.compression import compress
from ..operators._kronecker import multiply_axes

MAX_DENSE_ENTRIES = 20_000_000
_MOST_DIRECTIONS = 400
# A direction is kept if the whole signal, put in one bin, moves it by this many σ.
_SHOWS = 0.3
# Noise-free data are given this much noise, relative to their length, to stay above rounding.
_LEAST_NOISE = 1e-7
# In units of the signal's size: how near its optimum a bound is taken, and where it is none.
_TOLERANCE, _UNBOUNDED = 1e-4, 50.0
# A ridge this slight keeps every set of columns independent and hardly changes the misfit.
_RIDGE = 1e-2


def declines(white: Problem) -> str | None:
    if white.is_complex:
        return "they need a real operator and real data"
    if white.factors is None and white.size * white.data.size > MAX_DENSE_ENTRIES:
        return "the problem is not separable, and too large to be formed as a matrix"
    return None


class DataBounds:
    """The set of all that fit, scaled so that σ is 1 and the signal's size is about 1.

    Attributes
    ----------
    noise
        The σ used: as stated, or what the data show if that is greater or nothing is stated.
    model_error
        Whether even the closest fit misses by more than noise can. The limit then allows that
        excess twice, since the truth is off by such an error too.
    """

    def __init__(self, white: Problem, confidence: float) -> None:
        if white.factors is None:
            dense = [white.operator.todense()]
            white = Problem(dense, white.data.ravel(), white.grids, noise=white.noise)
        compressed = compress(white, threshold=1e-9)
        length = float(np.linalg.norm(white.data))
        longest = math.prod(np.linalg.norm(f, axis=0).max() for f in compressed.factors)
        self._size = length / longest
        spare = white.data.size - compressed.data.size
        seen = math.sqrt(compressed.outside / spare) if spare >= 20 else 0.0
        self.noise = max(white.noise or 0.0, seen, _LEAST_NOISE * length)

        reach = [np.abs(factor).max(axis=1) for factor in compressed.factors]
        reaches = self._size * functools.reduce(np.multiply.outer, reach).ravel()
        self._select(compressed.factors, compressed.data, reaches)
        if not white.noise and not seen:
            # Too few points lie outside the kernel's range: the closest fit must show the noise.
            x = np.zeros(white.size)
            x[self._bins] = self._size * self._closest
            freedom = max(white.data.size - len(self._bins), 1)
            left = float(np.linalg.norm(white.residual(x))) / math.sqrt(freedom)
            self.noise = max(left, self.noise)
            self._select(compressed.factors, compressed.data, reaches)
            quantile = len(self._rows) * scipy.special.fdtri(len(self._rows), freedom, confidence)
        else:
            quantile = scipy.special.chdtri(len(self._rows), 1 - confidence)
        self.model_error = bool(self._least > scipy.special.chdtri(len(self._rows), 1e-4))
        self._limit = max(quantile, self._least + quantile / 4, 2 * self._least - quantile)

    def of(self, shares: Array) -> tuple[float, float]:
        """The bounds on the sum of these `shares` of the bins. The upper may be infinite."""
        inside = shares.ravel().astype(float)
        if not inside.any():
            return 0.0, 0.0
        ends = []
        for sign in (-1.0, 1.0):
            bins, x, _ = self._descend(self._bins, self._closest, sign * inside)
            ends.append(float(inside[bins] @ x))
        return self._size * ends[0], self._size * ends[1] if ends[1] < _UNBOUNDED else math.inf

    def _select(self, factors: tuple[Array, ...], data: Array, reaches: Array) -> None:
        """Keep the directions that show above the noise, and find the closest fit in them."""
        count = int(np.clip(np.sum(reaches >= _SHOWS * self.noise), 1, _MOST_DIRECTIONS))
        rows = np.argsort(-reaches, kind="stable")[:count]
        indices = np.unravel_index(rows, [len(factor) for factor in factors])
        self._factors = [f[: index.max() + 1] for f, index in zip(factors, indices, strict=True)]
        self._factors[0] = self._factors[0] * (self._size / self.noise)
        self._rows = np.ravel_multi_index(indices, [len(factor) for factor in self._factors])
        self._by_bin = [f[index].T.copy() for f, index in zip(self._factors, indices, strict=True)]
        self._data = data[rows] / self.noise
        self._bins, self._closest, self._least = self._descend(np.zeros(0, int), np.zeros(0), None)

    def _descend(self, bins: Array, x: Array, goal: Array | None) -> tuple[Array, Array, float]:
        """Maximize goalᵀx within the limit, or with no goal minimize the misfit.

        This is Lawson and Hanson's active-set method with a ball in place of least squares. On a
        set of free bins the best point minimizes ½‖Fx − d‖² − τ goalᵀx, for the τ that puts it on
        the limit. The way there is feasible, so x follows it until a bin reaches 0 and is dropped.
        On arrival, the bin with the steepest gradient is freed, until none has one that matters.
        """
        columns = self._columns(bins)
        barred: list[int] = []
        pull = np.zeros(math.prod(len(part) for part in self._by_bin)) if goal is None else goal
        for _ in range(200 * len(self._rows) + 1000):
            target, tau = self._best_on(columns, pull[bins])
            if goal is not None and not tau and goal.min() < 0:
                break
            if len(bins) and target.min() <= 0:
                falling = np.flatnonzero(target <= 0)
                steps = x[falling] / np.maximum(x[falling] - target[falling], 1e-300)
                # A bin that is dropped as soon as it is freed had only rounding in its favour.
                barred = [*barred, bins[falling[steps.argmin()]]] if steps.min() <= 0 else []
                kept = np.arange(len(bins)) != falling[steps.argmin()]
                x = np.maximum(x + steps.min() * (target - x), 0.0)[kept]
                bins, columns = bins[kept], columns[kept]
                continue
            x = target
            if goal is not None and not tau:
                gradient = goal.copy()
            else:
                gradient = self._adjoint(self._data - x @ columns) + tau * pull
            gradient[[*bins, *barred]] = 0.0
            steepest = np.array([gradient.argmax()])
            if gradient[steepest] <= (_TOLERANCE * tau or 1e-2) or pull[bins] @ x > _UNBOUNDED:
                break
            bins, x = np.append(bins, steepest), np.append(x, 0.0)
            columns = np.vstack([columns, self._columns(steepest)])
        else:
            raise ArithmeticError("the search for them did not end")
        return bins, x, float(np.sum((self._data - x @ columns) ** 2) + _RIDGE**2 * x @ x)

    def _best_on(self, columns: Array, goal: Array) -> tuple[Array, float]:
        """The best x on these bins if it may be negative, and τ, which is 0 without a goal."""
        count, rows = columns.shape
        if not count:
            return np.zeros(0), 0.0
        lapack = scipy.linalg.lapack
        stacked = np.zeros((count + 1, rows + count))
        stacked[:count, :rows], stacked[count, :rows] = columns, self._data
        np.fill_diagonal(stacked[:count, rows:], _RIDGE)
        r = lapack.dgeqrf(stacked.T, overwrite_a=True)[0]
        triangle, right, tau = r[:count, :count], r[:count, count], 0.0
        if goal.any():
            direction = lapack.dtrtrs(triangle, goal, trans=1)[0]
            room = max(self._limit - r[count, count] ** 2, 1e-12 * self._limit)
            tau = math.sqrt(room / (direction @ direction))
            right = right + tau * direction
        return lapack.dtrtrs(triangle, right)[0], tau

    def _columns(self, bins: Array) -> Array:
        """Columns of F, as rows."""
        indices = np.unravel_index(bins, [len(part) for part in self._by_bin])
        parts = (part[index] for part, index in zip(self._by_bin, indices, strict=True))
        return functools.reduce(np.multiply, parts)

    def _adjoint(self, residual: Array) -> Array:
        spread = np.zeros(math.prod(len(factor) for factor in self._factors))
        spread[self._rows] = residual
        return multiply_axes([factor.T for factor in self._factors], spread)
