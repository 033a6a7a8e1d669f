"""Which solvers minimize the same objective, and which of them should run a weight rule."""

import contextlib
import dataclasses
import math

import numpy as np

from .._base.errors import InputError
from .._base.options import options_of
from .._data.measurement import Measurement
from .._data.problem import Problem
from .._objectives.score import constraint_of
from .._pipeline.plan import PARTS, Plan
from .._plugins.solver import Solver, parts_of
from .runs import plan_of

#: The owners of the options that say how a problem is solved.
SOLVING = ("solver", "factorization", *PARTS)


def same_objective(one: Solver, other: Solver, white: Problem) -> bool:
    """Judged by what the objectives do, so that a plugin's own class can join a group."""
    if one == other and parts_of(one) == parts_of(other):
        return True
    if not (one.has_weight and other.has_weight):
        return type(one) is type(other)
    pair = [solver.objective(white, 1.0) for solver in (one, other)]
    probes = np.random.default_rng(0).random((2, white.size)) + 0.5
    probes *= np.array([[1.0], [100.0]]) * np.linalg.norm(white.data) / white.norm / white.size
    if not all(math.isclose(*(o.penalty(x) for o in pair), rel_tol=1e-9) for x in probes):
        return False
    first, second = (constraint_of(white, objective) for objective in pair)
    return first == second and (first is not None or type(pair[0]) is type(pair[1]))


def chooser_for(plan: Plan, measurement: Measurement, white: Problem) -> Plan:
    """A rule solves many times, so it gets the solver that makes most use of the structure.

    That is any installed one with the plan's objective, and with only the options that the
    objective needs. So the weight does not move with a rank, a factorization or a tolerance. Going
    by what solvers declare, and not by the clock, keeps it from one comparison to the next.
    """

    def slowness(solver: type[Solver]) -> tuple[bool, ...]:
        usual = solver.name in plan.model.default_solvers
        return not solver.needs_separable, not solver.default_factorization, not usual

    def matters(name: str) -> bool:
        with contextlib.suppress(InputError):
            usual = dataclasses.replace(plan.solver, **{name: declared[name].default})
            return not same_objective(usual.with_parts(plan.parts), plan.solver, white)
        return True

    declared = options_of(type(plan.solver))
    options = {k: v for k, v in plan.pipeline.options.items() if k.partition(".")[0] not in SOLVING}
    options |= {f"solver.{name}": getattr(plan.solver, name) for name in filter(matters, declared)}
    pipeline = dataclasses.replace(plan.pipeline, options=options)
    for solver in sorted(plan.registry.of_kind(Solver).values(), key=slowness):
        # One that the user did not ask for may refuse the options, or be broken.
        with contextlib.suppress(Exception):
            other = plan_of(pipeline, solver.name, measurement, plan.registry)
            if not other.solver.declines(white) and same_objective(
                other.solver, plan.solver, white
            ):
                return other
    return plan


def problem_key(plan: Plan) -> str:
    """Equal for plans that build the same problem."""
    fields = plan.pipeline.to_dict()
    options = fields.pop("options", {})
    others = (*SOLVING, "weight", "analysis")
    return repr(
        [pair for pair in (fields | options).items() if pair[0].partition(".")[0] not in others]
    )
