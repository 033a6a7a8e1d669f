"""Turns a pipeline's names into plugins, and finds every mistake in it before any work starts."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from .._analysis.settings import Analysis
from .._errors import InputError
from .._grids import grid_request, grid_values
from .._kinds import Factorization, Kernel, Model, Plugin, Setup, Solver, Step, WeightRule
from .._measurement import Axis, Measurement
from .._problem import Problem
from .._registry import Registry
from .._types import Array
from .routing import configure, resolved_options
from .spec import Pipeline

MAX_BINS = 2_000_000
MAX_KERNEL_ENTRIES = 250_000_000
_DEFAULT_BINS = {1: 100, 2: 64, 3: 32}


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """The plugins of a pipeline, configured. `pipeline` spells out every choice that was made."""

    pipeline: Pipeline
    steps: tuple[Step, ...]
    model: Model
    setup: Setup
    solver: Solver
    factorization: Factorization | None
    weight: float | WeightRule
    analysis: Analysis
    registry: Registry

    @property
    def plugins(self) -> list[Plugin]:
        used = [*self.steps, self.model, *self.setup.kernels]
        others = [self.solver, self.factorization, self.weight]
        return [*used, *(plugin for plugin in others if isinstance(plugin, Plugin))]


def make_plan(
    pipeline: Pipeline, measurement: Measurement, registry: Registry, given: Problem | None = None
) -> Plan:
    """Plan the inversion of `measurement`, or of a problem that is `given` ready-made."""
    model = registry.get(Model, pipeline.model or measurement.model)
    solver = registry.get(Solver, pipeline.solver or _default_solver(model, registry, given))
    weight = _weight(pipeline, solver, model)
    factorization = _factorization(pipeline, solver)
    kernels = _kernels(pipeline, measurement, model, registry) if given is None else ()
    steps = _steps(pipeline, model, registry) if given is None else ()

    # An option without a prefix goes to the first of these that has it.
    owners: dict[str, type] = {"solver": solver}
    if isinstance(weight, str):
        owners["weight"] = registry.get(WeightRule, weight)
    if factorization:
        owners["factorization"] = registry.get(Factorization, factorization)
    owners["model"] = model
    owners |= {name: registry.get(Kernel, name) for name in kernels}
    owners |= {name: registry.get(Step, name) for name in steps}
    owners["analysis"] = Analysis
    of_reader = {k: v for k, v in pipeline.options.items() if k.startswith("reader.")}
    made = configure({k: v for k, v in pipeline.options.items() if k not in of_reader}, owners)

    chosen = tuple(made[name] for name in kernels)
    grids = _grids(pipeline, measurement, chosen) if kernels else ()
    return Plan(
        pipeline=dataclasses.replace(
            pipeline,
            steps=steps,
            model=model.name,
            kernels=kernels,
            grids=tuple(grid_request(grid) for grid in grids),
            solver=solver.name,
            factorization=factorization,
            weight=weight,
            options=of_reader | resolved_options(made),
        ),
        steps=tuple(made[name] for name in steps),
        model=made["model"],
        setup=Setup(kernels=chosen, grids=grids, raw=pipeline.raw),
        solver=made["solver"],
        factorization=made.get("factorization"),
        weight=made["weight"] if isinstance(weight, str) else weight or 0.0,
        analysis=made["analysis"],
        registry=registry,
    )


def _default_solver(model: type[Model], registry: Registry, given: Problem | None) -> str:
    installed = registry.of_kind(Solver)
    for name in model.default_solvers if given else ():
        if given and name in installed and not installed[name]().declines(given.whitened):
            return name
    return model.default_solvers[0]


def _weight(pipeline: Pipeline, solver: type[Solver], model: type[Model]) -> float | str | None:
    if solver.has_weight:
        return pipeline.weight or model.default_weight
    if pipeline.weight not in (None, "auto"):
        raise InputError(f"The solver '{solver.name}' chooses its own weights. Leave out --weight.")
    return None


def _factorization(pipeline: Pipeline, solver: type[Solver]) -> str | None:
    if pipeline.factorization and not solver.default_factorization:
        raise InputError(
            f"The solver '{solver.name}' uses no factorization. Leave out --factorization."
        )
    return pipeline.factorization or solver.default_factorization


def _steps(pipeline: Pipeline, model: type[Model], registry: Registry) -> tuple[str, ...]:
    if pipeline.steps is not None:
        return tuple(pipeline.steps)
    names = model.default_steps
    return tuple(name for name in names if not (pipeline.raw and registry.get(Step, name).alters))


def _kernels(
    pipeline: Pipeline, measurement: Measurement, model: type[Model], registry: Registry
) -> tuple[str, ...]:
    if not model.uses_kernels:
        if pipeline.kernels or pipeline.grids:
            raise InputError(f"The model '{model.name}' takes no --kernel or --grid. Leave it out.")
        return ()
    names = tuple(pipeline.kernels) or tuple(axis.kernel or "" for axis in measurement.axes)
    if len(names) != len(measurement.axes) or not all(names):
        count = len(measurement.axes)
        cause = (
            f"{len(names)} kernel(s) were given for {count} axes"
            if pipeline.kernels
            else "Nothing in the input says what experiment it is"
        )
        raise InputError(
            f"{cause}. Name a kernel for each axis, as in --kernel "
            f"{','.join([*['ir', 'diffusion'][: count - 1], 't2'])}; choose from "
            f"{', '.join(sorted(registry.of_kind(Kernel)))}."
        )
    return names


def _grids(
    pipeline: Pipeline, measurement: Measurement, kernels: tuple[Kernel, ...]
) -> tuple[Array, ...]:
    axes = measurement.axes
    requests = tuple(pipeline.grids) or ("auto",) * len(axes)
    if len(requests) != len(axes):
        raise InputError(
            f"{len(requests)} grid(s) were given for {len(axes)} axes. Give --grid once for each "
            "axis, with `auto` for those that you leave to unspin."
        )
    grids = []
    for request, axis, kernel in zip(requests, axes, kernels, strict=True):
        _check_axis(axis)
        if request != "auto":
            grids.append(grid_values(request, kernel.unit))
        elif axis.grid is not None:
            grids.append(grid_values(axis.grid, kernel.unit))
        else:
            count = _DEFAULT_BINS.get(len(axes), 12)
            grids.append(np.geomspace(*kernel.default_range(axis.values), count))
    bins = math.prod(len(grid) for grid in grids)
    entries = max(len(axis.values) * len(grid) for axis, grid in zip(axes, grids, strict=True))
    if bins > MAX_BINS or entries > MAX_KERNEL_ENTRIES:
        raise InputError(
            f"A grid of {' × '.join(str(len(grid)) for grid in grids)} points is too large for "
            f"memory: the limits are {MAX_BINS:,} bins, and {MAX_KERNEL_ENTRIES:,} for an axis's "
            "data times its bins. Use fewer points in --grid."
        )
    return tuple(grids)


def _check_axis(axis: Axis) -> None:
    values = axis.values
    if values.min() < 0 or values.min() == values.max():
        fault = "holds negative values" if values.min() < 0 else "has only one distinct value"
        raise InputError(f"An axis {fault}. Check that it holds the times or b values.")
