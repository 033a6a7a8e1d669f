"""The summary of a discrete fit: what `unspin fit --json` prints."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._analysis.checks import cut_short_doubts, unseen_warnings
from .._analysis.directions import RangeBasis, scatter_of
from .._analysis.findings import Findings
from .._analysis.jacobians import as_trains, from_trains
from .._analysis.residuals import Residual, symptoms
from .._analysis.settings import calibration_of
from .._analysis.signal import NO_SIGNAL
from .._base.json import plain
from .._base.types import Array
from .._data.diagnostic import Diagnostic, in_doubt
from .._data.fit import PlainFit
from .._data.measurement import Axis, Measurement
from .._data.problem import Problem
from .._data.quantity import Quantity
from .._data.summary import diagnostic_keys, of_axis, of_residual, quantity_keys
from .._data.verdict import Verdict
from .._instrument.correction import Correction
from .._pipeline.plan import Plan
from .._plugins.experiment import Kernel
from .exponentials import Estimate, Exponentials

_MISSES = Diagnostic(
    "poor-fit",
    "The model misses part of the data, or more components are needed. Look at the residual.",
)
_NOT_CONVERGED = Diagnostic("not-converged", "The fit did not converge. Ask for fewer components.")
_UNENDING = Diagnostic(
    "continuous",
    "Each further component improved the fit, up to the most that were tried. The data may hold "
    "a continuous distribution, which `unspin invert` describes better.",
)
_FROM_QUANTITIES = ("offset", "total", "volume", "noise", "residual_rms", "terms", "quantities")


@dataclass(frozen=True)
class Candidate:
    estimate: Estimate
    misfit: float
    converged: bool
    score: float
    #: Whether it does better than the fit with a component fewer.
    earned: bool


def describe(
    plan: Plan,
    processed: Measurement,
    problem: Problem,
    model: Exponentials,
    candidates: Sequence[Candidate],
    criterion: str | None,
    found: Findings,
    correction: Correction,
) -> PlainFit:
    """The last candidate that `criterion` finds earned, or without one the last of all.

    `found` is of the distribution, which shows whether there is any signal.
    """
    best = [c for c in candidates if c.earned or not criterion][-1]
    estimate, grids, points = best.estimate, problem.grids, problem.data.size
    residual, removed, white = _left_over(problem, model, estimate, correction)
    misfit = float(np.vdot(white, white))
    variance = misfit / (points - len(estimate.flat()))
    errors = model.errors(estimate, variance)
    calibration = calibration_of(plan.analysis, processed.metadata)
    components = _components(estimate, errors, calibration)

    kernels = model.kernels_at(estimate)
    left, checks = _checks(
        problem, processed.axes, kernels, estimate, components, white, model.offset
    )
    axes: list[dict[str, Any]] = [
        {"name": grid.name, "kernel": grid.kernel, "unit": grid.unit}
        | {name: getattr(kernel, name) for name in kernel.parameters}
        for grid, kernel in zip(grids, kernels, strict=True)
    ]
    for (axis, name), error in zip(model.free, errors.extras, strict=False):
        axes[axis][f"{name}_error"] = error
    total = estimate.amplitudes.sum()
    quantities = [Quantity("total", total)]
    quantities += [Quantity("volume", total * calibration)] if calibration else []
    if model.offset:
        quantities.append(Quantity("offset", estimate.extras[-1], errors=errors.extras[-1]))
    quantities += [
        of_axis(axis["name"], name, axis[name], errors=axis.get(f"{name}_error"))
        for axis, kernel in zip(axes, kernels, strict=True)
        for name in kernel.parameters
    ]
    quantities += of_residual(left.noise, left.scatter.rms)
    aliases = {term.alias for term in correction.terms}
    quantities += [one for one in found.quantities if one.group == "term" or one.name in aliases]
    keys = quantity_keys(quantities, (), plan.analysis)
    verdict = Verdict(found.verdicts[0])
    warnings: list[str] = [
        *([] if best.converged else [_NOT_CONVERGED]),
        *processed.warnings,
        *correction.warnings,
        *([_UNENDING] if criterion and best is candidates[-1] and len(candidates) > 2 else []),
        *_loose(components, errors, model),
        *dict.fromkeys(text for texts in checks.values() for text in texts),
    ]
    if verdict is Verdict.NO_SIGNAL:
        warnings = [*processed.warnings, NO_SIGNAL]
    else:
        verdict = Verdict.SOUND.after(in_doubt(warnings))
    summary = {
        "input": processed.source or None,
        "verdict": verdict.word,
        "converged": best.converged,
        "axes": axes,
        "components": components,
        "offset_error": errors.extras[-1] if model.offset else None,
        **{key: keys[key] for key in _FROM_QUANTITIES},
        "noise_model": correction.noise_model,
        "criterion": criterion,
        "scores": [c.score - best.score for c in candidates] if criterion else None,
        "checks": {name: not texts for name, texts in checks.items()},
        "notes": processed.notes,
        **diagnostic_keys(warnings),
    }
    return PlainFit(
        summary=plain(summary),
        data=problem.data if removed is None else processed.signal.real,
        data_axes=processed.axes,
        residual=residual,
        _arrays={} if removed is None else {"instrument": removed},
    )


def _left_over(
    problem: Problem, model: Exponentials, estimate: Estimate, correction: Correction
) -> tuple[Array, Array | None, Array]:
    """The residual, what the instrument's terms took before it, and the whitened residual."""
    residual, removed = (
        (correction.unfiltered or problem).data - model.curve(estimate),
        correction.removed,
    )
    if correction.instrument is None:
        return residual, removed, (model.weights * residual.ravel()).reshape(residual.shape)
    white = from_trains(correction.instrument.whitening(as_trains(residual[None])), residual.shape)[
        0
    ]
    if model.terms is None:
        return residual, removed, white
    more, whitened = (part.reshape(white.shape) for part in model.terms.share_of(white.ravel()))
    return residual - more, removed + more, white - whitened


def _checks(
    problem: Problem,
    axes: Sequence[Axis],
    kernels: Sequence[Kernel],
    estimate: Estimate,
    components: Sequence[Mapping[str, Any]],
    white: Array,
    offset: bool,
) -> tuple[Residual, dict[str, list[Diagnostic]]]:
    """The whitened residual as the analysis sees it, and the warnings of each check."""
    data, grids = problem.whitened.data[None], problem.grids
    scatter = scatter_of(RangeBasis.of(problem.whitened), data, white[None], len(estimate.flat()))
    left = Residual(data, white[None], scatter, np.array([problem.noise or np.nan]))
    found = symptoms(left, axes)
    told = [one for _, one in found.explained(_MISSES)]
    checks = {name: told if doubts else [] for name, doubts in found.checks.items()}
    amplitudes = estimate.amplitudes[None]
    checks["decay_complete"] = [
        text
        for grid, logs, kernel, axis in zip(grids, estimate.logs.T, kernels, axes, strict=True)
        for _, text in cut_short_doubts(grid.name, np.exp(logs), amplitudes, kernel, axis, offset)
    ]
    checks["peaks_visible"] = [
        text
        for row in components
        for text in unseen_warnings(row["name"], row["fraction"], row["value"], grids)
    ]
    return left, checks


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


def _loose(
    components: Sequence[Mapping[str, Any]], errors: Estimate, model: Exponentials
) -> Iterator[Diagnostic]:
    extras = [*(name for _, name in model.free), "the offset"]
    unfixed = [
        name for name, error in zip(extras, errors.extras, strict=False) if error == math.inf
    ]
    for row in components:
        if row["amplitude_error"] == math.inf:
            unfixed.append(f"the amplitude of {row['name']}")
        if np.isinf(row["value_error"]).any():
            unfixed.append(f"the place of {row['name']}")
        if row["amplitude_error"] > row["amplitude"] / 2 or any(
            row["value_error"] > row["value"] / 2
        ):
            yield Diagnostic(
                "poorly-determined",
                f"{row['name']} is poorly determined: a standard error is over half its value. "
                "Ask for fewer components.",
            )
    if unfixed:
        yield Diagnostic(
            "poorly-determined",
            f"The data do not fix {', '.join(unfixed)}, which cannot be told apart from the other "
            "parameters, so no standard error is given for that. Fit fewer, or set one.",
        )
