"""Intervals that hold the true figures, from the Gaussian of `posterior`."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.special

from .._base.types import Array
from .._data.grids import Grid
from .directions import RangeBasis, by_value
from .posterior import Posterior
from .prior import boundary_weights
from .regions import Region, log_widths
from .solved import Solved

# Where a border passes through a narrow peak, the error has longer tails than a Gaussian. That adds
# this share of the width, divided by the decades that the measurement spans.
_AT_A_BORDER = 0.4
# Such a peak may also be narrower than it looks, and lie all on one side. This share of its size
# may then have to cross the border, either way.
_CROSSING = 0.8
# The share by which the correction for smoothing may itself be off.
_SHIFT_ERROR = 0.25
# At an end of the grid whose signal is below this share of the strongest, the amplitude within a
# factor of `_BEYOND` may stand for this much more on the other side.
_FAINT, _BEYOND, _LOST = 0.5, 1.5, 0.8
#: A band on a curve is for its mean over this many decades, since no data fix a single bin.
BAND_WINDOW = 0.5
# A line may lie this share of a bin from where the bins put it, which moves that mean's flanks.
_WITHIN_A_BIN = 0.15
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


def t_quantiles(freedom: Array, confidence: float) -> Array:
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

    count, own = len(parts) + 1, sums_of(parts)
    values, lost = np.split(x @ np.vstack([own, own * _lost(posterior.directions, grids)]).T, 2, 1)
    unsure = np.zeros(values.shape) if solved.imitated is None else -solved.imitated @ own.T
    # Each ratio by the numbers of the sums above and below its line: fractions, then log means.
    ratios = [(k, 0) for k in range(1, count)]
    ratios += [(k, (k - count) // len(grids)) for k in range(count, len(own))]
    pairs = [*((k, k) for k in range(len(own))), *ratios]
    sums = sums_of(rooms)
    shifts, covariances = posterior.of_sums(sums, pairs)
    crossing = _crossing(x, boundary_weights(sums[:count], grids), logs, len(own))
    border = _at_a_border(grids)

    def ends(value: Array, changes: Sequence[Array], variance: Array, part: int) -> Array:
        shift, more, less, crossed = changes
        reach = multiple * np.sqrt(np.maximum(variance, 0.0)) * (border if part else 1.0)
        reach += _SHIFT_ERROR * np.abs(shift) + np.abs(crossed)
        low = np.minimum(shift - reach + np.minimum(more, 0.0) + np.minimum(less, 0.0), 0.0)
        high = np.maximum(shift + reach + np.maximum(more, 0.0) + np.maximum(less, 0.0), 0.0)
        return np.stack([value + low, value + high], axis=1)

    def of_ratio(above: int, below: int) -> Array:
        size = np.where(values[:, below] > 0, values[:, below], np.nan)
        ratio, both = values[:, above] / size, covariances[:, pairs.index((above, below))]
        variance = covariances[:, above] - 2 * ratio * both + ratio**2 * covariances[:, below]
        with np.errstate(over="ignore", invalid="ignore"):
            changes = [
                (v[:, above] - ratio * v[:, below]) / size for v in (shifts, lost, unsure, crossing)
            ]
            return ends(ratio, changes, variance / size / size, above if above < count else below)

    def of_sum(k: int) -> Array:
        return ends(
            values[:, k], [v[:, k] for v in (shifts, lost, unsure, crossing)], covariances[:, k], k
        )

    def log_mean(part: int, axis: int) -> Array:
        limits = np.log(grids[axis].values[[0, -1]]) + np.log(_BEYOND) * np.array([-1, 1])
        return np.exp(np.clip(of_ratio(count + part * len(grids) + axis, part), *limits))

    return [
        Ranges(
            np.maximum(of_sum(k), 0.0),
            np.clip(of_ratio(k, 0), 0.0, 1.0) if k else None,
            [log_mean(k, axis) for axis in range(len(grids) if means or not k else 0)],
            (values[:, k] + shifts[:, k]) / np.sqrt(np.maximum(covariances[:, k], 1e-300)),
        )
        for k in range(count)
    ]


def parameter_ends(posterior: Posterior, multiple: Array) -> dict[str, Array]:
    """For γ, an offset and the terms: how far their intervals reach below and above them."""
    return {
        name: np.c_[np.minimum(shift - multiple * sd, 0.0), np.maximum(shift + multiple * sd, 0.0)]
        for name, (shift, sd) in posterior.of_parameters().items()
    }


def _crossing(x: Array, borders: Array, logs: Array, count: int) -> Array:
    """What each of the first `count` sums would gain from the amplitude that may cross a border."""
    sizes = _CROSSING * np.maximum(x @ borders.T, 0.0)
    if count <= len(borders) + len(logs):
        return np.c_[sizes, np.zeros((len(x), len(logs)))]
    near = np.maximum(x, 0.0)[:, None] * np.maximum(borders, 0.0)
    places = near @ logs.T / np.maximum(near.sum(axis=2, keepdims=True), 1e-300)
    return np.c_[sizes, (sizes[..., None] * places).reshape(len(x), -1)]


def _lost(directions: RangeBasis, grids: Sequence[Grid]) -> Array:
    """For each bin, how much more amplitude may lie beyond the grid, as a share of the bin's.

    A peak that reaches the end at which signals grow faint is likely to go on beyond it, unseen.
    """
    zones = []
    for grid, lengths in zip(grids, directions.lengths, strict=True):
        first, last = lengths[[0, -1]] < _FAINT * lengths.max()
        values = grid.values
        zones.append(
            first & (values < _BEYOND * values[0]) | last & (values > values[-1] / _BEYOND)
        )
    return _LOST * functools.reduce(np.logical_or.outer, zones).ravel()


def bands_of(solved: Solved, posterior: Posterior, multiple: float) -> dict[str, Array]:
    """For the first item's marginals and their running sums: the lower ends, and the upper."""
    bands = {}
    for axis, grid in enumerate(solved.grids):
        curve, (shift, covariance) = solved.marginals[axis][0], posterior.of_marginal(axis)
        running = np.tri(len(curve))
        for name, sums, own in (
            ("marginal", band_window(grid), curve),
            ("cumulative", running, curve.cumsum()),
        ):
            variance = np.einsum("ij,ij->i", sums @ covariance, sums)
            reach = multiple * _at_a_border(solved.grids) * np.sqrt(np.maximum(variance, 0.0))
            if name == "cumulative":
                reach += _CROSSING * np.maximum(boundary_weights(running, [grid]) @ curve, 0.0)
            else:
                reach += (
                    _WITHIN_A_BIN * np.abs(np.gradient(sums @ curve)) if len(curve) > 1 else 0.0
                )
            change = sums @ (curve + shift) - own
            reach += _SHIFT_ERROR * np.abs(change) * (name == "marginal")
            # A mean over a window lies below a summit, but the summit itself may as well be higher.
            changes = (-np.abs(change), np.abs(change)) if name == "marginal" else (change, change)
            ends = own + np.minimum(changes[0] - reach, 0), own + np.maximum(changes[1] + reach, 0)
            bands[f"{name}_interval_{grid.name}"] = np.maximum(ends, 0.0)
    return bands


def _at_a_border(grids: Sequence[Grid]) -> float:
    spans = (grid.visible or grid.values[[0, -1]] for grid in grids)
    return 1 + _AT_A_BORDER / max(min(np.log10(high / low) for low, high in spans), 1.0)


def band_window(grid: Grid) -> Array:
    """Row i gives the amplitude that bin i would have at the mean density around it."""
    widths, apart = log_widths(grid.values), np.log10(grid.values[:, None] / grid.values)
    near = np.maximum(1 - np.abs(apart) / BAND_WINDOW, 0.0)
    return widths[:, None] * near / (near @ widths)[:, None]
