"""The summary of a run: what `--json` prints."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.json import plain
from .._base.types import Array
from .._data.grids import Grid, marginal
from .._data.measurement import Measurement
from .._data.problem import Problem
from .findings import find
from .moments import log_mean

if TYPE_CHECKING:
    from .._base.progress import Progress
    from .._pipeline.plan import Plan
    from .._pipeline.solving import Outcome


def summarize(
    plan: Plan, processed: Measurement, problem: Problem, outcome: Outcome, progress: Progress
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The summary, and the arrays that go with it.

    `noise` and `residual_rms` both refer to one real number of a point of unit variance.
    """
    solution, score, choice = outcome.solution, outcome.score, outcome.choice
    x = solution.x
    points = problem.data.size * (2 if problem.is_complex else 1)
    rms = float(np.linalg.norm(score.residual)) / math.sqrt(points)
    notes = [*processed.notes, *problem.notes, *([choice.note] if choice and choice.note else [])]
    noise = problem.noise
    if noise is None:
        freedom = outcome.objective.freedom(problem.whitened, x) if points < 10_000 else None
        noise = rms * math.sqrt(points / max(points - (freedom or 0.0), 1.0))
        notes.append("The noise was estimated from the residual of the fit.")
    findings = find(plan, processed, problem, outcome, rms, noise, progress)
    warnings = [
        *_convergence_warnings(plan, outcome),
        *processed.warnings,
        *problem.warnings,
        *([choice.warning] if choice and choice.warning else []),
        *solution.warnings,
        *findings.warnings,
    ]
    summary = {
        "input": processed.source or None,
        "unknown": plan.model.unknown,
        "solver": plan.solver.name,
        "factorization": plan.pipeline.factorization,
        "weight": outcome.weight,
        "weight_rule": plan.pipeline.weight if choice else None,
        "converged": outcome.converged,
        "iterations": solution.iterations,
        "inner_iterations": solution.inner_iterations,
        "objective": score.objective,
        "gap": score.gap,
        "distance": score.certificate.distance,
        "kkt": score.certificate.kkt,
        "noise": noise,
        "residual_rms": rms,
        "total": np.abs(x).sum() if np.iscomplexobj(x) else x.sum(),
        "axes": [_axis_summary(grid, marginal(x, k)) for k, grid in enumerate(problem.grids)],
        **findings.keys,
        "details": solution.details,
        "notes": [*notes, *findings.notes],
        "warnings": warnings,
    }
    truth = processed.arrays.get("truth")
    if truth is not None and _on_true_grid(truth, processed, problem):
        summary["error"] = np.linalg.norm(x - truth) / np.linalg.norm(truth)
    return plain(summary), findings.arrays


def _on_true_grid(truth: Array, measurement: Measurement, problem: Problem) -> bool:
    return truth.shape == problem.shape and all(
        axis.grid is None or np.allclose(axis.grid, grid.values, rtol=1e-9, atol=0)
        for axis, grid in zip(measurement.axes, problem.grids, strict=False)
    )


def _axis_summary(grid: Grid, amplitudes: Array) -> dict[str, Any]:
    described = {"name": grid.name, "kernel": grid.kernel, "unit": grid.unit, **grid.parameters}
    if grid.kernel is None or not amplitudes.any():
        return described | {"log_mean": None, "mode": None}
    mode = grid.values[np.argmax(amplitudes)]
    return described | {"log_mean": log_mean(grid.values, amplitudes), "mode": mode}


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
        f"lift any fixed compression (`unspin plugins {plan.solver.name}`), or raise the weight."
    ]
