"""The echoes of a CPMG train whose pulses refocus by less than 180°."""

import math

import numpy as np

from unspin.sdk import Array

# Points on the circle for each echo, and the weight of the echoes that wrap around it. Rounding is
# magnified by the weight's root of that order, 1e3, so both errors are near 1e-13.
_OVERSAMPLING, _WRAPPED = 4, 1e-12


def echoes(count: int, transverse: Array, longitudinal: float, angle: float) -> Array:
    """Echoes 0 to `count`, with a column for each decay over one spacing in `transverse`.

    With E₂ that decay, E₁ the `longitudinal` one, and α the `angle` in degrees, the sum over all
    pathways of the extended phase graph has a closed form. Echo n is the coefficient of zⁿ in

        ½ + ½ √(P(E₂) / P(−E₂)),   P(E) = (1 + zE)(1 − z(E₁ + E) cos α + z²E₁E),

    so one Fourier transform around a circle gives them all, at a cost of n log n in place of n².
    """
    points = _quick_length(_OVERSAMPLING * (count + 1))
    radius, cosine = _WRAPPED ** (1 / points), math.cos(math.radians(angle))
    z = radius * np.exp(-2j * np.pi * np.fft.rfftfreq(points))
    a, b = z * longitudinal, np.multiply.outer(transverse, z)
    even, odd = 1 - a * cosine, b * (a - cosine)
    series = 1 + np.sqrt((1 + b) * (even + odd) / ((1 - b) * (even - odd)))
    return (np.fft.irfft(series, points)[:, : count + 1] / radius ** np.arange(count + 1) / 2).T


def _quick_length(least: int) -> int:
    """A length with no large prime factor. `scipy.fft` knows better ones, but is slow to import."""
    step = 2 ** max(least.bit_length() - 4, 0)
    return math.ceil(least / step) * step
