"""The exponential that every kernel is made of."""

import numpy as np

from unspin.sdk import Array

# exp(−100) is zero to any measurement, and its square is not yet subnormal, which would be slow.
_DEEPEST = -100.0


def decay(axis: Array, rates: Array) -> Array:
    """exp(−t r), with a row for each t."""
    exponent = np.multiply.outer(-rates, axis)
    np.maximum(exponent, _DEEPEST, out=exponent)
    return np.exp(exponent, out=exponent).T
