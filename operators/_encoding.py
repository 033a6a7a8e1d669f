"""Checks and terms that the MRI operators share."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def real_list(values: ArrayLike, what: str) -> Array:
    array = np.atleast_1d(np.squeeze(values))
    if array.ndim != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"The {what} must be a list of finite real numbers.")
    if not array.size:
        raise ValueError(f"The {what} are empty. Give at least one.")
    return array.astype(float)


def coil_maps(sensitivity: ArrayLike | None, shape: tuple[int, ...]) -> Array | None:
    """A number, a map, or a stack of maps with one for each coil."""
    if sensitivity is None:
        return None
    maps = np.asarray(sensitivity)
    if maps.ndim and shape not in (maps.shape, maps.shape[1:]):
        raise ValueError(
            f"The coil sensitivity has shape {maps.shape}, but the image has {shape}. Give a map "
            "of the image's shape, or a stack of them."
        )
    if not (np.isfinite(maps).all() and maps.any()):
        raise ValueError("The coil sensitivity must be finite, and not zero everywhere.")
    return maps if maps.ndim else np.full(shape, maps)


def band_warning(offset: float, dwell: float, warn: bool) -> str:
    """What to say if the greatest `offset`, in Hz, lies outside the sampled band; else nothing."""
    if not dwell or offset <= 0.5 / dwell:
        return ""
    message = (
        f"The field reaches {offset / 1e3:.3g} kHz from the receiver's frequency, beyond the "
        f"sampled band of ±{0.5e-3 / dwell:.3g} kHz, so those places alias. Check the field's unit "
        "and the sample times, or use a smaller field of view."
    )
    if warn:
        warnings.warn(message, stacklevel=3)
    return message
