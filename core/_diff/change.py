"""The posterior of the change from A to B, and the test of whether there is any.

Each distribution, divided by its total, is m ∓ d/2. The errors of smoothing lie in m, which both
share, and so they leave d alone. The priors are Gaussian:

    m ~ N(x, W),    d ~ N(0, Z Zᵀ + s² W),

with x the mean of the two results, and W the variance of `_analysis/prior.py`. The columns of Z are
a gain and a stretch of each axis, which are all but free. The size s of any other change is
unknown, and is averaged over by its evidence. One eigendecomposition serves every s.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.special

from .._analysis.regions import log_widths
from .._base.types import Array
from .._data.grids import Grid
from .sample import Sample

# The standard deviation of the logarithm of the gain, and of each stretch.
_FREE = 0.3
# The values of s. At 1, d is as large as one result's own error.
_SIZES = np.geomspace(1e-3, 10.0, 41)
# A change of size s may be a peak that has moved by this many times s, in its logarithm. It was
# chosen on the `CALIBRATED` families, and `benchmarks/differences.py` judges it on others.
_MOVED = 0.15
# A sample is seldom stretched evenly, so an s below this many times the stretch is unlikely. It was
# chosen likewise.
_BESIDE_A_STRETCH = 1.0


@dataclass(frozen=True, eq=False)
class Estimates:
    """Linear functions of the two distributions.

    Attributes
    ----------
    shift, variance
        How far the posterior's mean lies from the function's value at x, and its variance.
    noise, scatter
        The part of that variance which noise causes; and the same as the repeats show it, or 0.
    """

    shift: Array
    variance: Array
    noise: Array
    scatter: Array


class Change:
    def __init__(self, a: Sample, b: Sample, grids: Sequence[Grid]) -> None:
        self.samples, self.x, self._prior = (a, b), (a.x + b.x) / 2, (a.prior + b.prior) / 2
        self._grids = grids
        self._of_mean = np.vstack([a.kernel, b.kernel])
        self._of_change = np.vstack([-a.kernel, b.kernel]) / 2
        slopes = (_along(_stretch(g), k, self.x[None], grids)[0] for k, g in enumerate(grids))
        self._free = _FREE * np.array([self.x, *slopes])
        self._residual = np.r_[a.data, b.data] - self._of_mean @ self.x

        root, free = np.sqrt(self._prior), self._of_change @ self._free.T
        unchanged = _factor(np.eye(len(free)), self._of_mean * root)
        whitening = np.linalg.inv(_factor(unchanged, free))
        shapes = whitening @ self._of_change * root
        sizes, vectors = np.linalg.eigh(shapes @ shapes.T)
        # In these coordinates, the residual has the covariance diag(growth) at each s.
        self._rotation = vectors.T[::-1] @ whitening
        self._growth = 1 + np.multiply.outer(_SIZES**2, np.maximum(sizes[::-1], 0.0))
        self._shown = self._rotation @ self._residual
        evidence = -(self._shown**2 / self._growth + np.log(self._growth)).sum(axis=1) / 2
        stretches = (self._shown / self._growth) @ self._rotation @ free[:, 1:] * _FREE
        means = scipy.special.softmax(evidence) @ stretches
        least = _BESIDE_A_STRETCH * np.linalg.norm(means)
        self._weights = scipy.special.softmax(evidence - np.log1p((least / _SIZES) ** 2))
        self._moves = means**2 + _MOVED**2 * (self._weights @ _SIZES**2)

        beside_gain = np.linalg.qr(np.linalg.solve(unchanged, free))[0][:, 1:]
        self._stretch_tests = np.linalg.solve(unchanged.T, beside_gain).T

    def of(self, on_a: Array, on_b: Array) -> Estimates:
        """For the functions `on_a` xa + `on_b` xb, with a row of each for each function."""
        of_change = (on_b - on_a) / 2
        found = self._linear(on_a + on_b, of_change)
        # What a move carries across a border depends on the true density there, which is m's.
        variance = found.variance
        for axis, (grid, move) in enumerate(zip(self._grids, self._moves, strict=True)):
            slopes = _along(_stretch(grid).T, axis, of_change, self._grids)
            density = self._linear(slopes, np.zeros(slopes.shape))
            variance = variance + move * (density.variance + density.shift**2)
        return dataclasses.replace(found, variance=variance)

    def _linear(self, of_mean: Array, of_change: Array) -> Estimates:
        free = of_change @ self._free.T
        fixed = (of_mean * self._prior) @ self._of_mean.T + free @ self._free @ self._of_change.T
        growing = (of_change * self._prior) @ self._of_change.T
        squares = _SIZES[:, None] ** 2
        crossed = fixed @ self._rotation.T + squares[..., None] * (growing @ self._rotation.T)
        gains = crossed / self._growth[:, None]
        before = (
            of_mean**2 @ self._prior + (free**2).sum(1) + squares * (of_change**2 @ self._prior)
        )
        shifts, variances = gains @ self._shown, before - np.vecdot(gains, crossed)
        shift = self._weights @ shifts
        variance = self._weights @ (np.maximum(variances, 0.0) + (shifts - shift) ** 2)
        estimator = np.tensordot(self._weights, gains, 1) @ self._rotation
        return Estimates(shift, variance, np.vecdot(estimator, estimator), self._scatter(estimator))

    def reach(self, found: Estimates, confidence: float) -> Array:
        """Half the width of each interval. The scatter stands in for the noise if it is larger."""
        by_noise, by_scatter = scipy.special.stdtrit(self._freedom, (1 + confidence) / 2) ** 2
        excess = np.maximum(by_scatter * found.scatter - by_noise * found.noise, 0.0)
        return np.sqrt(by_noise * found.variance + excess)

    def p_value(self) -> float:
        """For the hypothesis that B is A but for a gain.

        Each stretch is tested, and each other change that the data can show. They share the level
        by Bonferroni's rule: half goes to the stretches, and 1/k(k + 1) of the rest to the k-th
        likeliest change.
        """
        tests, axes = np.vstack([self._stretch_tests, self._rotation]), len(self._stretch_tests)
        order = np.arange(1, len(self._rotation) + 1)
        shares = np.r_[np.full(axes, 1 / axes), 1 / (order * (order + 1))] / 2
        sizes, (of_noise, of_scatter) = np.abs(tests @ self._residual), self._freedom
        scatter = np.sqrt(np.maximum(self._scatter(tests), 1e-30))
        tails = np.maximum(
            scipy.special.stdtr(of_noise, -sizes), scipy.special.stdtr(of_scatter, -sizes / scatter)
        )
        return min(float((2 * tails / shares).min()), 1.0)

    def _scatter(self, rows: Array) -> Array:
        """A sample without repeats is taken to scatter as one repeat of the other does."""
        parts = zip(np.split(rows, [len(self.samples[0].data)], axis=1), self.samples, strict=True)
        seen = sum(((part @ one.scatter.T) ** 2).sum(axis=1) for part, one in parts)
        fewer, more = sorted(len(one.scatter) for one in self.samples)
        return np.asarray(seen) * (1 + more if fewer == 1 else 1)

    @property
    def _freedom(self) -> tuple[float, float]:
        """Of the noise; and of the scatter, by Satterthwaite's rule for like repeats."""
        counts = [len(one.scatter) for one in self.samples if len(one.scatter) > 1]
        spread = sum(1 / (n * n * (n - 1)) for n in counts)
        of_scatter = sum(1 / n for n in counts) ** 2 / spread if counts else math.inf
        return min(one.freedom for one in self.samples), min(of_scatter, 1e6)


def _stretch(grid: Grid) -> Array:
    """Gives the slope of a curve as its logarithmic axis is shifted. Nothing leaves the grid."""
    density = np.diag(1 / log_widths(grid.values))
    return -np.diff((density[1:] + density[:-1]) / 2, axis=0, prepend=0.0, append=0.0)


def _along(matrix: Array, axis: int, rows: Array, grids: Sequence[Grid]) -> Array:
    """The matrix applied along one axis of each flat row."""
    shaped = rows.reshape(len(rows), *(len(grid.values) for grid in grids))
    moved = np.moveaxis(shaped, 1 + axis, -1) @ matrix.T
    return np.moveaxis(moved, -1, 1 + axis).reshape(rows.shape)


def _factor(*roots: Array) -> Array:
    """L with L Lᵀ = Σ R Rᵀ. Forming that sum would lose the noise beside a strong signal."""
    return scipy.linalg.qr(np.hstack(roots).T, mode="r")[0][: len(roots[0])].T
