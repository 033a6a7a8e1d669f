"""The noise of an MRI scan, from the parts of it that hold no signal."""

import math

import numpy as np

from unspin.sdk import Array

_FEWEST = 16


def kspace_noise(kspace: Array, sampled: Array) -> float | None:
    """For k-space whose first two dimensions are encoded, and whose others are anything.

    The outer part of k-space shows only the object's edges, which leave the median of an image's
    row untouched. Rows are taken apart since a receiver's filter colours the noise along them.
    """
    if min(kspace.shape[:2]) < _FEWEST:
        return None
    u, v = np.ix_(*(np.linspace(-1, 1, n) for n in kspace.shape[:2]))
    kspace, sampled = (a.reshape(*kspace.shape[:2], -1) for a in (kspace, sampled))
    radius = np.broadcast_to(np.hypot(u, v)[..., None], kspace.shape)
    # A window that rises smoothly keeps the edges from ringing across the image.
    inner, outer = np.quantile(radius[sampled], [0.25, 0.85])
    window = (
        sampled * np.sin(np.pi / 2 * np.clip((radius - inner) / (outer - inner or 1), 0, 1)) ** 2
    )
    share = np.mean(window**2, axis=(0, 1))
    used = share > 0.25 * share.max()
    edges = np.fft.ifft2(kspace[..., used] * window[..., used], axes=(0, 1), norm="ortho")
    rows = np.median(np.abs(edges) ** 2 / share[used], axis=(1, 2))
    return math.sqrt(rows.mean() / math.log(4)) or None if used.any() else None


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
