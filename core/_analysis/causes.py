"""The likely cause of a residual that is no noise, and what to try."""

import math

import numpy as np

from .._base.types import Array
from .._base.units import format_quantity
from .._data.diagnostic import Diagnostic, diagnostic_of
from .._plugins.experiment import Kernel
from ..operators._kronecker import multiply_axes
from .directions import RangeBasis, squares
from .jacobians import as_trains, train_axis
from .parameters import bends
from .posterior import Posterior
from .refits import choice_of_bins, closest
from .regions import log_widths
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
    "The intervals rest on the noise that was measured.",
    "notice",
)
_NO_SUM = (
    "No sum of exponentials (or of the kernel's own terms) with amplitudes above 0 fits, so the "
    "numbers may be far off."
)
# A cause is named if it accounts for this share of the misfit beyond the noise.
_MOST, _MUCH = 0.9, 0.5
_FAR_OFF = 0.15
# An eighth of the greatest second derivative of an exponential in the logarithm of its time.
_BEND = 0.04
# An echo is flipped only where the fit is this high, in its highest points and in σ.
_HIGH, _CLEAR = 0.1, 6.0
_MOST_LISTED, _EARLY_POINTS = 6, 3


def cause_of(solved: Solved, residual: Residual, posterior: Posterior, row: int) -> Diagnostic:
    """Try the cures in turn, on the closest fit that x ≥ 0 allows, and name the one that works."""
    variance = float(residual.noise[row]) ** 2
    if cause := _bad_start(solved, row, variance):
        return cause
    directions, x = posterior.directions, solved.x[row]
    count = posterior.count if posterior.drift[row] else int(posterior.counts[row])
    variance, inside = posterior.noise[row] ** 2, residual.scatter.inside[row, :count]
    excess = inside @ inside / variance - count
    if excess < 3 * count and not posterior.drift[row]:
        return _UNDERSTATED
    if cause := _bad_rows(solved, row, variance, most=1):
        return cause
    enough = count + max((1 - _MOST) * excess, count)
    if posterior.drift[row] and _fits(*posterior.for_refits(row)[:2], enough):
        return Diagnostic(
            "row-gains",
            f"The gain differs between rows by about {posterior.drift[row]:.1%}, as drift or too "
            "short a wait between scans can cause. The intervals allow for it, and "
            "`terms=+row-gains` takes it out.",
            "notice",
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
    return _bad_rows(solved, row, variance) or _wrong_kernel(solved, row, excess * variance)


def _wrong_kernel(solved: Solved, row: int, excess: float) -> Diagnostic:
    """Another kernel is named only if it takes away most of the `excess` misfit."""
    problem, data = solved.problem, solved.data[row]
    enough = squares(solved.residual[row].ravel()) - _MOST * excess
    for kernel in solved.other_kernels() if len(problem.kernels) == 1 == data.ndim else ():

        def factored(kernel: Kernel = kernel) -> tuple[Array, Array]:
            matrix = kernel.matrix(problem.axes[0].values, problem.grids[0].values)
            return np.linalg.qr(problem.whiten(matrix.T).T)

        basis, columns = problem.remember(("other kernel", kernel), factored)
        inside = data @ basis
        if closest(columns, inside)[0] + data @ data - inside @ inside < enough:
            return Diagnostic(
                "wrong-kernel", f"{_NO_SUM} The data fit with `kernels={kernel.name}`."
            )
    causes = "A solid beside a liquid, coupling, exchange or imperfect pulses can change the shape."
    return Diagnostic("wrong-kernel", f"{_NO_SUM} {causes}")


def _fits(columns: Array, data: Array, misfit: float) -> bool:
    return closest(columns, data, enough=misfit)[0] < misfit


def within_spacing(solved: Solved, residual: Residual, rows: Array) -> Array:
    """Whether the gaps between the bins can account for the residual of each of these items.

    A component between two bins is shared out to both, which errs by up to an eighth of the second
    difference. Only very clean data show that, and it moves no figure.
    """
    x, directions = solved.x[rows], RangeBasis.of(solved.white)
    factors = directions.factors if directions else ()
    sizes = sum(np.sqrt(squares(multiply_axes(factors, b, stack=True))) for b in bends(x, 1))
    data = solved.data[rows].reshape(len(rows), -1)
    gaps = sum(log_widths(grid.values).max() ** 2 for grid in solved.grids)
    most = max(SPACING, _BEND * gaps) * np.abs(data).max(axis=1)
    allowed = np.minimum(sizes / 4 / math.sqrt(data.shape[1]), most)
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
    fit, left = (values[rows] / solved.scales for values in (solved.fit, solved.residual))
    data, fit = fit + left, np.abs(fit)
    wrong = (np.abs(left) > fit + np.abs(data) / 2) & (np.abs(data) > fit / 2)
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


def kernel_doubts(solved: Solved) -> dict[int, Diagnostic]:
    """What a kernel knows of the ways in which its own experiment fails."""
    if len(solved.kernels_in_use) != 1 or solved.data.ndim != 2:
        return {}
    found = solved.kernels_in_use[0].diagnose(solved.axes[0].values, solved.data, solved.residual)
    return {row: diagnostic_of(warning) for row, warning in found.items()}


def _bad_rows(solved: Solved, item: int, variance: float, most: int = 0) -> Diagnostic | None:
    """The rows of a map that stand out: up to `most`, or else those with a signal out of place."""
    shape = solved.residual.shape[1:]
    if len(shape) < 2 or len(shape) != len(solved.axes):
        return None
    left, fit = (as_trains(values[[item]])[0] for values in (solved.residual, solved.fit))
    excess = np.maximum(squares(left) - left.shape[1] * variance, 0.0)
    if most:
        rows = np.flatnonzero(excess > _MUCH * excess.sum())
    else:
        # Such a row is off by a good part of its own signal, which no smooth error of a kernel is.
        rows = np.flatnonzero(
            (excess > _FAR_OFF**2 * squares(fit)) & (excess > 0.02 * excess.sum())
        )
    if len(excess) <= 4 or not len(rows) or excess[rows].sum() < _MUCH * excess.sum():
        return None
    axes = [axis for k, axis in enumerate(solved.axes) if k != train_axis(shape)]
    index = np.unravel_index(rows[0], [len(axis.values) for axis in axes])
    at = " and ".join(
        format_quantity(a.values[k], a.unit) for a, k in zip(axes, index, strict=True)
    )
    which = (
        f"rows {', '.join(map(str, rows + 1))}" if len(rows) > 1 else f"row {rows[0] + 1}, at {at}"
    )
    return Diagnostic(
        "bad-row",
        f"Most of it lies in {which}, which no distribution can fit with the rest. Measure that "
        "again, or remove it from the file.",
        values={"rows": (rows + 1).tolist()},
    )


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
