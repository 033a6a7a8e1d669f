"""Adds both kinds of uncertainty to the moments of a result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.progress import Progress
from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .._data.grids import Grid
from .._data.problem import Problem
from . import bounds
from .bootstrap import Resolve, band, resampled, scatter
from .moments import figures, marginals_within
from .peaks import surroundings, territories
from .regions import Region, everything
from .settings import Analysis, is_distribution


@dataclass
class Uncertainty:
    """`parts` holds the keys to add to the whole, then to each peak, then to each region."""

    parts: list[dict[str, Any]]
    arrays: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def assess(
    settings: Analysis,
    solve: Resolve,
    white: Problem,
    x: Array,
    peaks: Sequence[Region],
    regions: Sequence[Region],
    noise: float,
    calibration: float | None,
    progress: Progress,
) -> Uncertainty:
    """Noise moves a peak a little, and the data alone may put its amplitude anywhere nearby.

    So the bootstrap measures a peak's surroundings, and the bounds its whole territory.
    """
    show = progress or (lambda text: None)
    found = repeatability(settings, solve, white, x, peaks, regions, noise, calibration, show)
    if parts := _parts(white, territories(peaks), regions):
        _add_bounds(found, white, parts, settings.confidence, calibration, show)
    return found


def _parts(problem: Problem, peaks: Sequence[Region], regions: Sequence[Region]) -> list[Region]:
    return [everything(problem.grids), *peaks, *regions] if is_distribution(problem.grids) else []


def repeatability(
    settings: Analysis,
    solve: Resolve,
    white: Problem,
    centre: Array,
    peaks: Sequence[Region],
    regions: Sequence[Region],
    noise: float,
    calibration: float | None,
    show: Callable[[str], None],
) -> Uncertainty:
    parts = _parts(white, surroundings(peaks, centre.real), regions)
    found = Uncertainty([{} for _ in parts])
    grids, count = white.grids, settings.samples
    curves = [np.empty((count, len(parts), len(grid.values))) for grid in grids]
    sums, squares, failures = np.zeros_like(centre), np.zeros(centre.shape), 0
    for sample, solution in enumerate(resampled(solve, white, noise, settings, show)):
        x, change = solution.x.real, solution.x - centre
        sums, squares = sums + change, squares + np.abs(change) ** 2
        failures += not solution.converged
        for k, part in enumerate(parts):
            for curve, values in zip(curves, marginals_within(x, part), strict=True):
                curve[sample, k] = values

    variance = (squares - np.abs(sums) ** 2 / count) / (count - 1)
    found.arrays["spread"] = np.sqrt(np.maximum(variance, 0.0))
    if parts:
        _add_intervals(found, curves, grids, settings.confidence, calibration)
    if failures:
        found.warnings.append(
            Diagnostic(
                "partial-uncertainty",
                f"{failures} of {count} bootstrap solves did not converge, so the repeatability "
                "may look better than it is. Allow the solver more iterations.",
            )
        )
    return found


def _add_intervals(
    found: Uncertainty,
    curves: Sequence[Array],
    grids: Sequence[Grid],
    confidence: float,
    calibration: float | None,
) -> None:
    """`curves` holds each axis's marginal, by sample and by part."""
    totals = curves[0][:, :1].sum(axis=-1)
    for key, samples in figures(curves, grids, totals, calibration).items():
        for name, values in scatter(samples, confidence).items():
            for keys, value in zip(found.parts, values, strict=True):
                keys.setdefault("repeatability", {}).setdefault(name, {})[key] = value
    for grid, curve in zip(grids, curves, strict=True):
        found.arrays[f"marginal_band_{grid.name}"] = band(curve[:, 0], confidence)
        found.arrays[f"cumulative_band_{grid.name}"] = band(curve[:, 0].cumsum(axis=1), confidence)


def _add_bounds(
    found: Uncertainty,
    white: Problem,
    parts: Sequence[Region],
    confidence: float,
    calibration: float | None,
    show: Callable[[str], None],
) -> None:
    for keys in found.parts:
        keys["bounds"] = None
    if reason := bounds.declines(white):
        found.warnings.append(
            Diagnostic("partial-uncertainty", f"There are no data bounds: {reason}.")
        )
        return
    try:
        fitting = bounds.DataBounds(white, confidence)
        for k, (part, keys) in enumerate(zip(parts, found.parts, strict=True)):
            show(f"data bounds: region {k + 1} of {len(parts)}")
            ends = fitting.of(part.shares)
            volumes = [end * calibration for end in ends] if calibration else None
            keys["bounds"] = {"amplitude": ends, "volume": volumes}
    except ArithmeticError as error:
        found.warnings.append(
            Diagnostic("partial-uncertainty", f"Some data bounds are missing: {error}.")
        )
        return
    if fitting.model_error:
        found.notes.append(
            "No non-negative distribution fits within the noise, so the data bounds were widened "
            "for the model's error."
        )
