"""Runs one solver on a fresh copy of a simulated problem, and has the framework judge it."""

import functools
import time
from dataclasses import dataclass

import numpy as np

import unspin
from unspin._base.threads import single_thread
from unspin._objectives.score import score
from unspin._pipeline.plan import make_plan
from unspin._pipeline.run import prepare
from unspin._plugins.registry import Registry
from unspin._simulations import simulate
from unspin.sdk import Factorization, Problem, Solution, Solver, Task

FACTORIZATIONS = ("svd", "rrqr", "ldl", "eig")
_registry = functools.cache(Registry)


@dataclass(frozen=True)
class Run:
    """`history` holds the seconds and the objective after each iteration."""

    solution: Solution
    converged: bool
    objective: float
    seconds: float
    history: np.ndarray


@functools.cache
def simulated(name: str, seed: int = 0) -> tuple[Problem, np.ndarray]:
    """The problem with its true kernels, and its true map."""
    measurement = simulate(name, seed=seed)
    plan = make_plan(unspin.Pipeline(raw=True), measurement, _registry())
    return prepare(plan, measurement)[1], measurement.arrays["truth"]


def factorization(name: str) -> Factorization:
    return _registry().get(Factorization, name)()


def run(
    problem: Problem,
    name: str,
    weight: float,
    factors: str = "",
    *,
    start: Solution | None = None,
    **options: object,
) -> Run:
    solver, history = _registry().get(Solver, name)(**options), []
    fresh = Problem(problem.operator, problem.data, problem.grids)

    def record(x: np.ndarray, objective: float, **others: float) -> None:
        history.append((time.perf_counter() - began, objective))

    chosen = factorization(factors or solver.default_factorization)
    with single_thread():
        began = time.perf_counter()
        solution = solver.solve(
            Task(fresh, weight, factorization=chosen, start=start, callback=record)
        )
        seconds = time.perf_counter() - began
        scored = score(problem, solver.objective(problem, weight), solution.x)
    converged = bool(solution.converged and scored.certificate.optimal)
    return Run(solution, converged, scored.objective, seconds, np.array(history))
