"""Solves and scores items that share an operator, each at a weight of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._objectives.stacked_score import (
    ObjectiveOf,
    Scores,
    scales_with_data,
    score_many,
    trial_figures,
)
from .._pipeline.plan import Plan

Rows = Array | slice


@dataclass(frozen=True, eq=False)
class Weighted:
    """The plan's solver on the whitened problem, for rows of other data."""

    plan: Plan
    white: Problem

    def solve(
        self, data: Array, weights: Array, starts: Array | None = None
    ) -> tuple[Array, Array] | None:
        """A row of x and a count of steps for each; None if the solver takes one item at a time.

        The task is posed for one of these rows, so that no digit depends on an earlier chunk.
        """
        plan, parts = self.plan, []
        for rows, weight, scales in self._alike(weights):
            y = _times(data[rows], scales)
            near = None if starts is None else _times(starts[rows], scales)
            task = plan.task(self.white.with_data(y[np.vecdot(y, y).argmax()]), weight, starts=near)
            found = plan.solver.solve_many(task, y) if plan.solver.has_weight else None
            if found is None:
                return None
            x = np.asarray(found[0], float).reshape(len(y), self.white.size)
            parts.append((rows, _over(x, scales), np.broadcast_to(found[1], len(y))))
        x, steps = _gathered(parts, len(data))
        return x, steps

    def score(self, data: Array, x: Array, weights: Array) -> Scores:
        parts = []
        for rows, weight, scales in self._alike(weights):
            y, own = _times(data[rows], scales), _times(x[rows], scales)
            found = score_many(self.white, self._objective_of(weight), y, own)
            values = {field.name: getattr(found, field.name) for field in fields(found)}
            values["residual"] = _over(found.residual, scales)
            values["objective"] = found.objective / (1.0 if scales is None else scales**2)
            parts.append((rows, *values.values()))
        return Scores(*_gathered(parts, len(data)))

    def figures(self, data: Array, x: Array, weights: Array) -> list[Array] | None:
        """The misfit, the penalty without its weight and the degrees of freedom of each."""
        parts = []
        for rows, weight, scales in self._alike(weights):
            y, own = _times(data[rows], scales), _times(x[rows], scales)
            found = trial_figures(self.white, self._objective_of(weight), y, own)
            if found is None:
                return None
            misfit, penalty, freedom = found
            scale = 1.0 if scales is None else scales
            parts.append((rows, misfit / scale**2, penalty / scale, freedom))
        return _gathered(parts, len(data))

    def _objective_of(self, weight: float) -> ObjectiveOf:
        return lambda problem: self.plan.solver.objective(problem, weight)

    def _alike(self, weights: Array) -> Iterator[tuple[Rows, float, Array | None]]:
        """Rows that can be solved at one weight, once they are multiplied by these scales."""
        distinct = np.unique(weights).tolist()
        if len(distinct) == 1:
            yield slice(None), distinct[0], None
        elif scales_with_data(self.white, self._objective_of(distinct[0])):
            yield slice(None), distinct[0], distinct[0] / weights
        else:
            yield from ((np.flatnonzero(weights == weight), weight, None) for weight in distinct)


def _times(rows: Array, scales: Array | None) -> Array:
    return rows if scales is None else rows * scales[:, None]


def _over(rows: Array, scales: Array | None) -> Array:
    return rows if scales is None else rows / scales[:, None]


def _gathered(parts: Sequence[tuple[Any, ...]], count: int) -> list[Array]:
    """Whole arrays, from parts that each begin with the rows that they are for."""
    _, *firsts = parts[0]
    if len(parts) == 1:
        return firsts
    wholes = [np.empty((count, *first.shape[1:]), first.dtype) for first in firsts]
    for rows, *own in parts:
        for whole, values in zip(wholes, own, strict=True):
            whole[rows] = values
    return wholes
