"""Lets any weight rule choose for many items, whose trials are solved side by side.

A rule asks for one trial at a time, and what it asks for next depends on the answer. So the rule is
run for each item until it asks for a trial that is not at hand. All those trials are then solved
at once, and the rules are run again from their start. A few such rounds cost far less than solving
each trial by itself, and each item gets the weight that it would get alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._data.solution import Solution
from .._pipeline.plan import Plan
from .._pipeline.solving import checked
from .._plugins.weight_search import Trial, WeightRule, WeightSearch, choice_of
from .weights import Weighted

# A descent is solved ahead: at first to this share of its top, and then by this factor a round.
_FIRST_DEPTH, _FURTHER = 1e-7, 1e-2
# A rule that still asks for more is left to work on one item at a time.
_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Solutions:
    """A row of x for each item, with NaN for one that is still to be solved by itself."""

    x: Array
    steps: Array
    weights: Array
    warnings: dict[int, str]


class _Wanted(BaseException):
    """Ends a rule's run. It is no `Exception`, which a rule might catch."""

    def __init__(self, weights: list[float]) -> None:
        self.weights = weights


class _Search(WeightSearch):
    """Answers from the trials `at_hand`, where None is one that must be solved by itself."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        def solve(own: Problem, weight: float, start: Solution | None) -> Solution:
            return checked(plan.solver, plan.solver.solve(plan.task(own, weight, start=start)), own)

        super().__init__(problem, plan.solver, solve)
        self.at_hand: dict[float, Trial | None] = {}

    def at(self, weight: float) -> Trial:
        if weight not in self.at_hand:
            raise _Wanted([weight])
        trial = self.at_hand[weight] or super().at(weight)
        self._trials[weight] = self.at_hand[weight] = trial
        return trial

    def descend(self, factor: float = 10.0) -> Iterator[Trial]:
        weights = self._ladder(factor)
        for k, weight in enumerate(weights):
            if weight not in self.at_hand:
                lowest = 0.99 * min(_FIRST_DEPTH * self.high, _FURTHER * factor * weight, weight)
                raise _Wanted([w for w in weights[k:] if w >= lowest and w not in self.at_hand])
            yield self.at(weight)

    def run(self, rule: WeightRule) -> tuple[Trial, str]:
        """The chosen trial, and the warning. The rule sees only the trials that it asks for."""
        self._trials.clear()
        choice = choice_of(rule, self)
        return self.at(float(choice.weight)), choice.warning

    def nearest(self, weight: float) -> Trial | None:
        tried = [trial for trial in self.at_hand.values() if trial]
        return min(tried, key=lambda trial: abs(math.log(trial.weight / weight)), default=None)


def choose_many(plan: Plan, white: Problem, data: Array) -> Solutions | None:
    """For each row of `data`; None if the solver or its objective takes one item at a time."""
    assert isinstance(plan.weight, WeightRule)
    count = len(data)
    found = Solutions(
        np.full((count, white.size), np.nan), np.zeros(count, int), np.ones(count), {}
    )
    searches = {k: _Search(white.with_data(y), plan) for k, y in enumerate(data) if y.any()}
    for _ in range(_MOST_ROUNDS):
        wanted = {}
        for k, search in searches.items():
            try:
                trial, warning = search.run(plan.weight)
            except _Wanted as asked:
                wanted[k] = asked.weights
            except MemoryError:
                raise
            except Exception:  # By itself, the item fails with its own message.
                continue
            else:
                found.x[k], found.steps[k] = trial.solution.x.ravel(), trial.solution.iterations
                found.weights[k] = trial.weight
                found.warnings.update({k: warning} if warning else {})
        searches = {k: searches[k] for k in wanted}
        for turn in range(max(map(len, wanted.values()), default=0)):
            rows = [k for k, weights in wanted.items() if turn < len(weights)]
            asking = [(searches[k], wanted[k][turn]) for k in rows]
            if not _supply(Weighted(plan, white), data[rows], asking):
                return None
    return found


def _supply(solver: Weighted, data: Array, asking: list[tuple[_Search, float]]) -> bool:
    """Give each search the trial at its weight; False if that cannot be done side by side."""
    weights, starts = np.array([weight for _, weight in asking]), None
    if solver.plan.solver.uses_starts:
        nearest = [search.nearest(weight) for search, weight in asking]
        known = [trial.solution.x.ravel() for trial in nearest if trial]
        starts = np.array(known) if len(known) == len(asking) else None
    found = solver.solve(data, weights, starts)
    values = found and solver.trial_values(data, found[0], weights)
    if not found or not values:
        return False
    columns = zip(*found, *(column.tolist() for column in values), strict=True)
    for (search, weight), (x, steps, misfit, penalty, freedom) in zip(asking, columns, strict=True):
        search.at_hand[weight] = None
        if math.isfinite(misfit + freedom):
            search.at_hand[weight] = Trial(weight, Solution(x, iterations=steps), misfit, penalty)
            search._freedom[weight] = freedom
    return True
