"""Intervals that hold the true figures, from the Gaussian of `posterior`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special

from .._base.types import Array
from .._data.grids import Grid
from .directions import by_value
from .posterior import Posterior
from .regions import Region, log_widths
from .solved import Solved

# Where a border passes through a narrow peak, the error has longer tails than a Gaussian.
_AT_A_BORDER = 1.25
#: A band on a curve is for its mean over this many decades, since no data fix a single bin.
BAND_WINDOW = 0.5
_MOST_AXES = 2
# Negative amplitudes below this share of the highest bin are rounding.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Ranges:
    """The intervals of one part: arrays of (items, 2), and for `log_mean` one for each axis.

    `certainty` is the part's amplitude in standard deviations.
    """

    amplitude: Array
    fraction: Array | None
    log_mean: list[Array]
    certainty: Array


def lacks_intervals(solved: Solved) -> str | None:
    """Why this problem has no calibrated intervals, or None if it has."""
    if solved.white.factors is None or solved.problem.is_complex:
        return "the problem is not real and separable"
    if not solved.kernels_in_use:
        return "the operator was given ready-made"
    return "it has more than two axes" if len(solved.grids) > _MOST_AXES else None


def is_signed(x: Array) -> Array:
    """For each item, whether it has negative amplitudes, for which nothing is calibrated."""
    flat = x.reshape(len(x), -1)
    return (
        flat.min(axis=1) < -_ROUNDING * flat.max(axis=1)
        if flat.min() < 0
        else np.zeros(len(x), bool)
    )


def multiples(freedom: Array, confidence: float) -> Array:
    """Student's t, as the noise was estimated with so many degrees of freedom."""
    return by_value(lambda values: scipy.special.stdtrit(values, (1 + confidence) / 2), freedom)


def ranges_of(
    solved: Solved,
    posterior: Posterior,
    multiple: Array,
    parts: Sequence[Region],
    rooms: Sequence[Region],
    means: bool,
) -> list[Ranges]:
    """For the whole, and then for each part. Without `means`, parts get no `log_mean`.

    A part's figures are those of its own bins, and their errors those of its room, which for a
    peak also holds the empty bins around it.
    """
    grids, x = solved.grids, solved.x.reshape(len(solved), -1)
    logs = np.log(
        np.reshape(np.meshgrid(*(g.values for g in grids), indexing="ij"), (len(grids), -1))
    )

    def sums_of(regions: Sequence[Region]) -> Array:
        shares = [np.ones(x.shape[1]), *(region.shares.ravel() for region in regions)]
        return np.vstack([*shares, *(logs * share for share in shares[: None if means else 1])])

    count, values = len(parts) + 1, x @ sums_of(parts).T
    # Each ratio by the numbers of the sums above and below its line: fractions, then log means.
    ratios = [(k, 0) for k in range(1, count)]
    ratios += [(k, (k - count) // len(grids)) for k in range(count, values.shape[1])]
    pairs = [*((k, k) for k in range(values.shape[1])), *ratios]
    shifts, covariances = posterior.of_sums(sums_of(rooms), pairs)

    def ends(value: Array, shift: Array, variance: Array, part: int, limits: Any) -> Array:
        reach = multiple * np.sqrt(np.maximum(variance, 0.0)) * (_AT_A_BORDER if part else 1.0)
        both = value + np.minimum(shift - reach, 0.0), value + np.maximum(shift + reach, 0.0)
        return np.clip(np.stack(both, axis=1), limits[0], limits[1])

    def of_ratio(above: int, below: int, limits: Any) -> Array:
        size = np.where(values[:, below] > 0, values[:, below], np.nan)
        ratio, both = values[:, above] / size, covariances[:, pairs.index((above, below))]
        variance = covariances[:, above] - 2 * ratio * both + ratio**2 * covariances[:, below]
        with np.errstate(over="ignore"):
            shift = (shifts[:, above] - ratio * shifts[:, below]) / size
            part = above if above < count else below
            return ends(ratio, shift, variance / size / size, part, limits)

    return [
        Ranges(
            ends(values[:, k], shifts[:, k], covariances[:, k], k, (0.0, np.inf)),
            of_ratio(k, 0, (0.0, 1.0)) if k else None,
            [
                np.exp(of_ratio(count + k * len(grids) + axis, k, np.log(grid.values[[0, -1]])))
                for axis, grid in enumerate(grids if means or not k else ())
            ],
            (values[:, k] + shifts[:, k]) / np.sqrt(np.maximum(covariances[:, k], 1e-300)),
        )
        for k in range(count)
    ]


def bands_of(solved: Solved, posterior: Posterior, multiple: float) -> dict[str, Array]:
    """For the first item's marginals and their running sums: the lower ends, and the upper."""
    bands = {}
    for axis, grid in enumerate(solved.grids):
        curve, (shift, covariance) = solved.marginals[axis][0], posterior.of_marginal(axis)
        running = np.tri(len(curve))
        for name, sums, own in (
            ("marginal", _window(grid), curve),
            ("cumulative", running, curve.cumsum()),
        ):
            variance = np.einsum("ij,ij->i", sums @ covariance, sums)
            reach = multiple * _AT_A_BORDER * np.sqrt(np.maximum(variance, 0.0))
            centre = sums @ (curve + shift)
            ends = np.minimum(centre - reach, own), np.maximum(centre + reach, own)
            bands[f"{name}_interval_{grid.name}"] = np.maximum(ends, 0.0)
    return bands


def _window(grid: Grid) -> Array:
    """Row i gives the amplitude that bin i would have at the mean density around it."""
    widths, apart = log_widths(grid.values), np.log10(grid.values[:, None] / grid.values)
    near = np.maximum(1 - np.abs(apart) / BAND_WINDOW, 0.0)
    return widths[:, None] * near / (near @ widths)[:, None]
