"""One timed solve from a cold start, whose iterates the framework scores afterwards."""

import dataclasses
import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.progress import Progress
from .._base.types import Array
from .._data.problem import Problem
from .._data.solution import Solution
from .._pipeline.plan import Plan
from .._pipeline.solving import checked
from .spies import Spies

# A quick solve is timed again, since the first pays for imports and cold caches.
_QUICK_SECONDS = 0.5
_MOST_ITERATES = 120
_MOST_VALUES = 20_000_000


@dataclass(frozen=True, eq=False)
class Lap:
    """`setup` ends at the solver's first callback. `iterates` has count, seconds and flat x."""

    solution: Solution
    seconds: float
    setup: float | None
    iterates: list[tuple[int, float, Array]]
    stopped: bool
    problem: Problem
    spies: Spies


class _TimeIsUp(Exception):
    pass


class _Stopwatch:
    """The solver's callback. It keeps iterates at growing intervals, off the solver's clock."""

    def __init__(self, size: int, limit: float, progress: Progress) -> None:
        self.iterates: list[tuple[int, float, Array]] = []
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
            self.iterates.append((self.count, now, np.array(x).ravel()))
            self._due = math.ceil(self.count * min(self._growth, 2.0))
        if now > self._limit:
            raise _TimeIsUp
        if self._progress:
            self._progress(f"iteration {self.count}")
        self._began += self.seconds - now


def race(plan: Plan, white: Problem, weight: float, limit: float, progress: Progress) -> Lap:
    """Solve the whitened problem; past `limit` seconds, take the iterate that it has reached."""
    first = _lap(plan, white, weight, limit, progress)
    if first.stopped or first.seconds > _QUICK_SECONDS:
        return first
    return min(first, _lap(plan, white, weight, limit, progress), key=lambda lap: lap.seconds)


def _lap(plan: Plan, white: Problem, weight: float, limit: float, progress: Progress) -> Lap:
    # A copy remembers nothing, so that no run profits by the factorizations of another.
    fresh = dataclasses.replace(white, data=white.data.copy())
    watch, stopped = _Stopwatch(white.size, limit, progress), False
    spies, parts = Spies(), dict[str, Any]()
    if plan.factorization:
        parts["factorization"] = spies.factorization(plan.factorization)
    if "preconditioner" in plan.parts:
        parts["preconditioner"] = spies.preconditioner(plan.parts["preconditioner"])
    task = plan.task(fresh, weight, callback=watch, **parts)
    try:
        solution = plan.solver.solve(task)
    except _TimeIsUp:
        stopped = True
        solution = Solution(watch.iterates[-1][2], iterations=watch.count, converged=False)
    seconds = watch.seconds
    setup = watch.iterates[0][1] if watch.iterates else None
    solution = checked(plan.solver, solution, white)
    return Lap(solution, seconds, setup, watch.iterates, stopped, fresh, spies)
