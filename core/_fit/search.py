"""A few discrete components, started from the peaks of the distribution."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._analysis.findings import analyse
from .._analysis.moments import measure
from .._analysis.peaks import find_peaks
from .._analysis.regions import everything
from .._base.errors import InputError, unknown
from .._base.naming import naming
from .._base.progress import Progress
from .._base.threads import single_thread
from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .._data.fit import PlainFit
from .._data.grids import Grid
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.problem import Problem
from .._pipeline.flaws import corrected
from .._pipeline.plan import Plan
from .._pipeline.run import planned, prepare_one
from .._pipeline.solving import solve
from .._pipeline.summary import stack_of_one
from .._plugins.registry import Registry
from .exponentials import Estimate, Exponentials
from .summary import Candidate, describe

MAX_COMPONENTS, _MOST_CHOSEN = 8, 5
_CRITERIA = ("bic", "aic")
# Below this share of the data's energy, a smaller misfit is rounding and earns no component.
_ROUNDING = 1e-13
# A gain in the criterion that earns a component even if its amplitude is poorly determined.
_DECISIVE = 10.0
_MANY = 500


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


def fit_each(
    pipeline: PlainPipeline,
    measurement: Measurement,
    registry: Registry,
    request: Request,
    progress: Progress = None,
) -> tuple[list[PlainFit], list[str]]:
    """A fit with a `label` for each item of a series; and why any item has none."""
    shape = measurement.series_shape
    labels = np.ravel(measurement.metadata.get("series_labels", ()))
    fits, failures = [], []
    hint = "; into a .zarr store or NIfTI maps, this is far quicker" * (math.prod(shape) > _MANY)
    for k, index in enumerate(np.ndindex(shape)):
        if progress:
            progress(f"Fitting item {k + 1} of {math.prod(shape)}{hint}")
        item = ",".join(map(str, index))
        label = str(labels[k]) if len(labels) == math.prod(shape) else f"Item {item}"
        try:
            one = fit_one(dataclasses.replace(pipeline, item=item), measurement, registry, request)
            fits.append(dataclasses.replace(one, summary={"label": label, **one.summary}))
        except InputError as error:
            failures.append((label, error))
    if not fits:
        raise failures[0][1]
    return fits, [
        Diagnostic("item-failed", f"{label} was left out. {error}") for label, error in failures
    ]


def fit_one(
    pipeline: PlainPipeline, measurement: Measurement, registry: Registry, request: Request
) -> PlainFit:
    plan, _ = planned(pipeline, measurement, registry)
    with naming(measurement.source), single_thread():
        if not plan.setup.kernels:
            raise InputError("A fit needs relaxation or diffusion data. Use `unspin mri` for this.")
        return fit_prepared(plan, *prepare_one(plan, measurement), request)


def fit_prepared(
    plan: Plan, processed: Measurement, problem: Problem, request: Request
) -> PlainFit:
    has_offset = request.offset
    if has_offset:
        model = Exponentials(problem, plan.setup, offset=True)
        middle = model.start(np.ones(1), (model.low + model.high)[None] / 2)
        if alike := model.mimics_offset(middle):
            processed, has_offset = processed.changed(warning=_no_offset(alike[0])), False
    problem = problem.changed(offset=True) if has_offset and plan.flaws else problem
    problem, outcome = corrected(plan, processed, problem, solve(plan, problem))
    found = analyse(stack_of_one(plan, processed, problem, outcome), plan.analysis, ())
    correction, noise = outcome.correction, float(found.columns["noise"][0])
    problem = problem.changed(offset=False) if problem.offset else problem
    model = Exponentials(problem, plan.setup, has_offset, correction.instrument, noise)
    candidates = _candidates(model, problem, outcome.solution.x, request)
    criterion = None if request.components else request.criterion
    return describe(plan, processed, problem, model, candidates, criterion, found, correction)


def _no_offset(name: str) -> Diagnostic:
    return Diagnostic(
        "offset-or-gamma",
        f"An offset cannot be told apart from {name}, as either adds a constant. It was held at 0, "
        f"so {name} and the amplitudes hold any offset that there is; the times do not. To fit the "
        f"offset, give `{name}=…`.",
        assumption=True,
    )


def _candidates(
    model: Exponentials, problem: Problem, x: Array, request: Request
) -> list[Candidate]:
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
    found: list[Candidate] = []
    for count in range(1, (request.components or min(_MOST_CHOSEN, room)) + 1):
        starts = _starts(model, np.maximum(x, 0), problem.grids, count, found[-1:])
        estimate, misfit, converged = min(map(model.refine, starts), key=lambda tried: tried[1])
        score = points * math.log(max(misfit, floor) / points) + price * len(estimate.flat())
        earned = count == 1 or score < found[-1].score
        # With few points a criterion is easily swayed, by a component that only stands in for γ.
        if earned and count > 1 and score > found[-1].score - _DECISIVE:
            errors = model.errors(estimate, misfit / (points - len(estimate.flat())))
            earned = bool(np.all(errors.amplitudes < estimate.amplitudes / 2))
        found.append(Candidate(estimate, misfit, converged, score, earned))
        if not request.components and not earned:
            break
    return found


def _starts(
    model: Exponentials, x: Array, grids: Sequence[Grid], count: int, fewer: Sequence[Candidate]
) -> Iterator[Estimate]:
    """The largest peaks, if there are enough; and the last fit with each component split in two."""
    parts = find_peaks(x, grids, 0.001) if count > 1 else [everything(grids)]
    rows = sorted(measure(x, parts, grids, None), key=lambda row: row["amplitude"])[-count:]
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
