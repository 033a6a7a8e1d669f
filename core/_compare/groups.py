"""Which solvers minimize the same objective, and which of them should run a weight rule."""

import contextlib
import math

import numpy as np

from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.problem import Problem
from .._pipeline.plan import Plan
from .._plugins.solver import Solver
from .entrants import entrant


def same_objective(one: Solver, other: Solver, white: Problem) -> bool:
    """Judged by what the objectives do, so that a plugin's own class can join a group."""
    if one == other:
        return True
    if not (one.has_weight and other.has_weight):
        return type(one) is type(other)
    pair = [solver.objective(white, 1.0) for solver in (one, other)]
    probes = np.random.default_rng(0).random((2, white.size)) + 0.5
    probes *= np.array([[1.0], [100.0]]) * np.linalg.norm(white.data) / white.norm / white.size
    if not all(math.isclose(*(o.penalty(x) for o in pair), rel_tol=1e-9) for x in probes):
        return False
    if type(one) is type(other):
        return True
    with np.errstate(all="ignore"):
        gaps = [o.certify(white, -probes[0], white.residual(-probes[0])).gap for o in pair]
    # Where x ≥ 0 is part of the objective, no finite gap holds at a negative x.
    return len({gap is not None and not math.isfinite(gap) for gap in gaps}) == 1


def chooser_for(
    plan: Plan, pipeline: PlainPipeline, measurement: Measurement, white: Problem
) -> Plan:
    """A rule solves many times, so it gets the solver that makes most use of the structure.

    That is any installed one with the plan's objective. Going by what solvers declare, and not by
    the clock, keeps the weight the same from one comparison to the next.
    """

    def slowness(solver: type[Solver]) -> tuple[bool, ...]:
        usual = solver.name in plan.model.default_solvers
        return not solver.needs_separable, not solver.default_factorization, not usual

    for solver in sorted(plan.registry.of_kind(Solver).values(), key=slowness):
        # One that the user did not ask for may refuse the options, or be broken.
        with contextlib.suppress(Exception):
            other = entrant(pipeline, solver.name, measurement, plan.registry)
            if not other.solver.declines(white) and same_objective(
                other.solver, plan.solver, white
            ):
                return other
    return plan
