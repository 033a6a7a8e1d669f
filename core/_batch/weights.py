"""Solves and scores items that share an operator, each at a weight of its own."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._objectives import Entropy
from .._objectives.score import Scores, residuals, score_stack, stacked
from .._pipeline.plan import Plan


@dataclass(frozen=True, eq=False)
class Weighted:
    """The plan's solver on the whitened problem, for rows of other data."""

    plan: Plan
    white: Problem

    def solve(
        self, data: Array, weights: Array, starts: Array | None = None
    ) -> tuple[Array, Array] | None:
        """A row of x and a count of steps for each; None if the solver takes one item at a time."""
        first, *others = np.unique(weights).tolist()
        if not others:
            return self._solve_at(data, first, starts)
        if self._is_homogeneous(first):
            scales = first / weights[:, None]
            found = self._solve_at(
                data * scales, first, None if starts is None else starts * scales
            )
            return found and (found[0] / scales, found[1])
        x, steps = np.empty((len(data), self.white.size)), np.empty(len(data), int)
        for weight in (first, *others):
            rows = weights == weight
            found = self._solve_at(data[rows], weight, None if starts is None else starts[rows])
            if found is None:
                return None
            x[rows], steps[rows] = found
        return x, steps

    def score(self, data: Array, x: Array, weights: Array) -> Scores:
        return score_stack(self.white, self.plan.solver.objective, data, x, weights)

    @np.errstate(all="ignore")
    def trial_values(self, data: Array, x: Array, weights: Array) -> list[Array] | None:
        """The misfit, the penalty without its weight and the degrees of freedom of each."""
        objective = stacked(self.white, self.plan.solver.objective, data, weights)
        if objective is None:
            return None
        left = residuals(self.white, data, x)
        values = np.vecdot(left, left), objective.size(x.T), objective.freedom(self.white, x.T)
        return list(map(np.asarray, values))

    def _solve_at(
        self, data: Array, weight: float, starts: Array | None
    ) -> tuple[Array, Array] | None:
        """The task is posed for one of these rows, so that no digit depends on an earlier chunk."""
        plan, posed = self.plan, self.white.with_data(data[np.vecdot(data, data).argmax()])
        task = plan.task(posed, weight, starts=starts)
        found = plan.solver.solve_many(task, data) if plan.solver.has_weight else None
        if found is None:
            return None
        x = np.asarray(found[0], float).reshape(len(data), self.white.size)
        return x, np.broadcast_to(found[1], len(data))

    def _is_homogeneous(self, weight: float) -> bool:
        """Whether data s times as large, at s times the weight, give s times the solution."""
        one, two = (
            self.plan.solver.objective(self.white.with_data(s * self.white.data), s * weight)
            for s in (1, 2)
        )
        return type(one) is type(two) is Entropy and all(
            math.isclose(vars(two)[name], 2 * value) for name, value in vars(one).items()
        )
