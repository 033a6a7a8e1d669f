"""How the true distribution may differ from a result, before the residual is looked at.

It is taken to differ as a random heap of lumps would: each bin independently, with a variance
W = κ · total · (x, blurred a little). The constants were chosen on the `CALIBRATED` families of
`benchmarks/_families.py`, and `benchmarks/coverage.py` judges them on others.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._data.grids import Grid, marginal
from ..operators._kronecker import multiply_axes
from .regions import log_widths

# κ, the share of the total in one lump, for a signal whose length is `_USUAL` times σ. It falls as
# a power of that ratio, since better data leave x nearer the truth.
_LUMP, _USUAL, _POWER = 0.021, 3000.0, 0.3
# Amplitude counts this many times more beyond the last point, or where much of it has decayed
# by the first, as the data hardly fix its shape there.
_UNSEEN, _EARLY = 8.0, 1.5
# In decades, how far from x a lump may lie.
_BLUR = 0.15
# In decades, the width of a peak that may well be a single line.
_NARROW = 0.11
# The share of the total that is allowed for where x is empty, and so many σ more in weak data.
_ANYWHERE, _WEAK = 5e-4, 10.0
# The share of x that blurring moves, in a result that is still smooth and in one of bare spikes.
_SMOOTH, _SPIKES = 0.4, 0.7


@dataclass(frozen=True, eq=False)
class Prior:
    """A flat row for each item.

    Attributes
    ----------
    variance
        W.
    roughness
        From 0 to 1. A result of bare spikes, as too small a weight gives, has fitted the noise. It
        is then itself a random draw, and no centre to measure errors from.
    move
        From x to that centre, which is x blurred as far as it is rough; None where all are 0.
    """

    variance: Array
    roughness: Array
    move: Array | None


def prior_of(x: Array, grids: Sequence[Grid], faintest: Array) -> Prior:
    """For a stack x ≥ 0. `faintest` is the amplitude whose signal has the length σ."""
    flat = x.reshape(len(x), -1)
    blurs, widths = zip(*(_blur(grid.values.tobytes()) for grid in grids), strict=True)
    outside = (
        (grid.values < _EARLY * grid.visible[0]) | (grid.values > grid.visible[1])
        if grid.visible
        else np.zeros(len(grid.values), bool)
        for grid in grids
    )
    unseen = functools.reduce(np.logical_or.outer, outside).ravel()
    amplitude, beyond = (flat @ np.c_[np.ones(len(unseen)), unseen]).T
    faintest = np.maximum(faintest, 1e-12 * amplitude + 1e-100)
    total = np.maximum(amplitude, faintest)
    ratio, variance = total / faintest, multiply_axes(blurs, flat, stack=True)

    change = (variance - flat).reshape(x.shape)
    curves = (np.abs(marginal(change, axis, items=True)) for axis in range(len(grids)))
    moved = np.max([curve @ np.ones(curve.shape[1]) for curve in curves], axis=0) / (2 * total)
    roughness = np.clip((moved - _SMOOTH) / (_SPIKES - _SMOOTH), 0.0, 1.0)
    move = roughness[:, None] * change.reshape(flat.shape) if roughness.any() else None

    even = functools.reduce(np.multiply.outer, widths).ravel()
    variance += np.multiply.outer(total * np.minimum(_ANYWHERE + (_WEAK / ratio) ** 2, 1.0), even)
    variance *= (_LUMP * (ratio / _USUAL) ** -_POWER * (total + _UNSEEN * beyond))[:, None]
    return Prior(variance, roughness, move)


def boundary_weights(shares: Array, grids: Sequence[Grid]) -> Array:
    """For flat rows of regions' shares: weights that measure a narrow peak on the border.

    An even density gives 0, and a valley less. Where p is the share of a blurred bin that lies
    inside, 4p(1 − p) is 1 on the border and 0 far from it.
    """
    near, wide = (
        multiply_axes(
            [_blur(grid.values.tobytes(), width)[0].T for grid in grids], shares, stack=True
        )
        for width in (_NARROW, 2 * _NARROW)
    )
    return 4 * near * (1 - near) - 2 * wide * (1 - wide)


@functools.lru_cache(maxsize=16)
def _blur(grid: bytes, width: float = _BLUR) -> tuple[Array, Array]:
    """The matrix that blurs along an axis and keeps the sum, and each bin's share of the axis."""
    values = np.frombuffer(grid)
    widths, apart = log_widths(values), np.log10(values[:, None] / values) / width
    matrix = widths[:, None] * np.exp(-np.minimum(apart**2 / 2, 60.0))
    return matrix / matrix.sum(axis=0), widths / widths.sum()
