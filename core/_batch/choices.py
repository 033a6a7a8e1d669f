"""Makes the choices that the items of a series share, and writes them into the pipeline.

With that pipeline, `invert` gives for any item what the batch gives.
"""

import dataclasses
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._base.errors import InputError
from .._base.progress import Progress
from .._data.grids import Grid, grid_request
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.problem import Problem
from .._pipeline.plan import Plan, make_plan, suited
from .._pipeline.routing import resolved_options
from .._pipeline.run import labelled, prepare
from .._pipeline.solving import accepted, solve
from .._plugins.experiment import Parameter
from .._plugins.registry import Registry
from .._plugins.weight_search import WeightRule
from .items import Operators, sampling_key
from .sources import reason

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Settled:
    """`shared` says that items measured alike have one operator, and their real part as data.

    With `varied`, that holds among those that the model gives one value of a kernel's parameter.
    """

    plan: Plan
    grids: tuple[Grid, ...]
    shared: bool
    varied: bool
    offset: bool
    weight_rule: str | None
    notes: tuple[str, ...]


def settle(
    pipeline: PlainPipeline,
    sample: list[Measurement],
    registry: Registry,
    per_item: bool,
    progress: Progress,
) -> Settled:
    """Fix the grids, and unless `per_item` the steps' options, kernel parameters and weight."""
    plan = asked = _with_common_grids(pipeline, sample, registry)
    if sample[0].variance is not None and len(sample[0].axes) > 1:
        plan = asked = suited(plan, sample[0], prepare(plan, sample[0])[1])
    if plan.model.unknown != "distribution":
        raise InputError("A batch makes distributions, and this is an image. Use `unspin mri`.")
    if plan.analysis.uncertainty:
        raise InputError(
            "A batch works out no uncertainty. Use `unspin invert --item` on the items that matter."
        )

    def replanned(options: dict[str, Any], **changes: Any) -> Plan:
        options = {**plan.pipeline.options, **options}
        if "weight" in changes:
            options = {k: v for k, v in options.items() if not k.startswith("weight.")}
        changed = dataclasses.replace(plan.pipeline, options=options, **changes)
        return make_plan(changed, sample[0], registry)

    if not per_item:
        plan = replanned(_step_options(plan, sample))
    fitted_apart = per_item and any(not parameter.per_item for parameter in _open_parameters(plan))
    prepared = _each(lambda item: prepare(plan, item), sample[:3] if fitted_apart else sample)
    if not per_item and (fitted := _kernel_options(plan, [problem for _, problem in prepared])):
        plan = replanned(fitted)
        prepared = _each(lambda item: prepare(plan, item), sample)
    first = prepared[0][1]
    if accepted(plan, first).is_complex:
        raise InputError("A batch makes real distributions. Use a model whose problem is real.")
    plan.analysis.regions_on(first.grids)
    if not per_item and isinstance(plan.weight, WeightRule):
        plan = replanned({}, weight=_common_weight(plan, prepared, progress))

    chosen = [
        f"{key} = {value:.4g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in {**plan.pipeline.options, "weight": plan.pipeline.weight}.items()
        if value != {**asked.pipeline.options, "weight": asked.pipeline.weight}.get(key)
    ]
    told = [(*item.notes, *problem.notes) for item, problem in prepared]
    notes = [note for note in told[0] if all(note in others for others in told)]
    if plan.steps:
        notes.insert(0, f"Took each item through the steps {', '.join(plan.pipeline.steps or ())}.")
    if chosen:
        notes.append(f"Chose once for all items, from {len(prepared)}: {', '.join(chosen)}.")
    rule = asked.weight.name if isinstance(asked.weight, WeightRule) else None
    varied = any(parameter.per_item for parameter in _open_parameters(plan))
    shared = not fitted_apart and _share(plan, prepared, varied)
    return Settled(plan, first.grids, shared, shared and varied, first.offset, rule, tuple(notes))


def _open_parameters(plan: Plan) -> list[Parameter]:
    """Those of the kernels that are left to the model."""
    return [
        parameter
        for kernel in plan.setup.kernels
        for name, parameter in kernel.parameters.items()
        if getattr(kernel, name) is None
    ]


def _with_common_grids(
    pipeline: PlainPipeline, sample: list[Measurement], registry: Registry
) -> Plan:
    """Where items were measured over different times, default grids span all of them."""
    unlike = list({sampling_key(item): item for item in sample}.values())
    plans = _each(lambda item: make_plan(pipeline, item, registry), unlike)
    if len(plans) == 1:
        return plans[0]
    grids = [
        own[0]
        if all(np.array_equal(grid, own[0]) for grid in own)
        else np.geomspace(min(g[0] for g in own), max(g[-1] for g in own), len(own[0]))
        for own in zip(*(plan.setup.grids for plan in plans), strict=True)
    ]
    spanning = dataclasses.replace(pipeline, grids=[grid_request(grid) for grid in grids])
    return make_plan(spanning, sample[0], registry)


def _step_options(plan: Plan, sample: list[Measurement]) -> dict[str, Any]:
    items, steps = [labelled(plan, item) for item in sample], {}
    for step in plan.steps:
        keys = [sampling_key(item, variance=False) for item in items]
        alike = [
            item for item, key in zip(items, keys, strict=True) if key == statistics.mode(keys)
        ]
        together = alike[0].changed(signal=np.stack([item.signal for item in alike]))
        steps[step.name] = step.settle(together)
        items = _each(steps[step.name].apply, items)
    return resolved_options(steps)


def _kernel_options(plan: Plan, problems: list[Problem]) -> dict[str, float]:
    """The median of each parameter that the model fitted and that items share, such as γ."""
    return {
        f"{kernel.name}.{name}": float(np.median([p.grids[k].parameters[name] for p in problems]))
        for k, kernel in enumerate(plan.setup.kernels)
        for name, parameter in kernel.parameters.items()
        if getattr(kernel, name) is None and name in problems[0].grids[k].parameters
        if plan.setup.raw or not parameter.per_item
    }


def _common_weight(
    plan: Plan, prepared: list[tuple[Measurement, Problem]], progress: Progress
) -> float:
    """The median of what the rule chooses for each item."""
    operators = Operators()

    def choose(numbered: tuple[int, tuple[Measurement, Problem]]) -> float:
        if progress:
            progress(f"Choosing the weight: item {numbered[0] + 1} of {len(prepared)}")
        return solve(plan, operators.adopted(numbered[1][1])).weight or 0.0

    return statistics.median_low(_each(choose, list(enumerate(prepared))))


def _share(plan: Plan, prepared: list[tuple[Measurement, Problem]], varied: bool) -> bool:
    if not all(
        np.array_equal(problem.data, item.signal.real)
        and (
            problem.covariance is item.variance
            or np.array_equal(problem.covariance, np.asarray(item.variance))
        )
        for item, problem in prepared
    ):
        return False
    if varied:
        item, problem = prepared[0]
        return plan.model._fit_many(item, problem.data[None], plan.setup) is not None
    firsts: dict[bytes, Problem] = {}
    return all(
        Operators.equal(problem, firsts.setdefault(sampling_key(item), problem))
        for item, problem in prepared
    )


def _each(work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    """The results for the items that allow one. If none does, the fault is not an item's."""
    results, errors = [], []
    for item in items:
        try:
            results.append(work(item))
        except MemoryError:
            raise
        except Exception as error:
            errors.append(error)
    if not results:
        raise InputError(reason(errors[0])) from errors[0]
    return results
