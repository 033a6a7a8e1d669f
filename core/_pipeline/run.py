"""Runs a pipeline from end to end."""

import dataclasses
import time
from collections.abc import Callable, Sequence

import numpy as np

from .._base.errors import InputError
from .._base.naming import naming
from .._base.progress import Progress, staged
from .._base.threads import single_thread
from .._base.types import Array
from .._data.grids import Grid
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.problem import Problem
from .._data.result import PlainResult
from .._plugins.registry import Registry
from .._plugins.versions import versions
from .bins import scale_warnings
from .flaws import corrected
from .items import check_item, single, without_fids
from .plan import Plan, check_names, make_plan, suited
from .reading import read_input
from .solving import Outcome, solve
from .starts import START, start_of
from .summary import summarize
from .widening import pressed_axes, widened

_LARGEST = 1e120
Prepare = Callable[[Plan, Measurement], tuple[Measurement, Problem]]


def run(
    pipeline: PlainPipeline,
    measurement: Measurement | None,
    registry: Registry,
    progress: Progress = None,
    given: Problem | None = None,
    start: PlainResult | None = None,
) -> PlainResult:
    """Invert `measurement` or the pipeline's input; a `given` problem replaces steps and model."""
    plan, measurement = planned(pipeline, measurement, registry, progress, given)
    plan = dataclasses.replace(plan, stored_start=start) if start else plan
    return run_plan(plan, measurement, progress, given)


def planned(
    pipeline: PlainPipeline,
    measurement: Measurement | None,
    registry: Registry,
    progress: Progress = None,
    given: Problem | None = None,
) -> tuple[Plan, Measurement]:
    """All that comes before the work: check the names, read the input, and check the rest."""
    if pipeline.sweep:
        raise InputError("This pipeline has a sweep. Run each pipeline of its `variants()`.")
    check_names(pipeline, registry)
    if measurement is None:
        if progress:
            progress("Reading the input")
        measurement, pipeline = read_input(pipeline, registry)
    plan = make_plan(pipeline, measurement, registry, given)
    with naming(measurement.source):
        check_item(measurement, pipeline.item, needed=bool(plan.setup.kernels))
    return plan, measurement


def run_plan(
    plan: Plan,
    measurement: Measurement,
    progress: Progress = None,
    given: Problem | None = None,
    prepare: Prepare | None = None,
    preview: Callable[[Sequence[Grid], Array], None] | None = None,
) -> PlainResult:
    """`prepare` stands in for `prepare_one`, for a caller that keeps what that made.

    `preview` is shown the solution before it is analysed.
    """
    began = time.perf_counter()
    with naming(measurement.source), single_thread():
        plan, processed, problem, outcome = solve_plan(plan, measurement, progress, given, prepare)
        if preview:
            preview(problem.grids, outcome.solution.x)
        return assemble(plan, measurement, processed, problem, outcome, began, progress)


def solve_plan(
    plan: Plan,
    measurement: Measurement,
    progress: Progress = None,
    given: Problem | None = None,
    prepare: Prepare | None = None,
) -> tuple[Plan, Measurement, Problem, Outcome]:
    """All but the analysis: the final plan, the data after the steps, and the problem solved."""
    prepare = prepare or prepare_one
    if progress:
        progress("Preparing the data and the model")
    processed, problem = (measurement, given) if given else prepare(plan, measurement)
    first, plan = plan.solver, suited(plan, measurement, problem)
    if plan.solver is not first:
        reason = f"{first.name} declines: {first.declines(problem.whitened)}"
        processed = processed.changed(note=f"Took the solver {plan.solver.name}, as {reason}.")
    plan.analysis.regions_on(problem.grids)
    outcome = solve(plan, problem, progress=progress)
    if longer := _on_longer_grid(plan, measurement, outcome, progress, prepare):
        plan, processed, problem, outcome = longer
    return plan, processed, *corrected(plan, processed, problem, outcome, progress)


def _on_longer_grid(
    plan: Plan, measurement: Measurement, outcome: Outcome, progress: Progress, prepare: Prepare
) -> tuple[Plan, Measurement, Problem, Outcome] | None:
    """What piles up at the end of any grid is no slow component, but an offset or the like."""
    for wider in widened(plan, measurement, outcome.solution.x):
        processed, problem = prepare(wider, measurement)
        outcome = solve(wider, problem, progress=staged(progress, "On a longer grid"))
        if not pressed_axes(wider, outcome.solution.x):
            note = "Lengthened the default grid, as the amplitude lay against its end."
            return wider, processed.changed(note=note), problem, outcome
    return None


def prepare_one(plan: Plan, measurement: Measurement) -> tuple[Measurement, Problem]:
    """As `prepare`, for the item of a series that the pipeline names."""
    item, needed = plan.pipeline.item, bool(plan.setup.kernels)
    return prepare(plan, single(measurement, item, needed, align=bool(plan.flaws)))


def prepare(plan: Plan, measurement: Measurement) -> tuple[Measurement, Problem]:
    """Apply the steps, which find each axis labelled with its kernel, and build the problem."""
    measurement = stepped(plan, measurement)
    return measurement, plan.build(measurement)


def stepped(plan: Plan, measurement: Measurement) -> Measurement:
    check_scale(measurement.signal)
    measurement = labelled(plan, measurement)
    for step in plan.steps:
        measurement = step.apply(measurement)
    return measurement


def check_scale(signal: Array) -> None:
    """Refuse a signal that is zero, or whose squares floating point could not sum."""
    peak = np.abs(signal).max() if np.iscomplexobj(signal) else max(signal.max(), -signal.min())
    if peak == 0:
        raise InputError("The signal is all zeros. Check that the acquisition saved its data.")
    if peak < 1 / _LARGEST or _LARGEST < peak < np.inf:
        raise InputError(
            f"The signal's largest value is {peak:.3g}, outside {1 / _LARGEST:g} to {_LARGEST:g}. "
            "Check that the file was read as the right format, or rescale it."
        )


def labelled(plan: Plan, measurement: Measurement) -> Measurement:
    if not plan.setup.kernels:
        return measurement
    pairs = zip(measurement.axes, plan.setup.kernels, strict=True)
    axes = tuple(dataclasses.replace(a, kernel=k.name, unit=k.axis_unit) for a, k in pairs)
    said = scale_warnings(axes, plan.setup.kernels, plan.setup.grids)
    warnings = tuple(dict.fromkeys([*measurement.warnings, *said]))
    metadata = {**measurement.metadata, "terms": [term.name for term in plan.flaws.terms]}
    return measurement.changed(axes=axes, warnings=warnings, metadata=metadata)


def assemble(
    plan: Plan,
    measurement: Measurement,
    processed: Measurement,
    problem: Problem,
    outcome: Outcome,
    began: float,
    progress: Progress = None,
) -> PlainResult:
    """Analyse the outcome, and gather all that is kept of a run."""
    x, removed = outcome.solution.x, outcome.correction.removed
    plain = outcome.correction.unfiltered or problem
    residual = outcome.score.residual if problem.covariance is None else plain.residual(x)
    summary, arrays = summarize(plan, processed, problem, outcome, progress)
    summary["seconds"] = time.perf_counter() - began
    if removed is not None:
        arrays["instrument"] = removed
    if plan.stored_start:
        arrays[START] = start_of(plan.stored_start, problem).x
    return PlainResult(
        distribution=x,
        dimensions=problem.grids,
        summary=summary,
        measurement=without_fids(measurement),
        data=problem.data if removed is None else processed.signal.real,
        data_axes=processed.axes,
        residual=residual.reshape(problem.data.shape),
        weight_curve=outcome.curve,
        history=outcome.history,
        arrays={**problem.arrays, **outcome.solution.arrays, **arrays},
        pipeline=plan.pipeline,
        versions=versions(plan.registry, plan.plugins),
    )
