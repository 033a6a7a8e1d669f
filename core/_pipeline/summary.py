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
from .._analysis.settings import calibration_of, is_distribution
from .._analysis.solved import Solved
from .._analysis.uncertainty import assess
from .._base.errors import InputError
from .._base.json import plain
from .._base.progress import Progress
from .._base.types import Array
from .._data.diagnostic import Diagnostic, in_doubt
from .._data.measurement import Measurement
from .._data.problem import Problem
from .._data.summary import diagnostic_keys, quantity_keys
from .._data.verdict import Verdict
from .plan import Plan
from .solving import Outcome, solver_from

_COARSE = (
    "The residual is above the noise by no more than the gaps between the bins leave, which moves "
    "no number. More bins in `grids` would remove it."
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
    findings = analyse(solved, settings, regions, peaks, plan.quantities)
    if findings.refused:
        raise InputError(findings.refused[0])
    keys = quantity_keys(findings.quantities, grids, settings)
    rows = measure(x.real, [*peaks, *regions], grids, calibration)
    lacking = _add_intervals(rows, len(peaks), solved, findings, calibration)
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
    if solved.draws is not None and keys["interval"]:
        keys["interval"]["source"] = plan.solver.name
    warnings = warnings_before(plan, processed, problem, outcome)
    warnings += [one for _, one in findings.diagnostics]
    verdict = Verdict(findings.verdicts[0]).after(in_doubt(warnings))
    arrays, uncertainty = findings.bands, None
    if settings.uncertainty:
        found = assess(
            settings,
            solver_from(plan, outcome),
            problem.whitened,
            x,
            peaks,
            regions,
            keys["noise"],
            calibration,
            progress,
        )
        whole = measure(x.real, [everything(grids)], grids, calibration)[0] if relaxation else None
        for row, more in zip([whole, *rows] if whole else [], found.parts, strict=True):
            row |= more
        uncertainty = {key: getattr(settings, key) for key in ("confidence", "samples", "seed")}
        uncertainty["total"] = whole
        if whole:
            ends = keys["interval"]
            whole["interval"] = ends and {
                key.replace("total", "amplitude"): ends[key]
                for key in ("total", "volume", "log_mean")
            }
        notes, warnings = notes + found.notes, warnings + found.warnings
        arrays |= found.arrays

    summary = {
        "input": processed.source or None,
        "reader": plan.pipeline.reader if plan.model.unknown == "image" else None,
        "unknown": plan.model.unknown,
        "encoding": plan.model.name if plan.model.unknown == "image" else None,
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
        **keys,
        "noise_model": outcome.correction.noise_model,
        "calibration": calibration,
        "peaks": rows[: len(peaks)],
        "regions": rows[len(peaks) :],
        "vendor": processed.metadata.get("vendor"),
        "uncertainty": uncertainty,
        "checks": {name: not failing for name, failing in findings.checks.items()},
        "details": solution.details,
        "notes": notes,
        **diagnostic_keys(warnings),
    }
    if solved.draws is not None:  # A posterior mean minimizes nothing.
        summary |= dict.fromkeys(("gap", "distance", "kkt"))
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
) -> str | None:
    """Give each peak and region its `interval`; or say why there is none."""

    def described(ranges: Ranges) -> dict[str, Any]:
        return {
            "amplitude": ranges.amplitude[0],
            "fraction": None if ranges.fraction is None else ranges.fraction[0],
            "volume": ranges.amplitude[0] * calibration if calibration else None,
            "log_mean": [ends[0] for ends in ranges.log_mean],
        }

    for row in rows:
        row["interval"] = None
    if not is_distribution(solved.grids):
        return "this is no distribution of times or the like"
    if solved.draws is None and (lacking := lacks_intervals(solved)):
        return lacking
    if solved.draws is None and is_signed(solved.x)[0]:
        return "the solver allows amplitudes below 0"
    whole, *parts = findings.ranges
    if np.isnan(whole.amplitude[0]).any():
        return "nothing was found"
    for row, ranges in zip([*rows[peaks:], *rows[:peaks]], parts, strict=True):
        row["interval"] = described(ranges)
    return None


def stack_of_one(plan: Plan, processed: Measurement, problem: Problem, outcome: Outcome) -> Solved:
    white, x = problem.whitened, outcome.solution.x
    points = problem.data.size * (2 if problem.is_complex else 1)
    return Solved(
        problem=problem,
        data=white.data[None],
        x=x[None],
        residual=outcome.score.residual.reshape(1, *white.data.shape),
        noise=np.array([problem.noise], float),
        signals=problem.data[None],
        metadata=[processed.metadata],
        terms=outcome.correction.terms,
        is_corrected=outcome.correction.instrument is not None,
        imitated=outcome.correction.imitated,
        other_kernels=plan.other_kernels,
        draws=outcome.solution.draws,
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
        *outcome.correction.warnings,
        *([choice.warning] if choice and choice.warning else []),
        *outcome.solution.warnings,
    ]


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
        Diagnostic(
            "not-converged",
            f"The solver '{plan.solver.name}' did not converge: {evidence}. Allow more iterations, "
            f"lift any fixed compression (`unspin plugins {plan.solver.name}`), or raise the "
            "weight.",
        )
    ]
