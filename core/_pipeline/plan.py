"""Turns a pipeline's names into plugins, and finds every mistake in it before any work starts."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._analysis.parameters import kernels_in_use
from .._analysis.settings import Analysis
from .._base.errors import InputError
from .._base.naming import naming
from .._base.options import options_of
from .._data.grids import grid_request
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.problem import Problem
from .._data.result import PlainResult
from .._instrument.request import AUTO, NONE, Flaws, parse_terms
from .._plugins.experiment import Kernel, Model, Reader, Setup, Step
from .._plugins.instrument import NoiseModel, Term
from .._plugins.newton import LineSearch, Preconditioner
from .._plugins.penalty import Penalty
from .._plugins.plugin import Plugin
from .._plugins.quantity import DerivedQuantity
from .._plugins.registry import Registry
from .._plugins.solver import Factorization, Solver, Task
from .._plugins.weight_search import WeightRule
from .bins import choose_grids
from .changes import changed
from .routing import configure, owner_of, resolved_options
from .starts import is_stored

_START = "start_from."
#: The kinds of plugin that a solver's options may name.
PARTS: dict[str, Any] = {
    "preconditioner": Preconditioner,
    "line_search": LineSearch,
    "penalty": Penalty,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """The plugins of a pipeline, configured. `pipeline` spells out every choice that was made."""

    pipeline: PlainPipeline
    steps: tuple[Step, ...]
    model: Model
    setup: Setup
    flaws: Flaws
    solver: Solver
    factorization: Factorization | None
    #: The solver's preconditioner and line search, where it takes any, by their fields in a task.
    parts: Mapping[str, Any]
    weight: float | WeightRule
    analysis: Analysis
    quantities: tuple[DerivedQuantity, ...]
    registry: Registry
    #: The plan of the solver whose result is the start.
    start: "Plan | None" = None
    #: Or the result itself.
    stored_start: PlainResult | None = None
    #: The pipeline as it was given, where it left the solver to the model.
    open_pipeline: PlainPipeline | None = None
    #: The axes whose grids nobody chose.
    open_grids: tuple[int, ...] = ()

    @property
    def plugins(self) -> list[Plugin]:
        used: list[Plugin] = [*self.steps, self.model, *self.setup.kernels]
        others = [self.solver, self.factorization, self.weight]
        used += [plugin for plugin in others if isinstance(plugin, Plugin)]
        usual = {
            declared.default
            for declared in options_of(type(self.solver)).values()
            if declared.plugin
        }
        flaws = [*self.flaws.terms, *self.flaws.noise_models]
        used += [plugin for plugin in flaws if plugin.name in self.flaws.forced]
        used += [part for part in self.parts.values() if part.name not in usual]
        return [*used, *(self.start.plugins if self.start else ())]

    def build(self, measurement: Measurement, setup: Setup | None = None) -> Problem:
        """The model's problem, with the axes and the kernels that the analysis needs."""
        problem = self.model.build(measurement, (setup or self.setup).informed(measurement))
        kernels = self.setup.informed(measurement).kernels
        kernels = kernels if len(kernels) == len(problem.grids) else ()
        problem = problem.changed(axes=measurement.axes, kernels=kernels)
        return problem.changed(kernels=kernels_in_use(problem)) if self.setup.raw else problem

    def other_kernels(self) -> list[Kernel]:
        """For a single axis: those without parameters that measure what its kernel does."""
        own, known = self.setup.kernels[0], self.registry.of_kind(Kernel).values()
        alike = (k for k in known if (k.quantity, k.axis_unit) == (own.quantity, own.axis_unit))
        return [kernel() for kernel in alike if not kernel.parameters and kernel.name != own.name]

    def task(self, white: Problem, weight: float, **more: Any) -> Task:
        return Task(white, weight, **{"factorization": self.factorization, **self.parts, **more})


def check_names(pipeline: PlainPipeline, registry: Registry) -> None:
    """Refuse the names of plugins that are not there. It needs no input, so it comes first."""
    named: list[tuple[str, Any, Iterable[Any]]] = [
        ("reader", Reader, [pipeline.reader]),
        ("steps", Step, pipeline.steps or ()),
        ("model", Model, [pipeline.model]),
        ("kernels", Kernel, pipeline.kernels),
        ("solver", Solver, [pipeline.solver]),
        ("factorization", Factorization, [pipeline.factorization]),
        ("weight", WeightRule, [pipeline.weight]),
        ("start_from", Solver, [None if is_stored(pipeline.start_from) else pipeline.start_from]),
    ]
    if pipeline.terms not in (None, AUTO):
        parse_terms(pipeline.terms or "", registry)
    for key, kind, names in named:
        for name in names:
            if isinstance(name, str):
                with naming("" if key.removesuffix("s") in kind.kind else key):
                    registry.get(kind, name.lstrip("+") if kind is Step else name)


def make_plan(
    pipeline: PlainPipeline,
    measurement: Measurement,
    registry: Registry,
    given: Problem | None = None,
) -> Plan:
    """Plan the inversion of `measurement`, or of a problem that is `given` ready-made."""
    if pipeline.background and "background" not in measurement.metadata:
        raise InputError("These data are already read. Give `background` to `read`.")
    open_pipeline = None if pipeline.solver else pipeline
    pipeline = with_defaults(pipeline, measurement, registry, given)
    of_reader = {k: v for k, v in pipeline.options.items() if k.startswith("reader.")}
    own = {k: v for k, v in pipeline.options.items() if not k.startswith(("reader.", _START))}
    made = configure(own, owners_of(pipeline, registry), registry)

    kernels = tuple(made[name] for name in pipeline.kernels)
    with naming(measurement.source):
        grids = choose_grids(pipeline, measurement, kernels) if kernels else ()
    resolved = dataclasses.replace(
        pipeline,
        grids=tuple(grid_request(grid) for grid in grids),
        options=of_reader | resolved_options(made),
        output=None,
        report=None,
    )
    flaws = Flaws(
        tuple(plugin for plugin in made.values() if isinstance(plugin, Term)),
        tuple(plugin for plugin in made.values() if isinstance(plugin, NoiseModel)),
        parse_terms(pipeline.terms or NONE, registry)[1],
    )
    plan = Plan(
        flaws=flaws,
        quantities=tuple(one for one in made.values() if isinstance(one, DerivedQuantity)),
        pipeline=resolved,
        steps=tuple(made[name] for name in pipeline.steps or ()),
        model=made["model"],
        setup=Setup(kernels=kernels, grids=grids, raw=pipeline.raw, ranges=flaws.ranges(kernels)),
        **_solving(made),
        weight=made.get("weight", pipeline.weight or 0.0),
        analysis=made["analysis"],
        registry=registry,
        open_pipeline=open_pipeline,
        open_grids=tuple(
            k
            for k, request in enumerate(pipeline.grids or ["auto"] * len(kernels))
            if kernels and request == "auto" and measurement.axes[k].grid is None
        ),
    )
    of_start = {k.removeprefix(_START): v for k, v in pipeline.options.items() if _START in k}
    if of_start and (not pipeline.start_from or is_stored(pipeline.start_from)):
        raise InputError(f"'{_START}{next(iter(of_start))}' needs a solver. Give `start_from`.")
    with naming("start_from"):
        if is_stored(pipeline.start_from):
            from .._storage.results import load

            return dataclasses.replace(plan, stored_start=load(pipeline.start_from or ""))
        return _with_start(plan, of_start) if pipeline.start_from else plan


def suited(plan: Plan, measurement: Measurement, problem: Problem) -> Plan:
    """The plan; or, if its solver is a default that declines the problem, the next default's."""
    if plan.open_pipeline is None or not plan.solver.declines(problem.whitened):
        return plan
    solver = _default_solver(type(plan.model), plan.registry, problem, plan.open_pipeline.options)
    pipeline = dataclasses.replace(plan.open_pipeline, solver=solver)
    if solver == plan.solver.name:
        return plan
    other = make_plan(pipeline, measurement, plan.registry)
    return dataclasses.replace(other, stored_start=plan.stored_start)


def with_defaults(
    pipeline: PlainPipeline,
    measurement: Measurement,
    registry: Registry,
    given: Problem | None = None,
) -> PlainPipeline:
    """The pipeline with a name for every plugin that it will use."""
    model = registry.get(Model, pipeline.model or measurement.model)
    name = pipeline.solver or _default_solver(model, registry, given, pipeline.options)
    solver = registry.get(Solver, name)
    with naming(measurement.source):
        kernels = _kernels(pipeline, measurement, model, registry) if given is None else ()
    return dataclasses.replace(
        pipeline,
        steps=_steps(pipeline, model, registry) if given is None else (),
        model=model.name,
        kernels=kernels,
        terms=_terms(pipeline, bool(kernels)),
        solver=solver.name,
        factorization=_factorization(pipeline, solver),
        weight=_weight(pipeline, solver, model),
    )


def owners_of(pipeline: PlainPipeline, registry: Registry) -> dict[str, type]:
    """What has options, by label. An option without a prefix goes to the first that has it."""
    owners = _solving_owners(pipeline, registry)
    model = registry.get(Model, pipeline.model or "")
    steps = {name: registry.get(Step, name) for name in pipeline.steps or ()}
    # A bare `offset` is meant for a step that has one, and only else for the model.
    owners |= {name: step for name, step in steps.items() if "offset" in options_of(step)}
    owners |= {"model": model} | {name: registry.get(Kernel, name) for name in pipeline.kernels}
    owners |= steps
    flaws = parse_terms(pipeline.terms or NONE, registry)[0]
    others = (*flaws.values(), *registry.of_kind(DerivedQuantity).values())
    return owners | {"analysis": Analysis} | {f"{one.kind}-{one.name}": one for one in others}


def _solving(made: Mapping[str, Any]) -> dict[str, Any]:
    """A plan's solver, with its factorization and its parts."""
    parts = {label: made[label] for label in PARTS if label in made}
    solver = made["solver"].with_parts(parts)
    return {"solver": solver, "factorization": made.get("factorization"), "parts": parts}


def _solving_owners(pipeline: PlainPipeline, registry: Registry) -> dict[str, type]:
    owners: dict[str, type] = {"solver": registry.get(Solver, pipeline.solver or "")}
    if isinstance(pipeline.weight, str):
        owners["weight"] = registry.get(WeightRule, pipeline.weight)
    if pipeline.factorization:
        owners["factorization"] = registry.get(Factorization, pipeline.factorization)
    for name, declared in options_of(owners["solver"]).items():
        if label := declared.plugin.replace("-", "_"):
            given = [v for k, v in pipeline.options.items() if _means(k, name, owners["solver"])]
            chosen = declared.convert(given[-1]) if given else declared.default
            owners |= {label: registry.get(PARTS[label], chosen)} if chosen else {}
    return owners


def _means(key: str, option: str, solver: type) -> bool:
    return key.rpartition(".")[2].replace("-", "_") == option and bool(
        owner_of(key, {"solver": solver})
    )


def _with_start(plan: Plan, options: dict[str, Any]) -> Plan:
    """The first solver shares a weight that is a number, and else takes the model's rule."""
    solver = plan.registry.get(Solver, plan.pipeline.start_from or "")
    shared = plan.weight if solver.has_weight and isinstance(plan.weight, float) else None
    first = PlainPipeline(
        solver=solver.name,
        factorization=options.pop("factorization", None),
        weight=options.pop("weight", shared or None),
    )
    names = {
        "factorization": _factorization(first, solver),
        "weight": _weight(first, solver, type(plan.model)),
    }
    first = changed(first, names)
    owners = _solving_owners(dataclasses.replace(first, options=options), plan.registry)
    made = configure(options, owners, plan.registry)
    spelled = {key: name for key, name in names.items() if name} | resolved_options(made)
    start = dataclasses.replace(
        plan,
        pipeline=first,
        **_solving(made),
        weight=made.get("weight", first.weight or 0.0),
    )
    resolved = {**plan.pipeline.options, **{_START + key: v for key, v in spelled.items()}}
    pipeline = dataclasses.replace(plan.pipeline, options=resolved)
    return dataclasses.replace(plan, pipeline=pipeline, start=start)


def _default_solver(
    model: type[Model], registry: Registry, given: Problem | None, options: Mapping[str, Any]
) -> str:
    """The first of the model's solvers that takes the options meant for one, and the problem."""
    installed = registry.of_kind(Solver)
    names = [name for name in model.default_solvers if name in installed]
    if names and not given and not any(map(_may_be_a_solvers, options)):
        return names[0]  # The others need not be loaded.
    owners = [{"solver": installed[name]} for name in names]
    meant = {k: v for k, v in options.items() if any(owner_of(k, owner) for owner in owners)}
    for owner in owners:
        try:
            own = PlainPipeline(solver=owner["solver"].name, options=meant)
            made = configure(meant, _solving_owners(own, registry))
        except InputError:
            continue
        solver = _solving(made)["solver"]
        preferred = getattr(made.get("penalty"), "preferred_solver", None)
        if preferred in names and preferred != solver.name:
            continue
        if not (given and solver.declines(given.whitened)):
            return solver.name
    # The one that knows most of the options has the most telling complaint.
    known = {o["solver"].name: sum(bool(owner_of(key, o)) for key in meant) for o in owners}
    return max(known, key=known.__getitem__, default=model.default_solvers[0])


def _may_be_a_solvers(key: str) -> bool:
    return key.partition(".")[0] not in ("analysis", "model", "reader", "weight")


def _weight(
    pipeline: PlainPipeline, solver: type[Solver], model: type[Model]
) -> float | str | None:
    if solver.has_weight:
        return pipeline.weight or model.default_weight
    if pipeline.weight not in (None, "auto"):
        raise InputError(f"The solver '{solver.name}' chooses its own weights. Leave out `weight`.")
    return None


def _factorization(pipeline: PlainPipeline, solver: type[Solver]) -> str | None:
    if pipeline.factorization and solver.default_factorization is None:
        raise InputError(
            f"The solver '{solver.name}' uses no factorization. Leave out `factorization`."
        )
    return pipeline.factorization or solver.default_factorization or None


def _steps(pipeline: PlainPipeline, model: type[Model], registry: Registry) -> tuple[str, ...]:
    """A list that begins with a plus comes after the default steps."""
    named = tuple(name.lstrip("+") for name in pipeline.steps or ())
    if pipeline.steps is not None and not "".join(pipeline.steps).startswith("+"):
        return named
    known = registry.of_kind(Step)
    usual = (
        n for n in model.default_steps if n in known and not (pipeline.raw and known[n].alters)
    )
    return (*(name for name in usual if name not in named), *named)


def _terms(pipeline: PlainPipeline, has_kernels: bool) -> str | None:
    if has_kernels:
        return pipeline.terms or (NONE if pipeline.raw else AUTO)
    if pipeline.terms not in (None, AUTO, NONE):
        raise InputError("Terms are fitted only with a kernel for each axis. Leave out `terms`.")
    return None


def _kernels(
    pipeline: PlainPipeline, measurement: Measurement, model: type[Model], registry: Registry
) -> tuple[str, ...]:
    if not model.uses_kernels:
        if pipeline.kernels or pipeline.grids:
            raise InputError(
                f"The model '{model.name}' takes no `kernels` or `grids`. Leave it out."
            )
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
            f"{cause}. Name a kernel for each axis, as in `kernels="
            f"{','.join([*['ir', 'diffusion'][: count - 1], 't2'])}`; choose from "
            f"{', '.join(sorted(registry.of_kind(Kernel)))}."
        )
    return names
