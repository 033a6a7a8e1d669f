"""What is read off a solution: peaks, regions, checks and, if asked for, their uncertainty."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base.types import Array
from .._data.grids import marginal
from .._data.measurement import Measurement
from .._data.problem import Problem
from .checks import cut_short_warning, edge_warnings, is_visible, unseen_warnings
from .moments import measure
from .peaks import find_peaks
from .regions import everything
from .residuals import Residual, residual_checks
from .settings import calibration_of, is_distribution
from .uncertainty import assess

if TYPE_CHECKING:
    from .._base.progress import Progress
    from .._pipeline.plan import Plan
    from .._pipeline.solving import Outcome

_ZERO = "The result is zero everywhere. Check the signal's sign, its phase and the kernel."


@dataclass(frozen=True)
class Findings:
    """`keys` go into the summary."""

    keys: dict[str, Any]
    arrays: dict[str, Array]
    notes: list[str]
    warnings: list[str]


def find(
    plan: Plan,
    processed: Measurement,
    problem: Problem,
    outcome: Outcome,
    rms: float,
    noise: float,
    progress: Progress,
) -> Findings:
    settings, grids, x = plan.analysis, problem.grids, outcome.solution.x.real
    relaxation, total = is_distribution(grids), float(x.sum())
    calibration = calibration_of(settings, processed.metadata) if relaxation else None
    peaks = find_peaks(x, grids, settings.smallest_peak) if relaxation else []
    regions = settings.regions_on(grids)
    rows = measure(x, [*peaks, *regions], grids, calibration)
    for row in rows[: len(peaks)]:
        row["visible"] = all(map(is_visible, grids, row["log_mean"]))

    residual = Residual(outcome.score.residual.reshape(problem.data.shape), rms, noise)
    axes = processed.axes if relaxation else ()
    checks = residual_checks(residual, problem, axes, "the weight is too large")
    if relaxation:
        checks |= _range_checks(plan, processed, problem, x, rows[: len(peaks)])
    warnings = [text for texts in checks.values() for text in texts]
    keys: dict[str, Any] = {
        "calibration": calibration,
        "volume": total * calibration if calibration else None,
        "peaks": rows[: len(peaks)],
        "regions": rows[len(peaks) :],
        "uncertainty": None,
        "checks": {name: not texts for name, texts in checks.items()},
    }
    if not outcome.solution.x.any():
        warnings = [_ZERO]
    if not settings.uncertainty:
        return Findings(keys, {}, [], warnings)

    found = assess(plan, problem, outcome, peaks, regions, noise, calibration, progress)
    whole = measure(x, [everything(grids)], grids, calibration)[0] if relaxation else None
    for row, more in zip([whole, *rows] if whole else [], found.parts, strict=True):
        row |= more
    keys["uncertainty"] = {
        "confidence": settings.confidence,
        "samples": settings.samples,
        "seed": settings.seed,
        "total": whole,
    }
    return Findings(keys, found.arrays, found.notes, warnings + found.warnings)


def _range_checks(
    plan: Plan,
    processed: Measurement,
    problem: Problem,
    x: Array,
    peaks: Sequence[Mapping[str, Any]],
) -> dict[str, list[str]]:
    grids, kernels = problem.grids, plan.setup.kernels
    marginals = [marginal(x, axis) for axis in range(x.ndim)]
    checks = {}
    if len(kernels) == len(grids) == len(processed.axes):
        texts = (
            cut_short_warning(grid.name, grid.values, amplitudes, kernel, axis)
            for grid, amplitudes, kernel, axis in zip(
                grids, marginals, kernels, processed.axes, strict=True
            )
        )
        checks["decay_complete"] = list(filter(None, texts))
    if all(grid.visible for grid in grids):
        checks["peaks_visible"] = unseen_warnings(peaks, grids)
    return checks | {"grid_edges": edge_warnings(marginals, grids)}
