"""Checks and terms that the MRI operators share."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

_ENTRIES_AT_ONCE = 1_000_000


def real_list(values: ArrayLike, what: str) -> Array:
    array = np.atleast_1d(np.squeeze(values))
    if array.ndim != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"The {what} must be a list of finite real numbers.")
    if not array.size:
        raise ValueError(f"The {what} are empty. Give at least one.")
    return array.astype(float)


def separated(rates: Array, times: Array, tolerance: float) -> list[tuple[Array, Array]]:
    """exp(−rate · t) as a short sum of products of a map of `rates` and a function of `times`.

    The rates are all real or all imaginary. The functions are the singular vectors of a sample.
    """
    flat = rates.ravel()
    if (flat == flat[0]).all():
        return [(np.ones(1), np.exp(-times * flat[0]))]
    if np.iscomplexobj(rates):
        sampled = 1j * np.linspace(flat.imag.min(), flat.imag.max(), 200)
    else:
        sampled = np.quantile(flat, np.linspace(0, 1, 100))
        sampled = np.concatenate([sampled, np.geomspace(flat[flat > 0].min(), flat.max(), 100)])
    left, sizes, _ = np.linalg.svd(np.exp(-np.outer(times, sampled)), full_matrices=False)
    basis = left[:, sizes > tolerance * sizes[0]].T
    values, index = np.unique(flat, return_inverse=True)
    blocks = np.array_split(values, math.ceil(len(values) * len(times) / _ENTRIES_AT_ONCE))
    shares = np.hstack([basis.conj() @ np.exp(-np.outer(times, block)) for block in blocks])
    return list(zip(shares[:, index].reshape(-1, *rates.shape), basis, strict=True))


def beyond_band(offset: float, dwell: float, warn: bool) -> str:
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
