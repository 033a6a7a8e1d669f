"""The noise of an MRI scan, from the parts of it that hold no signal."""

import math

import numpy as np

from unspin.sdk import Array

_FEWEST = 16


def kspace_noise(kspace: Array, sampled: Array) -> float | None:
    """For k-space whose first two dimensions are encoded, and whose others are anything.

    The outer part of k-space shows only the object's edges, and the noise is the level between
    them. Rows of the image are taken apart since a receiver's filter colours the noise along them.
    """
    from scipy.ndimage import uniform_filter

    if min(kspace.shape[:2]) < _FEWEST:
        return None
    kspace, sampled = (a.reshape(*kspace.shape[:2], -1) for a in (kspace, sampled))
    count, lines = kspace.shape[1], _unbroken_lines(sampled.sum(axis=(0, 2)) > 0)
    kspace, sampled = kspace[:, lines], sampled[:, lines]
    u, v = np.ix_(*((2 * np.arange(n) + 1) / n - 1 for n in kspace.shape[:2]))
    # A window that rises and falls smoothly keeps the edges from ringing across the image.
    rising = np.sin(np.pi / 2 * np.minimum(np.hypot(u, v * v.size / count) / 0.8, 1)) ** 4
    window = sampled * (rising * np.cos(np.pi / 2 * u) * np.cos(np.pi / 2 * v))[..., None]
    share = np.mean(window**2, axis=(0, 1))
    if not (used := share > 0.25 * share.max()).any():
        return None
    edges = np.fft.ifft2(kspace[..., used] * window[..., used], axes=(0, 1), norm="ortho")
    near = (7, min(7, v.size // 5), 1)
    local = np.abs(uniform_filter(np.abs(edges) ** 2 / share[used], near, mode="wrap"))
    levels = np.quantile(local, 0.1, axis=(1, 2), keepdims=True)
    for _ in range(10):
        levels = np.mean(local, axis=(1, 2), keepdims=True, where=local <= 2 * levels)
    return math.sqrt(levels.mean() / 2) or None


def _unbroken_lines(sampled: Array) -> slice:
    """The lines around the centre that have no gap to alias the edges; if they are too few, all."""
    gaps, middle = np.flatnonzero(~sampled), len(sampled) // 2
    first = gaps[gaps < middle].max(initial=-1) + 1
    last = gaps[gaps >= middle].min(initial=len(sampled))
    return slice(first, last) if last - first >= _FEWEST // 2 else slice(None)


def rotation_noise(signal: Array) -> float | None:
    """For a row of samples at each angle: the level of the flat part of their 2D spectrum."""
    from scipy.ndimage import uniform_filter

    if min(signal.shape) < _FEWEST // 2 or signal.size < _FEWEST**2:
        return None
    window = np.outer(*(np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in signal.shape))
    power = np.abs(np.fft.fft2(signal * window)) ** 2 / np.sum(window**2)
    local = uniform_filter(power, 7, mode="wrap")
    level = np.quantile(local, 0.1)
    for _ in range(10):
        level = power[local <= max(1.6 * level, local.min())].mean()
    return math.sqrt(level / 2) or None
