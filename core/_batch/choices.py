"""Makes the choices that the items of a series share, and writes them into the pipeline.

With that pipeline, `invert` gives for any item what the batch gives.
"""

import dataclasses
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._analysis.solved import Solved
from .._base.errors import InputError
from .._base.progress import Progress
from .._data.grids import Grid, grid_request
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.problem import Problem
from .._instrument.selection import SHOWN
from .._instrument.trains import has_trains
from .._pipeline.flaws import corrected, trains_seen
from .._pipeline.plan import Plan, make_plan, suited
from .._pipeline.routing import resolved_options
from .._pipeline.run import labelled, prepare
from .._pipeline.solving import Outcome, accepted, solve
from .._pipeline.summary import stack_of_one
from .._plugins.experiment import Parameter
from .._plugins.instrument import Trains
from .._plugins.registry import Registry
from .._plugins.weight_search import WeightRule
from .items import Operators, sampling_key
from .sources import reason

T = TypeVar("T")
# Items differ in a kernel's parameter if the middle 80% of them span this share of its range.
_DIFFERENT = 0.1


@dataclass(frozen=True, eq=False)
class Settled:
    """`shared` says that items measured alike have one operator, and their real part as data.

    With `varied`, that holds among those that the model gives one value of a kernel's parameter.
    """

    plan: Plan
    #: Without the choices that depend on an item's noise, for a signal that was pooled.
    own_pipeline: PlainPipeline
    grids: tuple[Grid, ...]
    shared: bool
    varied: bool
    #: The first item as the analysis is given it, with every term that the sample shows.
    typical: Solved
    noise_model: str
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
    plan = asked = with_common_grids(pipeline, sample, registry)
    if sample[0].variance is not None and len(sample[0].axes) > 1:
        plan = asked = suited(plan, sample[0], prepare(plan, sample[0])[1])
    if plan.model.unknown != "distribution":
        raise InputError("A batch makes distributions, and this is an image. Use `unspin mri`.")
    if plan.analysis.uncertainty:
        raise InputError(
            "A batch works out no uncertainty. Invert the items that matter, with `item`."
        )

    def replanned(options: dict[str, Any], **changes: Any) -> Plan:
        options = {**plan.pipeline.options, **options}
        if "weight" in changes:
            options = {k: v for k, v in options.items() if not k.startswith("weight.")}
        changed = dataclasses.replace(plan.pipeline, options=options, **changes)
        return make_plan(changed, sample[0], registry)

    if not per_item:
        plan = replanned(step_options(plan, sample))
    own_pipeline = plan.pipeline
    fitted_apart = per_item and any(not parameter.per_item for parameter in _open_parameters(plan))
    prepared = each(lambda item: prepare(plan, item), sample[:3] if fitted_apart else sample)
    # A sample may miss the few items that differ, so each gets its own value where that is quick.
    is_own = per_item or _share(plan, prepared, varied=True)
    if not is_own and (fitted := _kernel_options(plan, [problem for _, problem in prepared])):
        plan = replanned(fitted)
        prepared = each(lambda item: prepare(plan, item), sample)
    first = prepared[0][1]
    if accepted(plan, first).is_complex:
        raise InputError("A batch makes real distributions. Use a model whose problem is real.")
    plan.analysis.regions_on(first.grids)
    solved = _solved(plan, prepared if plan.flaws or not per_item else prepared[:1], progress)
    seen = [trains_seen(*one) for one in solved if has_trains(one[1], one[0])]
    if len(seen) == len(solved) and (shown := shared_noise(plan, seen)):
        plan = replanned({}, terms=",".join([plan.pipeline.terms or "", *shown]))
    operators = Operators()
    fitted_items = each(
        lambda one: (one[0], *corrected(plan, one[0], operators.adopted(one[1]), one[2])), solved
    )
    outcomes = [outcome for *_, outcome in fitted_items]
    if not per_item and isinstance(plan.weight, WeightRule):
        plan = replanned({}, weight=statistics.median_low(one.weight or 0.0 for one in outcomes))
    terms = {t.quantities[0].owner: t for outcome in outcomes for t in outcome.correction.terms}
    bare = (dataclasses.replace(term, jacobian=None) for term in terms.values())
    typical = dataclasses.replace(stack_of_one(plan, *fitted_items[0]), terms=tuple(bare))
    noise_model = statistics.mode(outcome.correction.noise_model for outcome in outcomes)

    chosen = [
        f"{key} = {value:.4g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in _choices(plan).items()
        if value != _choices(asked).get(key)
    ]
    told = [(*item.notes, *problem.notes) for item, problem in prepared]
    notes = [note for note in told[0] if all(note in others for others in told)]
    if plan.steps:
        notes.insert(0, f"Took each item through the steps {', '.join(plan.pipeline.steps or ())}.")
    if chosen:
        notes.append(f"Chose once for all items, from {len(prepared)}: {', '.join(chosen)}.")
    rule = asked.weight.name if isinstance(asked.weight, WeightRule) else None
    varied = bool(_open_parameters(plan))
    shared = _share(plan, prepared, varied)
    return Settled(
        plan,
        own_pipeline,
        first.grids,
        shared,
        shared and varied,
        typical,
        noise_model,
        rule,
        tuple(notes),
    )


def _choices(plan: Plan) -> dict[str, Any]:
    return {**plan.pipeline.options, "terms": plan.pipeline.terms, "weight": plan.pipeline.weight}


def _open_parameters(plan: Plan) -> list[Parameter]:
    """Those of the kernels that are left to the model."""
    return [
        parameter
        for kernel in plan.setup.kernels
        for name, parameter in kernel.parameters.items()
        if getattr(kernel, name) is None
    ]


def with_common_grids(
    pipeline: PlainPipeline, sample: list[Measurement], registry: Registry
) -> Plan:
    """Where items were measured over different times, default grids span all of them."""
    unlike = list({sampling_key(item): item for item in sample}.values())
    plans = each(lambda item: make_plan(pipeline, item, registry), unlike)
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


def step_options(plan: Plan, sample: list[Measurement]) -> dict[str, Any]:
    items, steps = [labelled(plan, item) for item in sample], {}
    for step in plan.steps:
        keys = [sampling_key(item, variance=False) for item in items]
        alike = [
            item for item, key in zip(items, keys, strict=True) if key == statistics.mode(keys)
        ]
        together = alike[0].changed(signal=np.stack([item.signal for item in alike]))
        steps[step.name] = step.settle(together)
        items = each(steps[step.name].apply, items)
    return resolved_options(steps)


def _kernel_options(plan: Plan, problems: list[Problem]) -> dict[str, float]:
    """The median of each parameter that the model fitted and that the items agree in, such as γ."""
    shared = {}
    for k, kernel in enumerate(plan.setup.kernels):
        for name, limits in kernel.parameters.items():
            if getattr(kernel, name) is None and name in problems[0].grids[k].parameters:
                values = [problem.grids[k].parameters[name] for problem in problems]
                low, median, high = np.quantile(values, [0.1, 0.5, 0.9]).tolist()
                differ = len(problems[0].grids) == 1 and high - low > _DIFFERENT * (
                    limits.high - limits.low
                )
                if plan.setup.raw or not (limits.per_item or differ):
                    shared[f"{kernel.name}.{name}"] = median
    return shared


def _solved(
    plan: Plan, prepared: list[tuple[Measurement, Problem]], progress: Progress
) -> list[tuple[Measurement, Problem, Outcome]]:
    operators = Operators()

    def one(k: int) -> tuple[Measurement, Problem, Outcome]:
        if progress:
            progress(f"Choosing the weight: item {k + 1} of {len(prepared)}")
        item, problem = prepared[k]
        return item, problem, solve(plan, operators.adopted(problem))

    return each(one, range(len(prepared)))


def shared_noise(plan: Plan, seen: Sequence[Trains]) -> list[str]:
    """Noise that is not Gaussian, where the items show it together and a short one might not."""
    return [
        f"+{model.name}"
        for model in plan.flaws.noise_models
        if model.iterations and model.name not in plan.flaws.forced
        if min(odds := np.concatenate([model.evidence(trains) for trains in seen])) > -np.inf
        if sum(odds) > SHOWN >= min(odds)
    ]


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
        return plan.model.fit_many(item, problem.data[None], plan.setup.informed(item)) is not None
    firsts: dict[bytes, Problem] = {}
    return all(
        Operators.equal(problem, firsts.setdefault(sampling_key(item), problem))
        for item, problem in prepared
    )


def each(work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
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
