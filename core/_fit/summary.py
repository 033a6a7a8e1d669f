"""The summary of a discrete fit: what `unspin fit --json` prints."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._analysis.checks import cut_short_warning, unseen_warnings
from .._analysis.residuals import Residual, residual_checks
from .._analysis.settings import calibration_of
from .._base.json import plain
from .._data.fit import PlainFit
from .._data.measurement import Measurement
from .._data.problem import Problem
from .._pipeline.plan import Plan
from .exponentials import Estimate, Exponentials

_UNENDING = (
    "Each further component improved the fit, up to the most that were tried. The data may hold "
    "a continuous distribution, which `unspin invert` describes better."
)


@dataclass(frozen=True)
class Candidate:
    estimate: Estimate
    misfit: float
    converged: bool
    score: float


def describe(
    plan: Plan,
    processed: Measurement,
    problem: Problem,
    model: Exponentials,
    candidates: Sequence[Candidate],
    criterion: str | None,
) -> PlainFit:
    """The candidate that `criterion` scores best, or without one the last."""
    best = min(candidates, key=lambda c: c.score) if criterion else candidates[-1]
    estimate, grids, points = best.estimate, problem.grids, problem.data.size
    residual = problem.data - model.curve(estimate)
    white = (model.weights * residual.ravel()).reshape(residual.shape)
    misfit = float(np.vdot(white, white))
    variance = misfit / (points - len(estimate.flat()))
    errors = model.errors(estimate, variance)
    calibration = calibration_of(plan.analysis, processed.metadata)
    components = _components(estimate, errors, calibration)

    rms, noise = math.sqrt(misfit / points), problem.noise or math.sqrt(variance)
    checks = residual_checks(
        Residual(white, rms, noise), problem, processed.axes, "more components are needed"
    )
    kernels = model.kernels_at(estimate)
    cut_short = (
        cut_short_warning(grid.name, np.exp(logs), estimate.amplitudes, kernel, axis)
        for grid, logs, kernel, axis in zip(
            grids, estimate.logs.T, kernels, processed.axes, strict=True
        )
    )
    checks["decay_complete"] = list(filter(None, cut_short))
    checks["peaks_visible"] = unseen_warnings(components, grids, "value")
    axes = [
        {"name": grid.name, "kernel": grid.kernel, "unit": grid.unit}
        | {name: getattr(kernel, name) for name in kernel.parameters}
        for grid, kernel in zip(grids, kernels, strict=True)
    ]
    for (axis, name), error in zip(model.free, errors.extras, strict=False):
        axes[axis][f"{name}_error"] = error
    total = estimate.amplitudes.sum()
    summary = {
        "input": processed.source or None,
        "converged": best.converged,
        "axes": axes,
        "components": components,
        "offset": estimate.extras[-1] if model.offset else None,
        "offset_error": errors.extras[-1] if model.offset else None,
        "total": total,
        "volume": total * calibration if calibration else None,
        "noise": noise,
        "residual_rms": rms,
        "criterion": criterion,
        "scores": [c.score - best.score for c in candidates] if criterion else None,
        "checks": {name: not texts for name, texts in checks.items()},
        "notes": processed.notes,
        "warnings": [
            *([] if best.converged else ["The fit did not converge. Ask for fewer components."]),
            *processed.warnings,
            *([_UNENDING] if criterion and best is candidates[-1] and len(candidates) > 2 else []),
            *_loose(components),
            *(text for texts in checks.values() for text in texts),
        ],
    }
    return PlainFit(
        summary=plain(summary), data=problem.data, data_axes=processed.axes, residual=residual
    )


def _components(
    estimate: Estimate, errors: Estimate, calibration: float | None
) -> list[dict[str, Any]]:
    values = np.exp(estimate.logs)
    return [
        {
            "name": f"Component {number}",
            "amplitude": estimate.amplitudes[k],
            "amplitude_error": errors.amplitudes[k],
            "fraction": estimate.amplitudes[k] / estimate.amplitudes.sum(),
            "volume": estimate.amplitudes[k] * calibration if calibration else None,
            "value": values[k],
            "value_error": values[k] * errors.logs[k],
        }
        for number, k in enumerate(np.argsort(values[:, -1]), 1)
    ]


def _loose(components: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    for row in components:
        if row["amplitude_error"] > row["amplitude"] / 2 or any(
            row["value_error"] > row["value"] / 2
        ):
            yield (
                f"{row['name']} is poorly determined: a standard error is over half its value. "
                "Ask for fewer components."
            )
