"""Runs a pipeline from end to end."""

import contextlib
import dataclasses
import time
from collections.abc import Iterator

from .._analysis.summary import summarize
from .._errors import InputError
from .._measurement import Measurement
from .._problem import Problem
from .._provenance import versions
from .._registry import Registry
from .._result import Result
from .._threads import single_thread
from .plan import Plan, make_plan
from .reading import read_input
from .solving import Outcome, Progress, solve
from .spec import Pipeline


def run(
    pipeline: Pipeline,
    measurement: Measurement | None,
    registry: Registry,
    progress: Progress = None,
    given: Problem | None = None,
) -> Result:
    """Invert `measurement` or the pipeline's input; a `given` problem replaces steps and model."""
    if measurement is None:
        measurement, pipeline = read_input(pipeline, registry)
    began = time.perf_counter()
    with naming(measurement.source), single_thread():
        plan = make_plan(pipeline, measurement, registry, given)
        processed, problem = (measurement, given) if given else prepare(plan, measurement)
        outcome = solve(plan, problem, progress=progress)
        return assemble(plan, measurement, processed, problem, outcome, began, progress)


def prepare(plan: Plan, measurement: Measurement) -> tuple[Measurement, Problem]:
    """Apply the steps, which find each axis labelled with its kernel, and build the problem."""
    if not measurement.signal.any():
        raise InputError("The signal is all zeros. Check that the acquisition saved its data.")
    if plan.setup.kernels:
        pairs = zip(measurement.axes, plan.setup.kernels, strict=True)
        axes = tuple(dataclasses.replace(a, kernel=k.name, unit=k.axis_unit) for a, k in pairs)
        measurement = measurement.changed(axes=axes)
    for step in plan.steps:
        measurement = step.apply(measurement)
    return measurement, plan.model.build(measurement, plan.setup)


def assemble(
    plan: Plan,
    measurement: Measurement,
    processed: Measurement,
    problem: Problem,
    outcome: Outcome,
    began: float,
    progress: Progress = None,
) -> Result:
    """Analyse the outcome, and gather all that is kept of a run."""
    x = outcome.solution.x
    residual = outcome.score.residual if problem.covariance is None else problem.residual(x)
    summary, arrays = summarize(plan, processed, problem, outcome, progress)
    summary["seconds"] = time.perf_counter() - began
    return Result(
        distribution=x,
        dimensions=problem.grids,
        summary=summary,
        measurement=measurement,
        data=problem.data,
        data_axes=processed.axes,
        residual=residual.reshape(problem.data.shape),
        weight_curve=outcome.curve,
        history=outcome.history,
        arrays={**problem.arrays, **outcome.solution.arrays, **arrays},
        pipeline=plan.pipeline,
        versions=versions(plan.registry, plan.plugins),
    )


@contextlib.contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the input's name before the message of any error in it."""
    try:
        yield
    except InputError as error:
        if not source or source in str(error):
            raise
        raise InputError(f"{source}: {error}") from error
