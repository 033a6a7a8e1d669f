"""A stored result as the start of another solve."""

import dataclasses
import re

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._data.grids import Grid
from .._data.problem import Problem
from .._data.result import PlainResult
from .._data.solution import Solution
from ..operators._kronecker import multiply_axes

#: The name of the array in which a result keeps such a start.
START = "start"


def is_stored(start_from: str | None) -> bool:
    """Whether it is a path. A solver's name has no dot or slash."""
    return bool(start_from and re.search(r"[./\\]", start_from))


def kept_start(stored: PlainResult) -> PlainResult | None:
    """What a result began from, if that was another result, whose store may be gone."""
    x = stored.arrays.get(START)
    return None if x is None else dataclasses.replace(stored, distribution=x)


def start_of(result: PlainResult, problem: Problem) -> Solution:
    """The result's x on the problem's grids. A distribution keeps its running sum on each axis."""
    x, pairs = result.distribution, list(zip(result.dimensions, problem.grids, strict=False))
    if x.ndim == len(problem.grids) and all(old.name == new.name for old, new in pairs):
        x = x if problem.is_complex else x.real
        if all(np.array_equal(old.values, new.values) for old, new in pairs):
            return Solution(x)
        if all(old.kernel and len(old.values) > 1 < len(new.values) for old, new in pairs):
            return Solution(
                multiply_axes([_shares(*pair) for pair in pairs], x).reshape(problem.shape)
            )
    theirs, ours = (
        " × ".join(f"{grid.name} ({len(grid.values)})" for grid in grids)
        for grids in (result.dimensions, problem.grids)
    )
    raise InputError(f"The start is on {theirs}, and this problem on {ours}. Give one that fits.")


def _shares(old: Grid, new: Grid) -> Array:
    """The share of each old bin that lies in each new one."""
    first, second = (_borders(np.log(grid.values)) for grid in (old, new))
    common = np.minimum(second[1:, None], first[1:]) - np.maximum(second[:-1, None], first[:-1])
    return np.maximum(common, 0.0) / np.diff(first)


def _borders(centres: Array) -> Array:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]
