"""A scan with gradient coils, in a field that shears the image."""

import numpy as np

from .. import operators
from .._data.measurement import Axis, Measurement

_PIXELS, _FOV, _DWELL, _NOISE = 64, 0.192, 100e-6, 2.0


def cartesian(random: np.random.Generator) -> Measurement:
    """Five by five tubes, with the B0 map that distorts them."""
    index = np.arange(_PIXELS) - _PIXELS // 2
    u, v = np.ix_(*[index / (_PIXELS / 2)] * 2)
    off_centre = [w - 0.25 * np.clip(np.round(4 * w), -2, 2) for w in (u, v)]
    truth = (np.hypot(*off_centre) < 0.08).astype(float)
    field = 1500 * v + 600 * (v**2 - u**2)
    real, imaginary = _NOISE * random.standard_normal((2, *truth.shape))
    return Measurement(
        operators.Cartesian(truth.shape, field, _DWELL) @ truth + real + 1j * imaginary,
        (Axis(index, unit="1/fov"),) * 2,
        noise=_NOISE,
        model="cartesian",
        arrays={
            "field_hz": field,
            "dwell": np.array(_DWELL),
            "fov": np.full(2, _FOV),
            "truth": truth,
        },
    )
