"""Amplitudes of several files: whether they share a scale, and one taken from another."""

import math
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._data.diagnostic import Diagnostic, prefixed
from .._data.measurement import Measurement
from .items import single

#: The keys of a reader's metadata on which the scale of its signal may depend.
SCALE_KEYS = {"receiver_gain": "receiver gain", "scans": "number of scans"}
# Of a time. Files of one experiment agree to the figures that they were written with.
_SAME_TIME = 1e-4


def scale_doubt(own: Measurement, other: Measurement) -> Diagnostic | None:
    """If both state a setting, and not the same one."""
    unlike = [
        f"a {words} of {own.metadata[key]:g}, not {other.metadata[key]:g}"
        for key, words in SCALE_KEYS.items()
        if all(isinstance(one.metadata.get(key), int | float) for one in (own, other))
        and own.metadata[key] != other.metadata[key]
    ]
    if not unlike:
        return None
    return Diagnostic(
        "unlike-scales",
        f"{own.source or 'It'} has {' and '.join(unlike)} as {other.source or 'the other'} has. "
        "Their amplitudes may be on different scales. Measure both with the same settings.",
    )


def without_background(measurement: Measurement, background: Measurement) -> Measurement:
    """The signal less that of the empty probe, which may be longer, or a series to be averaged.

    It comes before the steps, so a background keeps its own phase against the sample's.
    """
    name = background.source or "The background"
    if background.series_shape:
        background = single(background, "mean", needed=True)
    if any(one.metadata.get("magnitude") for one in (measurement, background)):
        raise InputError("Magnitudes do not subtract. Export both with their phase or their sign.")
    if np.iscomplexobj(measurement.signal) != np.iscomplexobj(background.signal):
        raise InputError(
            f"Of {name} and the sample, only one has both channels, so the phase between them is "
            "unknown. Export both alike."
        )
    lengths = [len(axis.values) for axis in measurement.axes]
    if len(background.axes) != len(lengths) or not all(
        len(theirs.values) >= n
        and theirs.unit == ours.unit
        and np.allclose(theirs.values[:n], ours.values, rtol=_SAME_TIME, atol=0)
        for ours, theirs, n in zip(measurement.axes, background.axes, lengths, strict=True)
    ):
        raise InputError(
            f"{name} lacks some of the sample's times. Measure the empty probe with the same "
            "sequence and settings."
        )
    part = tuple(map(slice, lengths))
    # What was guessed of the sample's file was guessed alike of this one.
    doubts = [one for one in background.warnings if one not in measurement.warnings]
    return measurement.changed(
        signal=measurement.signal - background.signal[part],
        **_joint_noise(measurement, background, part),
        metadata={k: v for k, v in measurement.metadata.items() if k != "vendor"}
        | {"background": name},
        arrays={k: v for k, v in measurement.arrays.items() if k != "fids"},
        warnings=(*measurement.warnings, *(prefixed(f"{name}: ", one) for one in doubts)),
        note=f"Subtracted the background {background.source}".rstrip() + ".",
        warning=scale_doubt(background, measurement) or "",
    )


def _joint_noise(own: Measurement, other: Measurement, part: tuple[slice, ...]) -> dict[str, Any]:
    """Variances add. Unless both levels are stated, that of the difference is left to be found."""
    is_known = own.noise is not None and other.noise is not None and own.noise + other.noise > 0
    levels = (own.noise or 0.0, other.noise or 0.0) if is_known else (1.0, 1.0)
    noise, variance = math.hypot(*levels), None
    if own.variance is not None or other.variance is not None:
        ours = 1.0 if own.variance is None else own.variance
        theirs = 1.0 if other.variance is None else other.variance[part]
        variance = (levels[0] ** 2 * ours + levels[1] ** 2 * theirs) / noise**2
    return {"noise": noise if is_known else None, "variance": variance}
