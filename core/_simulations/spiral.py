"""A scan along spirals, in a field that blurs the image."""

import numpy as np

from .. import operators
from .._data.measurement import Axis, Measurement

_PIXELS, _FOV, _DWELL, _NOISE = 64, 0.192, 20e-6, 2.0
_SHOTS, _SAMPLES = 8, 600


def spiral(random: np.random.Generator) -> Measurement:
    """Five by five tubes, with the B0 map that blurs them. The trajectory is in 1/m."""
    u, v = np.ix_(*[(np.arange(_PIXELS) - _PIXELS // 2) / (_PIXELS / 2)] * 2)
    off_centre = [w - 0.25 * np.clip(np.round(4 * w), -2, 2) for w in (u, v)]
    truth, field = (np.hypot(*off_centre) < 0.08).astype(float), 60 * v + 120 * (v**2 - u**2)
    samples, shots = np.arange(_SAMPLES), np.arange(_SHOTS)
    radius = _PIXELS / 2 * (samples[:, None] / samples[-1]) ** 0.6
    k = radius * np.exp(2j * np.pi * (radius + shots) / _SHOTS)
    real, imaginary = _NOISE * random.standard_normal((2, *k.shape))
    return Measurement(
        operators.NonCartesian(truth.shape, k, field, _DWELL * samples) @ truth
        + real
        + 1j * imaginary,
        (Axis(samples, unit="sample"), Axis(shots, unit="shot")),
        noise=_NOISE,
        model="non-cartesian",
        arrays={
            "trajectory": k / _FOV,
            "field_hz": field,
            "dwell": np.array(_DWELL),
            "fov": np.full(2, _FOV),
            "truth": truth,
        },
    )
