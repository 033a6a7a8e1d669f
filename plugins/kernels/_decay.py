"""The exponential that every kernel is made of."""

import numpy as np

from unspin.sdk import Array

# exp(−100) is zero to any measurement, and its 4th power is not yet subnormal, which is slow.
_DEEPEST = -100.0
# Evenly spaced times are worked on in blocks of this many, where there are at least so many blocks.
_BLOCK, _FEWEST_BLOCKS = 128, 4


def decay(axis: Array, rates: Array) -> Array:
    """exp(−t r), with a row for each t."""
    if not _is_long_train(axis):
        return _exponentials(axis, rates)
    # exp(−(a + b) r) = exp(−a r) exp(−b r), and a product costs a tenth of an exponential.
    offsets = (axis[-1] - axis[0]) / (len(axis) - 1) * np.arange(_BLOCK)
    starts, within = _exponentials(axis[::_BLOCK], rates).T, _exponentials(offsets, rates).T
    values, whole = np.empty((len(rates), len(axis))), len(axis) // _BLOCK
    blocks = values[:, : whole * _BLOCK].reshape(len(rates), whole, _BLOCK)
    np.multiply(starts[:, :whole, None], within[:, None], out=blocks)
    values[:, whole * _BLOCK :] = starts[:, -1:] * within[:, : len(axis) % _BLOCK]
    return values.T


def _is_long_train(axis: Array) -> bool:
    """Whether these are many rising times, evenly spaced but for rounding."""
    if axis.ndim != 1 or len(axis) < _BLOCK * _FEWEST_BLOCKS or not 0 <= axis[0] < axis[-1]:
        return False
    return bool((np.abs(axis - np.linspace(axis[0], axis[-1], len(axis))) <= 1e-15 * axis).all())


def _exponentials(axis: Array, rates: Array) -> Array:
    exponent = np.multiply.outer(-rates, axis)
    np.maximum(exponent, _DEEPEST, out=exponent)
    return np.exp(exponent, out=exponent).T
