"""The experiment of de Leeuw den Bouter et al., "CGME for general-form regularization…", §5.

The paper gives neither its field, its phantom nor its signal's scale; ours are stated here.
"""

import numpy as np

from .. import operators
from .._base.errors import InputError
from .._base.types import Array
from .._data.measurement import Axis, Measurement
from ..operators import FieldMap
from ..operators._field_map import pixel_centres

_FOV, _PIXELS, _FINE, _NOISE = 0.14, 32, 128, 1e-3
# The signal of the whole field of view at unit density: 3e-4 for each pixel.
_GAIN = 3e-4 * _PIXELS**2


def halbach(random: np.random.Generator, field: FieldMap | None = None) -> Measurement:
    """Three shapes in a field that turns by 5° after each pulse."""
    # The field is kept as samples, out to where the image's corners turn.
    extent, count = np.full(2, 1.5 * _FOV), 127 if field else 43
    angles, times = np.radians(5 * np.arange(72)), 5e-6 * np.arange(101)
    density = _phantom()
    try:
        samples = (field or FieldMap.halbach()).sample((count, count), extent)
        fitted = FieldMap.from_array(samples, extent)
        scanner = operators.RotatingField(fitted, angles, times, density.shape, _FOV, warn=False)
    except ValueError as error:
        raise InputError(str(error)) from None
    clean = _GAIN / density.size * scanner.matvec(density.ravel()).reshape(len(angles), -1)
    real, imaginary = _NOISE / np.sqrt(2) * random.standard_normal((2, *clean.shape))
    block = _FINE // _PIXELS
    return Measurement(
        clean + real + 1j * imaginary,
        (Axis(angles, unit="rad"), Axis(times)),
        noise=_NOISE / np.sqrt(2),
        model="rotating",
        arrays={
            "field_hz": samples,
            "field_extent": extent,
            "fov": np.full(2, _FOV),
            "pixels": np.full(2, _PIXELS),
            "gain": np.array(_GAIN),
            "truth": density.reshape(_PIXELS, block, _PIXELS, block).mean(axis=(1, 3)),
        },
    )


def _phantom() -> Array:
    """A disc, a square and a triangle in the upper half, which the field nearly mirrors."""
    u, v = np.ix_(*[pixel_centres(_FINE, 2.0)] * 2)
    disc = np.hypot(u + 0.5, v - 0.3) < 0.2
    square = (np.abs(u) < 0.1875) & (np.abs(v - 0.625) < 0.1875)
    triangle = (v > 0.125) & (np.abs(u - 0.5) < 0.6 * (0.525 - v))
    return (disc | square | triangle).astype(float)
