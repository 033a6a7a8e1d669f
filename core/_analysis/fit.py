"""A few discrete components, started from the peaks of the distribution."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError, unknown
from .._grids import Grid
from .._json import plain
from .._measurement import Axis, Measurement
from .._pipeline.plan import Plan, make_plan
from .._pipeline.run import naming, prepare
from .._pipeline.solving import solve
from .._pipeline.spec import Pipeline
from .._problem import Problem
from .._registry import PluginSource, Registry
from .._threads import single_thread
from .._types import Array
from .checks import cut_short_warning, unseen_warnings
from .exponentials import Estimate, Exponentials
from .moments import measure
from .peaks import find_peaks
from .residuals import Residual, residual_checks
from .settings import calibration_of

MAX_COMPONENTS, _MOST_CHOSEN = 8, 5
_CRITERIA = ("bic", "aic")
# Below this share of the data's energy, a smaller misfit is rounding and earns no component.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """`summary` is what `unspin fit --json` prints. `residual` is `data` less the fit."""

    summary: dict[str, Any]
    data: Array
    data_axes: tuple[Axis, ...]
    residual: Array


@dataclass(frozen=True)
class Request:
    components: int | None = None
    criterion: str = "bic"
    offset: bool = False

    def __post_init__(self) -> None:
        if self.components is not None and self.components not in range(1, MAX_COMPONENTS + 1):
            raise InputError(
                f"Cannot fit {self.components} components. Ask for 1 to {MAX_COMPONENTS}, or "
                "leave the number out to have it chosen."
            )
        if self.criterion not in _CRITERIA:
            raise unknown("criterion", self.criterion, _CRITERIA)


@dataclass(frozen=True)
class _Candidate:
    estimate: Estimate
    misfit: float
    converged: bool
    score: float


def fit(
    measurement: Measurement,
    components: int | None = None,
    *,
    criterion: str = "bic",
    offset: bool = False,
    kernels: Sequence[str] = (),
    raw: bool = False,
    options: Mapping[str, Any] | None = None,
    plugins: Iterable[PluginSource] = (),
) -> Fit:
    """Fit discrete exponentials, or whatever the kernels describe, with standard errors.

    Without `components`, their number is chosen by `criterion`, "bic" or "aic". `offset` adds a
    constant to the model. The other arguments are those of `invert`.
    """
    if not isinstance(measurement, Measurement):
        raise InputError("`fit` takes a measurement. Call fit(read(path)), or make a Measurement.")
    pipeline = Pipeline(kernels=kernels, raw=raw, options=options or {})
    return run_fit(pipeline, measurement, Registry(plugins), Request(components, criterion, offset))


def run_fit(
    pipeline: Pipeline, measurement: Measurement, registry: Registry, request: Request
) -> Fit:
    with naming(measurement.source), single_thread():
        plan = make_plan(pipeline, measurement, registry)
        if not plan.setup.kernels:
            raise InputError("A fit needs relaxation or diffusion data. Use `unspin mri` for this.")
        processed, problem = prepare(plan, measurement)
        free = [
            (axis, name)
            for axis, kernel in enumerate(plan.setup.kernels)
            for name in kernel.parameters
            if getattr(kernel, name) is None and not pipeline.raw
        ]
        times = [axis.values for axis in processed.axes]
        model = Exponentials(problem, plan.setup.kernels, times, free, request.offset)
        candidates = _candidates(model, problem, solve(plan, problem).solution.x, request)
        return _describe(plan, processed, problem, model, candidates, request)


def _candidates(
    model: Exponentials, problem: Problem, x: Array, request: Request
) -> list[_Candidate]:
    """The best fit with 1, 2, … components, as far as asked or until one more does not pay."""
    points, each = problem.data.size, 1 + len(problem.grids)
    room = (points - 1 - len(model.free) - model.offset) // each
    if room < (request.components or 1):
        raise InputError(
            f"{points} points are too few for {request.components or 1} component(s). "
            "Ask for fewer, or measure more points."
        )
    if not x.max() > 0:
        raise InputError("No positive component fits. Check the signal's sign and the kernel.")
    price = math.log(points) if request.criterion == "bic" else 2.0
    floor = _ROUNDING * float(model.data @ model.data)
    found: list[_Candidate] = []
    for count in range(1, (request.components or min(_MOST_CHOSEN, room)) + 1):
        starts = _starts(model, np.maximum(x, 0), problem.grids, count, found[-1:])
        estimate, misfit, converged = min(map(model.refine, starts), key=lambda tried: tried[1])
        score = points * math.log(max(misfit, floor) / points) + price * len(estimate.flat())
        found.append(_Candidate(estimate, misfit, converged, score))
        if not request.components and count > 1 and score >= found[-2].score:
            break
    return found


def _starts(
    model: Exponentials, x: Array, grids: Sequence[Grid], count: int, fewer: Sequence[_Candidate]
) -> Iterator[Estimate]:
    """The largest peaks, if there are enough; and the last fit with each component split in two."""
    parts = [x * peak.mask for peak in find_peaks(x, grids, 0.001)] if count > 1 else [x]
    rows = [measure(part, grids, 1.0, None) for part in sorted(parts, key=np.sum)[-count:]]
    if len(rows) == count:
        amplitudes = np.array([row["amplitude"] for row in rows])
        yield model.start(amplitudes, np.log([row["log_mean"] for row in rows]))
    for last in (candidate.estimate for candidate in fewer):
        for k in range(count - 1):
            amplitudes = np.append(last.amplitudes, last.amplitudes[k])
            logs = np.vstack([last.logs, last.logs[k] + 0.5])
            amplitudes[[k, -1]] /= 2
            logs[k] -= 0.5
            yield Estimate(amplitudes, logs, last.extras)


def _describe(
    plan: Plan,
    processed: Measurement,
    problem: Problem,
    model: Exponentials,
    candidates: Sequence[_Candidate],
    request: Request,
) -> Fit:
    best = candidates[-1] if request.components else min(candidates, key=lambda c: c.score)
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
        "criterion": None if request.components else request.criterion,
        "scores": [c.score - best.score for c in candidates] if not request.components else None,
        "checks": {name: not texts for name, texts in checks.items()},
        "notes": processed.notes,
        "warnings": [
            *([] if best.converged else ["The fit did not converge. Ask for fewer components."]),
            *processed.warnings,
            *_loose(components),
            *(text for texts in checks.values() for text in texts),
        ],
    }
    return Fit(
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
