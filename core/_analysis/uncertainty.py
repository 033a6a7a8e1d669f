"""Adds both kinds of uncertainty to the figures of a result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._pipeline.plan import Plan
from .._pipeline.solving import Outcome, Progress
from .._problem import Problem
from .._types import Array
from . import bounds
from .bootstrap import band, resampled, scatter
from .moments import marginal, measure
from .peaks import label_peaks, territories
from .regions import Region
from .settings import is_distribution


@dataclass
class Uncertainty:
    """`parts` holds the keys to add to the whole, then to each peak, then to each region."""

    parts: list[dict[str, Any]]
    arrays: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def assess(
    plan: Plan,
    problem: Problem,
    outcome: Outcome,
    peaks: Sequence[Region],
    regions: Sequence[Region],
    noise: float,
    calibration: float | None,
    progress: Progress,
) -> Uncertainty:
    """A peak moves with the noise, so here it stands for all the bins nearest to it."""
    white, show = problem.whitened, progress or (lambda text: None)
    peaks = territories(peaks)
    found = repeatability(plan, white, outcome, peaks, regions, noise, calibration, show)
    if parts := _parts(white, peaks, regions):
        _add_bounds(found, white, parts, plan.analysis.confidence, calibration, show)
    return found


def _parts(problem: Problem, peaks: Sequence[Region], regions: Sequence[Region]) -> list[Region]:
    whole = Region("Total", np.ones(problem.shape, bool))
    return [whole, *peaks, *regions] if is_distribution(problem.grids) else []


def repeatability(
    plan: Plan,
    white: Problem,
    outcome: Outcome,
    peaks: Sequence[Region],
    regions: Sequence[Region],
    noise: float,
    calibration: float | None,
    show: Callable[[str], None],
) -> Uncertainty:
    parts = _parts(white, peaks, regions)
    found = Uncertainty([{} for _ in parts])
    settings, grids, centre = plan.analysis, white.grids, outcome.solution.x
    figures: list[list[dict[str, Any]]] = [[] for _ in parts]
    curves: list[list[Array]] = [[] for _ in grids]
    sums, squares, failures = np.zeros_like(centre), np.zeros(centre.shape), 0
    for solution in resampled(plan, white, outcome, noise, show):
        x = solution.x
        failures += not solution.converged
        sums, squares = sums + (x - centre), squares + np.abs(x - centre) ** 2
        if not parts:
            continue
        x = x.real
        # Specks too small to be peaks are left out of a peak's figures here as in the result.
        in_peaks = x * (label_peaks(x, settings.smallest_peak)[0] > 0)
        for k, part in enumerate(parts):
            source = in_peaks if 1 <= k <= len(peaks) else x
            figures[k].append(measure(source * part.mask, grids, float(x.sum()), calibration))
        for axis, curve in enumerate(curves):
            curve.append(marginal(x, axis))

    count = settings.samples
    variance = (squares - np.abs(sums) ** 2 / count) / (count - 1)
    found.arrays["spread"] = np.sqrt(np.maximum(variance, 0.0))
    for keys, samples in zip(found.parts, figures, strict=True):
        keys["repeatability"] = scatter(samples, settings.confidence)
    for grid, curve in zip(grids, curves, strict=True) if parts else ():
        for name, values in (("marginal", np.array(curve)), ("cumulative", np.cumsum(curve, 1))):
            found.arrays[f"{name}_band_{grid.name}"] = band(values, settings.confidence)
    if failures:
        found.warnings.append(
            f"{failures} of {count} bootstrap solves did not converge, so the repeatability may "
            "look better than it is. Allow the solver more iterations."
        )
    return found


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
        found.warnings.append(f"There are no data bounds: {reason}.")
        return
    try:
        fitting = bounds.DataBounds(white, confidence)
        for k, (part, keys) in enumerate(zip(parts, found.parts, strict=True)):
            show(f"data bounds: region {k + 1} of {len(parts)}")
            ends = fitting.of(part.mask)
            volumes = [end * calibration for end in ends] if calibration else None
            keys["bounds"] = {"amplitude": ends, "volume": volumes}
    except ArithmeticError as error:
        found.warnings.append(f"Some data bounds are missing: {error}.")
        return
    if fitting.model_error:
        found.notes.append(
            "No non-negative distribution fits within the noise, so the data bounds were widened "
            "to all that miss by up to twice the least misfit."
        )
