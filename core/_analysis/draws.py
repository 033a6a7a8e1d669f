"""Intervals and bands from the draws of a solver that samples a posterior of its own."""

from collections.abc import Sequence

import numpy as np

from .._base.types import Array
from .._data.grids import Grid, marginal
from .bootstrap import band, scatter
from .intervals import Ranges
from .moments import figures
from .regions import Region, everything


def ranges_of_draws(
    draws: Array, grids: Sequence[Grid], parts: Sequence[Region], confidence: float
) -> list[Ranges]:
    """Central intervals for a stack of one: for the whole, and then for each part."""
    ranges, totals = [], draws.reshape(len(draws), -1).sum(axis=1)
    for k, part in enumerate([everything(grids), *parts]):
        curves = [marginal(draws * part.shares, axis, items=True) for axis in range(len(grids))]
        drawn = figures(curves, grids, totals, None)
        spreads = (scatter(drawn[key], confidence) for key in ("amplitude", "fraction", "log_mean"))
        amplitude, fraction, means = (np.c_[one["low"], one["high"]] for one in spreads)
        certainty = drawn["amplitude"].mean(keepdims=True) / (drawn["amplitude"].std() or 1e-300)
        ranges.append(Ranges(amplitude, fraction if k else None, list(means[:, None]), certainty))
    return ranges


def bands_of_draws(draws: Array, grids: Sequence[Grid], confidence: float) -> dict[str, Array]:
    curves = {grid.name: marginal(draws, axis, items=True) for axis, grid in enumerate(grids)}
    return {
        f"{kind}_interval_{name}": band(values, confidence)
        for name, curve in curves.items()
        for kind, values in (("marginal", curve), ("cumulative", curve.cumsum(axis=1)))
    }
