"""The summary of a run: what `--json` prints."""

import itertools
from typing import Any

import numpy as np

from .._analysis.checks import is_visible
from .._analysis.evidence import at_edge
from .._analysis.findings import Findings, analyse
from .._analysis.intervals import Ranges, is_signed, lacks_intervals
from .._analysis.moments import measure
from .._analysis.peaks import find_peaks
from .._analysis.regions import everything
from .._analysis.rock import rock_of_one
from .._analysis.settings import calibration_of, is_distribution
from .._analysis.solved import Solved
from .._analysis.uncertainty import assess
from .._base.json import plain
from .._base.progress import Progress
from .._base.types import Array
from .._data.grids import Grid
from .._data.measurement import Measurement
from .._data.problem import Problem
from .._data.verdict import Verdict
from .plan import Plan
from .solving import Outcome, solver_from

_COARSE = (
    "The residual is above the noise by no more than the gaps between the bins leave, which moves "
    "no figure. A --grid of more bins would remove it."
)
# Beyond this many points, the fit's degrees of freedom are too few to matter.
_FEW_POINTS = 10_000


def summarize(
    plan: Plan, processed: Measurement, problem: Problem, outcome: Outcome, progress: Progress
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The summary, and the arrays that go with it.

    `noise` and `residual_rms` both refer to one real number of a point of unit variance.
    """
    solution, choice, settings, grids = (
        outcome.solution,
        outcome.choice,
        plan.analysis,
        problem.grids,
    )
    x, relaxation, regions = solution.x, is_distribution(grids), settings.regions_on(grids)
    calibration = calibration_of(settings, processed.metadata) if relaxation else None
    peaks = find_peaks(x.real, grids, settings.smallest_peak) if relaxation else []
    solved = stack_of_one(plan, processed, problem, outcome)
    findings = analyse(solved, settings, regions, peaks)
    figures = {name: values[0] for name, values in findings.columns.items()}
    rows = measure(x.real, [*peaks, *regions], grids, calibration)
    interval, lacking = _add_intervals(rows, len(peaks), solved, findings, calibration)
    for row, peak, needed in itertools.zip_longest(rows[: len(peaks)], peaks, findings.supported):
        row["visible"] = all(map(is_visible, grids, row["log_mean"]))
        row |= {"supported": needed, "at_edge": at_edge(x.real, peak)}

    notes = [*processed.notes, *problem.notes, *([choice.note] if choice and choice.note else [])]
    if problem.noise is None:
        notes.append("The noise was estimated from the part of the data that no fit reaches.")
    if lacking and plan.model.unknown != "image":
        notes.append(f"There is no calibrated interval, since {lacking}.")
    if findings.coarse:
        notes.append(_COARSE)
    warnings = [
        *warnings_before(plan, processed, problem, outcome),
        *findings.warnings.get(0, "").splitlines(),
    ]
    verdict = Verdict(figures["verdict"]).after(bool(warnings))
    arrays, uncertainty = findings.bands, None
    if settings.uncertainty:
        found = assess(
            settings,
            solver_from(plan, outcome),
            problem.whitened,
            x,
            peaks,
            regions,
            figures["noise"],
            calibration,
            progress,
        )
        whole = measure(x.real, [everything(grids)], grids, calibration)[0] if relaxation else None
        for row, more in zip([whole, *rows] if whole else [], found.parts, strict=True):
            row |= more
        uncertainty = {key: getattr(settings, key) for key in ("confidence", "samples", "seed")}
        uncertainty["total"] = whole
        if whole:
            whole["interval"] = interval and {
                key.replace("total", "amplitude"): ends for key, ends in interval.items()
            }
        notes, warnings = notes + found.notes, warnings + found.warnings
        arrays |= found.arrays

    summary = {
        "input": processed.source or None,
        "unknown": plan.model.unknown,
        "solver": plan.solver.name,
        "method": solution.details.get("method", plan.solver.name),
        "factorization": plan.pipeline.factorization,
        "weight": outcome.weight,
        "weight_rule": plan.pipeline.weight if choice else None,
        "verdict": verdict.word,
        "converged": outcome.converged,
        "iterations": solution.iterations,
        "inner_iterations": solution.inner_iterations,
        "objective": outcome.score.objective,
        "gap": outcome.score.gap,
        "distance": outcome.score.certificate.distance,
        "kkt": outcome.score.certificate.kkt,
        "noise": figures["noise"],
        "residual_rms": figures["residual_rms"],
        "total": np.abs(x).sum() if np.iscomplexobj(x) else figures["total"],
        "axes": [axis_summary(grid, figures) for grid in grids],
        "offset": problem.offset_at(x) if problem.offset else None,
        "calibration": calibration,
        "volume": figures["total"] * calibration if calibration else None,
        "interval": interval and {"confidence": settings.confidence, **interval},
        "peaks": rows[: len(peaks)],
        "regions": rows[len(peaks) :],
        "rock": rock_of_one(settings, grids, findings.columns, processed.metadata),
        "vendor": processed.metadata.get("vendor"),
        "uncertainty": uncertainty,
        "checks": {name: not doubts for name, doubts in findings.checks.items()},
        "details": solution.details,
        "notes": notes,
        "warnings": warnings,
    }
    truth = processed.arrays.get("truth")
    if truth is not None and _on_true_grid(truth, processed, problem):
        summary["error"] = np.linalg.norm(x - truth) / np.linalg.norm(truth)
    return plain(summary), arrays


def _add_intervals(
    rows: list[dict[str, Any]],
    peaks: int,
    solved: Solved,
    findings: Findings,
    calibration: float | None,
) -> tuple[dict[str, Any] | None, str | None]:
    """Give each peak and region its `interval`; return that of the whole, or why there is none."""

    def described(ranges: Ranges, amplitude: str) -> dict[str, Any]:
        return {
            amplitude: ranges.amplitude[0],
            **({} if ranges.fraction is None else {"fraction": ranges.fraction[0]}),
            "volume": ranges.amplitude[0] * calibration if calibration else None,
            "log_mean": [ends[0] for ends in ranges.log_mean],
        }

    for row in rows:
        row["interval"] = None
    if not is_distribution(solved.grids):
        return None, "this is no distribution of times or the like"
    if lacking := lacks_intervals(solved):
        return None, lacking
    if is_signed(solved.x)[0]:
        return None, "the solver allows amplitudes below 0"
    whole, *parts = findings.ranges
    if np.isnan(whole.amplitude[0]).any():
        return None, "nothing was found"
    for row, ranges in zip([*rows[peaks:], *rows[:peaks]], parts, strict=True):
        row["interval"] = described(ranges, "amplitude")
    return described(whole, "total"), None


def stack_of_one(plan: Plan, processed: Measurement, problem: Problem, outcome: Outcome) -> Solved:
    white, x = problem.whitened, outcome.solution.x
    points = problem.data.size * (2 if problem.is_complex else 1)
    return Solved(
        problem=problem,
        axes=processed.axes,
        kernels=plan.setup.kernels,
        fitted=not plan.setup.raw,
        data=white.data[None],
        x=x[None],
        residual=outcome.score.residual.reshape(1, *white.data.shape),
        noise=np.array([problem.noise], float),
        freedom=lambda: outcome.objective.freedom(white, x) if points < _FEW_POINTS else None,
    )


def warnings_before(
    plan: Plan, processed: Measurement, problem: Problem, outcome: Outcome
) -> list[str]:
    """What the reader, the steps, the model, the weight rule and the solver found wrong."""
    choice = outcome.choice
    return [
        *_convergence_warnings(plan, outcome),
        *processed.warnings,
        *problem.warnings,
        *([choice.warning] if choice and choice.warning else []),
        *outcome.solution.warnings,
    ]


def axis_summary(grid: Grid, figures: dict[str, Any]) -> dict[str, Any]:
    """`figures` go by the names of a series' columns."""
    own = {key: figures.get(f"{grid.name}_{key}", value) for key, value in grid.parameters.items()}
    own |= {key: figures.get(f"{grid.name}_{key}") for key in ("log_mean", "mode")}
    return {"name": grid.name, "kernel": grid.kernel, "unit": grid.unit, **own}


def _on_true_grid(truth: Array, measurement: Measurement, problem: Problem) -> bool:
    return truth.shape == problem.shape and all(
        axis.grid is None or np.allclose(axis.grid, grid.values, rtol=1e-9, atol=0)
        for axis, grid in zip(measurement.axes, problem.grids, strict=False)
    )


def _convergence_warnings(plan: Plan, outcome: Outcome) -> list[str]:
    if outcome.converged:
        return []
    certificate = outcome.score.certificate
    if certificate.optimal:
        evidence = "it stopped short of its own tolerance"
    elif certificate.distance is not None and certificate.distance < 1:
        evidence = f"the result may be up to {certificate.distance:.1%} from the minimizer"
    else:
        evidence = "the result could not be shown to be near the minimizer"
    return [
        f"The solver '{plan.solver.name}' did not converge: {evidence}. Allow more iterations, "
        f"lift any fixed compression (`unspin plugins {plan.solver.name}`), or raise the weight. "
        "[not-converged]"
    ]
