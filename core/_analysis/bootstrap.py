"""Repeatability: how the result would scatter if the measurement were made again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._kinds import Solution, Task
from .._pipeline.plan import Plan
from .._pipeline.solving import Outcome, checked
from .._problem import Problem
from .._types import Array


def resampled(
    plan: Plan, white: Problem, outcome: Outcome, noise: float, progress: Callable[[str], None]
) -> Iterator[Solution]:
    """Solutions for the data plus fresh noise, at the same weight, each started from the result.

    The noise goes on the data and not on the fit. Solving for the fit would smooth it a second
    time, and would lose the model error, which a repeat measurement has too.
    """
    settings = plan.analysis
    random = np.random.default_rng(settings.seed)
    for sample in range(settings.samples):
        progress(f"repeatability: sample {sample + 1} of {settings.samples}")
        change: Array = random.standard_normal(white.data.shape)
        if white.is_complex:
            change = change + 1j * random.standard_normal(white.data.shape)
        problem = white.with_data(white.data + noise * change)
        task = Task(
            problem, outcome.weight or 0.0, factorization=plan.factorization, start=outcome.solution
        )
        yield checked(plan.solver, plan.solver.solve(task), problem)


def band(samples: Sequence[Array] | Array, confidence: float) -> Array:
    """The lower and upper ends of the central interval, along the first dimension."""
    tail = (1 - confidence) / 2
    return np.quantile(samples, [tail, 1 - tail], axis=0)


def scatter(samples: Sequence[Mapping[str, Any]], confidence: float) -> dict[str, dict[str, Array]]:
    """`sd`, `low` and `high` of each figure; NaN for one that most samples leave undefined."""
    found: dict[str, dict[str, Array]] = {"sd": {}, "low": {}, "high": {}}
    for key in samples[0]:
        values = np.array([sample[key] for sample in samples])
        figures = np.apply_along_axis(_scatter_of_one, 0, values, confidence)
        for statistic, figure in zip(found.values(), figures, strict=True):
            statistic[key] = figure
    return found


def _scatter_of_one(values: Array, confidence: float) -> Array:
    defined = values[np.isfinite(values)]
    if len(defined) < max(2, len(values) / 2):
        return np.full(3, np.nan)
    return np.r_[defined.std(ddof=1), band(defined, confidence)]
