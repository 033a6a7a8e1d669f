"""Whether there is any signal, and how strong the noise is that could pass for one."""

import math

import numpy as np
import scipy.special

from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .directions import RangeBasis, Scatter, by_value, squares
from .solved import Solved

NO_SIGNAL = Diagnostic(
    "no-signal",
    "There is no signal: no component stands out of the noise. Check the sample, the tuning and "
    "the receiver's gain, or add more scans.",
)
_FALSE_SIGNALS = 0.01
# Components a decade apart give signals so unlike that noise has about this many tries there.
_TRIES_A_DECADE = 1.5
# A stated noise is taken where the data show theirs with fewer degrees of freedom than this.
_ENOUGH_FREEDOM = 20
# With fewer points, and one more if a kernel has a parameter, under 85% of the intervals hold.
_FEWEST_POINTS = 5
_FEWEST_BLOCKS, _BLOCK_LENGTHS = 32, (4, 16)


def smooth_noise(solved: Solved, scatter: Scatter) -> tuple[Array, Array]:
    """The noise in the slow directions where a signal lies, and its degrees of freedom.

    A filter makes neighbouring points alike, and then sums over a few of them scatter more than
    single points suggest.
    """
    stated = (scatter.freedom < _ENOUGH_FREEDOM) & (solved.noise > 0)
    noise = np.where(stated, solved.noise, scatter.noise)
    freedom = np.where(stated, _ENOUGH_FREEDOM, scatter.freedom)
    shape = solved.residual.shape[1:]
    length = min(max(shape) // _FEWEST_BLOCKS, _BLOCK_LENGTHS[1])
    if length >= _BLOCK_LENGTHS[0]:
        trains = np.moveaxis(solved.residual, 1 + int(np.argmax(shape)), -1)
        # The start is left out, since a wrong model bends the residual most there.
        late = trains[..., max(shape) % length + 2 * length :]
        sums = late.reshape(*late.shape[:-1], -1, length) @ np.ones(length)
        bends = np.diff(sums, 2).reshape(len(solved), -1)
        slow = np.sqrt(squares(bends) / (6 * length * bends.shape[1]))
        noise = np.where(slow > noise * (1 + 3 / math.sqrt(bends.shape[1])), slow, noise)
    return noise, freedom


def few_points_doubts(solved: Solved) -> list[tuple[int, Diagnostic]]:
    """So few points can be fitted all but exactly, and then seem to have no noise."""
    points = solved.data[0].size
    if points >= _FEWEST_POINTS + sum(len(grid.parameters) > 0 for grid in solved.grids):
        return []
    doubt = Diagnostic(
        "few-points",
        f"{points} points are too few to show the noise, so the intervals may be far too narrow. "
        "Measure more, or give its standard deviation with `noise=…`.",
    )
    return [(row, doubt) for row in np.flatnonzero(np.isnan(solved.noise)).tolist()]


def lacks_signal(solved: Solved, directions: RangeBasis, noise: Array, freedom: Array) -> Array:
    """For each item, whether noise alone would match the signal of some bin as well as it does."""
    decades = (math.log10(grid.values[-1] / grid.values[0]) for grid in solved.grids)
    tail = _FALSE_SIGNALS / 2 / math.prod(1 + _TRIES_A_DECADE * abs(span) for span in decades)
    limit = noise * by_value(lambda values: scipy.special.stdtrit(values, 1 - tail), freedom)
    data = solved.data.reshape(len(solved), -1)
    found = np.zeros(len(data), bool)
    # Data with far more energy than their noise need no closer look.
    rows = np.flatnonzero(squares(data) < 2 * data.shape[1] * noise**2 + (10 * limit) ** 2)
    if len(rows):
        found[rows] = directions.matched(directions.project(data[rows])) <= limit[rows]
    return found
