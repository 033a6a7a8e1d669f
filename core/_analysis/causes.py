"""The likely cause of a residual that is no noise, and what to try."""

import math

import numpy as np

from .._base.types import Array
from .._base.units import format_quantity
from .._data.diagnostic import Diagnostic, diagnostic_of
from ..operators._kronecker import multiply_axes
from .directions import RangeBasis, squares
from .posterior import Posterior
from .refits import choice_of_bins, closest
from .residuals import SPACING, Residual
from .solved import Solved

UNKNOWN = Diagnostic(
    "poor-fit",
    "The model misses part of the data, or the weight is too large. Look at the residual.",
)
_TOO_SMOOTH = Diagnostic(
    "too-smooth",
    "A closer fit exists, so the weight is too large. Try a smaller `weight`, or auto.",
)
_UNDERSTATED = Diagnostic(
    "understated-noise",
    "Yet it looks like noise, so the noise is larger than stated or is not alike at all points. "
    "Check any noise that was set, and look for spikes in the residual.",
)
_NO_SUM = Diagnostic(
    "wrong-kernel",
    "No sum of exponentials (or of the kernel's own terms) with amplitudes above 0 fits, so the "
    "numbers may be far off. Check the kernel: solids decay as 'gaussian', and imperfect pulses, "
    "coupling or exchange change the shape too.",
)
# A cause is named if it accounts for this share of the misfit beyond the noise.
_MOST, _MUCH = 0.9, 0.5
# An echo is flipped only where the fit is this high, in its highest points and in σ.
_HIGH, _CLEAR = 0.1, 6.0
_MOST_LISTED, _EARLY_POINTS = 6, 3


def cause_of(solved: Solved, residual: Residual, posterior: Posterior, row: int) -> Diagnostic:
    """Try the cures in turn, on the closest fit that x ≥ 0 allows, and name the one that works."""
    variance = float(residual.noise[row]) ** 2
    if cause := _bad_row(solved, row, variance) or _bad_start(solved, row, variance):
        return cause
    directions, x = posterior.directions, solved.x[row]
    count = posterior.count if posterior.drift[row] else int(posterior.counts[row])
    variance, inside = posterior.noise[row] ** 2, residual.scatter.inside[row, :count]
    excess = inside @ inside / variance - count
    if excess < 3 * count and not posterior.drift[row]:
        return _UNDERSTATED
    enough = count + max((1 - _MOST) * excess, count)
    if posterior.drift[row] and _fits(*posterior.for_refits(row)[:2], enough):
        return Diagnostic(
            "row-gains",
            f"The gain differs between rows by about {posterior.drift[row]:.1%}, as drift or too "
            "short a wait between scans can cause. The intervals allow for it; doubt small peaks, "
            "and check the instrument's stability.",
            values={"spread": posterior.drift[row]},
        )
    columns = choice_of_bins(directions, count, x)[0]
    data = directions.image(x[None], count)[0] + inside
    left = closest(columns, data, enough=(count + (1 - _MOST) * excess) * variance)[0]
    left = left / variance - count
    if left < (1 - _MOST) * excess:
        return _TOO_SMOOTH
    misfit, (offset,) = closest(columns, data, directions.project(solved.scales[None])[:, :count])
    if not solved.problem.offset and misfit / variance - 2 * count < (1 - _MOST) * left:
        return Diagnostic(
            "offset",
            f"A constant offset of about {format_quantity(offset)} would explain it. Fit one "
            "with `model.offset=true`, or check the phase cycle.",
            values={"offset": offset},
        )
    return _NO_SUM


def _fits(columns: Array, data: Array, misfit: float) -> bool:
    return closest(columns, data, enough=misfit)[0] < misfit


def within_spacing(solved: Solved, residual: Residual, rows: Array) -> Array:
    """Whether the gaps between the bins can account for the residual of each of these items.

    A component between two bins is shared out to both, which errs by up to an eighth of the second
    difference. Only very clean data show that, and it moves no figure.
    """
    x, directions = solved.x[rows], RangeBasis.of(solved.white)
    factors = directions.factors if directions else ()
    bends = np.zeros(len(rows))
    for axis in range(1, x.ndim):
        padded = np.pad(x, [(int(k == axis),) * 2 for k in range(x.ndim)], mode="edge")
        bends += np.sqrt(squares(multiply_axes(factors, np.diff(padded, 2, axis), stack=True)))
    data = solved.data[rows].reshape(len(rows), -1)
    allowed = np.minimum(bends / 4 / math.sqrt(data.shape[1]), SPACING * np.abs(data).max(axis=1))
    excess = (
        residual.scatter.rms[rows] ** 2 - np.fmin(residual.noise, residual.scatter.noise)[rows] ** 2
    )
    return excess <= allowed**2


def flipped_doubts(solved: Solved) -> dict[int, Diagnostic]:
    """Points of a single curve that are of the right size and the wrong sign."""
    if solved.data.ndim != 2 or len(solved.axes) != 1 or solved.data.shape[1] < 8:
        return {}
    doubts, axis = {}, solved.axes[0]
    # A flipped echo leaves a residual above its fit, and so above `_HIGH` of the fit at either end.
    least = _HIGH**2 * np.maximum(solved.fit[:, 0] ** 2, solved.fit[:, -1] ** 2)
    rows = np.flatnonzero(squares(solved.residual) > least)
    data, fit = solved.fit[rows] + solved.residual[rows], np.abs(solved.fit[rows])
    wrong = (np.abs(solved.residual[rows]) > fit + np.abs(data) / 2) & (np.abs(data) > fit / 2)
    wrong &= fit > _HIGH * fit.max(axis=1, keepdims=True)
    for k in np.flatnonzero(wrong.any(axis=1)).tolist():
        sizes = np.abs(data[k])
        # The median second difference of normal noise is 1.65 σ.
        noise = np.median(np.abs(np.diff(sizes[np.argsort(axis.values)], 2))) / 1.65
        points = np.flatnonzero(wrong[k] & (fit[k] > _CLEAR * noise) & (sizes > _CLEAR * noise))
        if 0 < len(points) < len(sizes) / 4:
            listed = [format_quantity(t, axis.unit) for t in axis.values[points[:_MOST_LISTED]]]
            doubts[int(rows[k])] = Diagnostic(
                "flipped-echoes",
                f"{len(points)} echo(es) have a flipped sign, at {', '.join(listed)}"
                f"{', …' * (len(points) > _MOST_LISTED)}, which pulls the fit far off. The "
                "receiver's phase may have jumped. Change their sign in the file, or remove them.",
                values={"points": points.tolist()},
            )
    return doubts


def kernel_doubts(solved: Solved, noise: Array) -> dict[int, Diagnostic]:
    """What a built-in kernel knows of the ways in which its own experiment fails."""
    if len(solved.kernels_in_use) != 1 or solved.data.ndim != 2:
        return {}
    hook = getattr(solved.kernels_in_use[0], "_doubts", None)
    data = solved.fit + solved.residual if hook else None
    found = hook(solved.axes[0].values, data, solved.residual, noise) if hook else {}
    return {row: diagnostic_of(warning) for row, warning in found.items()}


def _bad_row(solved: Solved, row: int, variance: float) -> Diagnostic | None:
    shape = solved.residual.shape[1:]
    if len(shape) < 2 or len(shape) != len(solved.axes):
        return None
    train = int(np.argmax(shape))
    left = np.moveaxis(solved.residual[row], train, -1).reshape(-1, shape[train])
    excess = np.maximum(squares(left) - shape[train] * variance, 0.0)
    worst = int(excess.argmax())
    if len(excess) > 4 and excess[worst] > _MUCH * excess.sum():
        axes = [axis for k, axis in enumerate(solved.axes) if k != train]
        index = np.unravel_index(worst, [len(axis.values) for axis in axes])
        at = (format_quantity(a.values[k], a.unit) for a, k in zip(axes, index, strict=True))
        return Diagnostic(
            "bad-row",
            f"Most of it lies in row {worst + 1}, at {' and '.join(at)}, so that row is bad. "
            "Measure it again, or remove it from the file.",
            values={"row": worst + 1},
        )
    return None


def _bad_start(solved: Solved, row: int, variance: float) -> Diagnostic | None:
    if solved.residual.ndim != 2 or len(solved.axes) != 1:
        return None
    order = np.argsort(solved.axes[0].values)
    left = solved.residual[row, order]
    early = left[:_EARLY_POINTS] ** 2
    if len(left) < 4 * _EARLY_POINTS or early.sum() < _MUCH * (left @ left - len(left) * variance):
        return None
    if early.max() < _CLEAR**2 * variance:
        return None
    return Diagnostic(
        "bad-start",
        "Most of it lies in the first points, and bad first points distort the fastest components. "
        "In an echo train, drop more of them with `drop-echoes.count=…`.",
    )
