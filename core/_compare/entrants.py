"""The runs of a comparison: solvers × factorizations × ranks, each with the options it has."""

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._base.errors import InputError
from .._base.options import options_of
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.plan import Plan, make_plan, owners_of, with_defaults
from .._pipeline.routing import no_such_option, owner_of
from .._plugins.experiment import Model
from .._plugins.registry import Registry
from .._plugins.solver import Factorization, Solver


@dataclass(frozen=True)
class Field:
    """What to compare. No `solvers` means all that accept the problem; no others, the defaults."""

    solvers: Sequence[str] = ()
    factorizations: Sequence[str] = ()
    ranks: Sequence[int] = ()

    def check(self, registry: Registry) -> None:
        solvers = [registry.get(Solver, name) for name in self.solvers or registry.of_kind(Solver)]
        for name in self.factorizations:
            registry.get(Factorization, name)
        if self.factorizations and not any(solver.default_factorization for solver in solvers):
            raise InputError("None of these solvers uses a factorization. Drop --factorization.")
        if self.ranks and not any("rank" in options_of(solver) for solver in solvers):
            raise InputError("None of these solvers has a rank. Drop --rank.")


def entrants(
    pipeline: PlainPipeline, field: Field, measurement: Measurement, registry: Registry
) -> tuple[list[Plan], dict[str, InputError]]:
    """A plan for each run; and, of solvers that were not named, why some refuse the options."""
    plans: list[Plan] = []
    refusals: dict[str, InputError] = {}
    for name in dict.fromkeys(field.solvers or sorted(registry.of_kind(Solver))):
        solver = registry.get(Solver, name)
        factorizations: Any = solver.default_factorization and field.factorizations
        ranks: Any = "rank" in options_of(solver) and field.ranks
        pairs = itertools.product(*(dict.fromkeys(x or [None]) for x in (factorizations, ranks)))
        try:
            plans += [entrant(pipeline, name, measurement, registry, *pair) for pair in pairs]
        except InputError as error:
            if field.solvers:
                raise
            refusals[name] = error
    owners = [owners_of(plan.pipeline, registry) for plan in plans]
    keys = [key for key in pipeline.options if not key.startswith("reader.")]
    unused = [key for key in keys if not any(owner_of(key, each) for each in owners)]
    if refusals and (unused or not plans):
        usual = registry.get(Model, pipeline.model or measurement.model).default_solvers
        raise next(refusals[name] for name in (*usual, *refusals) if name in refusals)
    if unused:
        solvers = {plan.solver.name: type(plan.solver) for plan in plans}
        raise no_such_option(unused[0], owners[0] | solvers, registry)
    return plans, refusals


def entrant(
    pipeline: PlainPipeline,
    solver: str,
    measurement: Measurement,
    registry: Registry,
    factorization: str | None = None,
    rank: int | None = None,
) -> Plan:
    """The plan of one run, without the options and the weight that are not for it."""
    weight = pipeline.weight if registry.get(Solver, solver).has_weight else None
    own = dataclasses.replace(pipeline, solver=solver, factorization=factorization, weight=weight)
    owners = owners_of(with_defaults(own, measurement, registry), registry)
    options = {key: value for key, value in pipeline.options.items() if owner_of(key, owners)}
    if rank is not None:
        options = {key: value for key, value in options.items() if key != "solver.rank"}
        options["solver.rank"] = rank
    return make_plan(dataclasses.replace(own, options=options), measurement, registry)
