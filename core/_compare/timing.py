"""One timed solve from a cold start, whose iterates the framework scores afterwards."""

import dataclasses
import math
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.progress import Progress
from .._base.types import Array
from .._data.problem import Problem
from .._data.solution import Solution
from .._pipeline.plan import Plan
from .._pipeline.solving import checked
from .instrumentation import Instruments

# A quick solve is timed again, since the first pays for imports and cold caches.
_QUICK_SECONDS = 0.5
_MOST_ITERATES = 120
_MOST_VALUES = 20_000_000


class Iterate(NamedTuple):
    """`inner` counts the inner iterations so far, or is NaN if the solver does not say."""

    iteration: int
    seconds: float
    inner: float
    x: Array


@dataclass(frozen=True, eq=False)
class TimedSolve:
    """`setup` ends at the solver's first callback."""

    solution: Solution
    seconds: float
    setup: float | None
    iterates: list[Iterate]
    stopped: bool
    problem: Problem
    instruments: Instruments


class _TimeIsUp(Exception):
    pass


class _Stopwatch:
    """The solver's callback. It keeps iterates at growing intervals, off the solver's clock."""

    def __init__(self, size: int, limit: float, progress: Progress) -> None:
        self.iterates: list[Iterate] = []
        self.count = 0
        self._room = min(_MOST_ITERATES, max(4, _MOST_VALUES // size))
        self._limit, self._progress = limit, progress
        self._due, self._growth = 1, 1.05
        self._began = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def __call__(self, x: Array, **figures: float) -> None:
        now = self.seconds
        self.count += 1
        if self.count >= self._due or now > self._limit:
            if len(self.iterates) >= self._room:
                self.iterates, self._growth = self.iterates[::2], self._growth**2
            inner = figures.get("inner_iterations", math.nan)
            self.iterates.append(Iterate(self.count, now, inner, np.array(x).ravel()))
            self._due = math.ceil(self.count * min(self._growth, 2.0))
        if now > self._limit:
            raise _TimeIsUp
        if self._progress:
            self._progress(f"iteration {self.count}")
        self._began += self.seconds - now


def timed_solve(
    plan: Plan, white: Problem, weight: float, limit: float, progress: Progress
) -> TimedSolve:
    """Solve the whitened problem; past `limit` seconds, take the iterate that it has reached."""
    first = _timed(plan, white, weight, limit, progress)
    if first.stopped or first.seconds > _QUICK_SECONDS:
        return first
    return min(first, _timed(plan, white, weight, limit, progress), key=lambda timed: timed.seconds)


def _timed(
    plan: Plan, white: Problem, weight: float, limit: float, progress: Progress
) -> TimedSolve:
    # A copy remembers nothing, so that no run profits by the factorizations of another.
    fresh = dataclasses.replace(white, data=white.data.copy())
    watch, stopped = _Stopwatch(white.size, limit, progress), False
    instruments, parts = Instruments(), dict[str, Any]()
    if plan.factorization:
        parts["factorization"] = instruments.factorization(plan.factorization)
    if "preconditioner" in plan.parts:
        parts["preconditioner"] = instruments.preconditioner(plan.parts["preconditioner"])
    task = plan.task(fresh, weight, callback=watch, **parts)
    try:
        solution = plan.solver.solve(task)
    except _TimeIsUp:
        stopped = True
        solution = Solution(watch.iterates[-1].x, iterations=watch.count, converged=False)
    seconds = watch.seconds
    setup = watch.iterates[0].seconds if watch.iterates else None
    solution = checked(plan.solver, solution, white)
    return TimedSolve(solution, seconds, setup, watch.iterates, stopped, fresh, instruments)
