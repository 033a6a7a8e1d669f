"""Repeatability: how the result would scatter if the measurement were made again."""

from collections.abc import Callable, Iterator

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._data.solution import Solution
from .settings import Analysis

#: Solves a problem as the result's was solved: at the same weight, and starting from it.
Resolve = Callable[[Problem], Solution]


def resampled(
    solve: Resolve, white: Problem, noise: float, settings: Analysis, show: Callable[[str], None]
) -> Iterator[Solution]:
    """Solutions for the data plus fresh noise.

    The noise goes on the data and not on the fit. Solving for the fit would smooth it a second
    time, and would lose the model error, which a repeat measurement has too.
    """
    random = np.random.default_rng(settings.seed)
    for sample in range(settings.samples):
        show(f"repeatability: sample {sample + 1} of {settings.samples}")
        change: Array = random.standard_normal(white.data.shape)
        if white.is_complex:
            change = change + 1j * random.standard_normal(white.data.shape)
        yield solve(white.with_data(white.data + noise * change))


def band(samples: Array, confidence: float) -> Array:
    """The lower and upper ends of the central interval, along the first dimension."""
    tail = (1 - confidence) / 2
    return np.quantile(samples, [tail, 1 - tail], axis=0)


def scatter(samples: Array, confidence: float) -> dict[str, Array]:
    """`sd`, `low` and `high` along the first dimension; NaN where most samples are NaN."""
    columns = samples.reshape(len(samples), -1)
    found = np.vstack([columns.std(axis=0, ddof=1), band(columns, confidence)])
    defined = np.isfinite(columns).sum(axis=0)
    for k in np.flatnonzero((defined < len(samples)) & (defined >= max(2, len(samples) / 2))):
        values = columns[np.isfinite(columns[:, k]), k]
        found[:, k] = values.std(ddof=1), *band(values, confidence)
    return dict(zip(("sd", "low", "high"), found.reshape(3, *samples.shape[1:]), strict=True))
