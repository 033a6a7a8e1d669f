"""The runs of a comparison: solvers × factorizations × all that is varied."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._base.errors import InputError
from .._base.options import options_of
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.changes import MAX_RUNS, changed, field_of
from .._pipeline.plan import Plan, make_plan, owners_of, with_defaults
from .._pipeline.routing import no_such_option, owner_of
from .._plugins.experiment import Model
from .._plugins.registry import Registry
from .._plugins.solver import Factorization, Solver

#: A plugin's name, and those of its options that an instance of it had set.
Part = tuple[str, Mapping[str, Any]]
_VARIED_FIELDS = ("weight", "steps", "model", "kernels", "grids", "raw", "item")


@dataclass(frozen=True)
class Choices:
    """What to compare. No `solvers` means all that accept the problem; no others, the defaults."""

    solvers: Sequence[Part] = ()
    factorizations: Sequence[Part] = ()
    vary: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    def check(self, registry: Registry) -> None:
        solvers = [registry.get(Solver, name) for name, _ in self.solvers]
        solvers = solvers or list(registry.of_kind(Solver).values())
        for name, _ in self.factorizations:
            registry.get(Factorization, name)
        if self.factorizations and all(each.default_factorization is None for each in solvers):
            raise InputError("None of these solvers uses a factorization. Drop `factorization`.")
        if "rank" in self.vary and not any("rank" in options_of(solver) for solver in solvers):
            raise InputError("None of these solvers has a rank. Drop `rank`.")
        for key, values in self.vary.items():
            if not values:
                raise InputError(f"There are no values for '{key}'. Write `vary={key}=A,B`.")
            if field_of(key) not in (None, *_VARIED_FIELDS):
                raise InputError(f"'{key}' cannot be varied here. Sweep it with `unspin run`.")
        count = (
            len(solvers) * len(self.factorizations or [0]) * math.prod(map(len, self.vary.values()))
        )
        if count > MAX_RUNS:
            raise InputError(
                f"That makes {count:,} runs, and the limit is {MAX_RUNS:,}. Try fewer."
            )


@dataclass(frozen=True, eq=False)
class PlannedRun:
    """`varied` has each varied key's value, or None where the key means nothing to this run."""

    plan: Plan
    varied: dict[str, Any]


def planned_runs(
    pipeline: PlainPipeline, asked: Choices, measurement: Measurement, registry: Registry
) -> tuple[list[PlannedRun], dict[str, InputError]]:
    """Each run that differs; and, of solvers that were not named, why some refuse the options."""
    found: list[PlannedRun] = []
    refusals: dict[str, InputError] = {}
    for solver in asked.solvers or [
        (name, {}) for name, _ in sorted(registry.of_kind(Solver).items())
    ]:
        try:
            runs = list(_runs_of(solver, pipeline, asked, measurement, registry))
        except InputError as error:
            if asked.solvers:
                raise
            refusals[solver[0]], runs = error, []
        for run in runs:
            if all(run.plan.pipeline != other.plan.pipeline for other in found):
                found.append(run)
    owners = [owners_of(run.plan.pipeline, registry) for run in found]
    keys = [key for key in pipeline.options if not key.startswith("reader.")]
    keys += [key for key in asked.vary if not field_of(key)]
    unused = [key for key in keys if not any(owner_of(key, each) for each in owners)]
    if refusals and (unused or not found):
        usual = registry.get(Model, pipeline.model or measurement.model).default_solvers
        raise next(refusals[name] for name in (*usual, *refusals) if name in refusals)
    if unused:
        solvers = {run.plan.solver.name: type(run.plan.solver) for run in found}
        raise no_such_option(unused[0], owners[0] | solvers, registry)
    return found, refusals


def _runs_of(
    solver: Part,
    pipeline: PlainPipeline,
    asked: Choices,
    measurement: Measurement,
    registry: Registry,
) -> Iterator[PlannedRun]:
    kind = registry.get(Solver, solver[0])
    takes_one = kind.default_factorization is not None
    factorizations: Any = (takes_one and asked.factorizations) or [(None, {})]
    for (name, options), *values in itertools.product(factorizations, *asked.vary.values()):
        varied = dict(zip(asked.vary, values, strict=True))
        own = {f"solver.{key}": value for key, value in solver[1].items()}
        own |= {f"factorization.{key}": value for key, value in options.items()}
        wanted = changed(changed(pipeline, own), varied)
        plan = plan_of(wanted, kind.name, measurement, registry, name)
        owners = owners_of(plan.pipeline, registry)
        idle = [key for key in varied if not field_of(key) and not owner_of(key, owners)]
        idle += [] if kind.has_weight else ["weight"]
        yield PlannedRun(plan, {key: None if key in idle else v for key, v in varied.items()})


def plan_of(
    pipeline: PlainPipeline,
    solver: str,
    measurement: Measurement,
    registry: Registry,
    factorization: str | None = None,
) -> Plan:
    """The plan of one run, without the options and the weight that are not for it."""
    weight = pipeline.weight if registry.get(Solver, solver).has_weight else None
    own = dataclasses.replace(pipeline, solver=solver, factorization=factorization, weight=weight)
    owners = owners_of(with_defaults(own, measurement, registry), registry)
    options = {key: value for key, value in pipeline.options.items() if owner_of(key, owners)}
    return make_plan(dataclasses.replace(own, options=options), measurement, registry)
