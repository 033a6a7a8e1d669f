"""Tells the air around an imaged object, which holds noise alone, from the object."""

import numpy as np

from .._base.types import Array
from .._data.diagnostic import Diagnostic

AIR = Diagnostic(
    "no-signal",
    "It is no stronger than the noise of the image's background. A `mask` has all of its voxels "
    "solved.",
)
#: Items this much weaker than the strong ones may be an image's background.
WEAK = 0.3
_FEWEST_VOXELS = 24
# Noise does not pass this multiple of its RMS: 4.9 σ for magnitudes.
_PEAK = 3.5
# The voxels of one background differ in RMS by no more than this factor.
_ALIKE = 2.5
# Noise scatters by at least this share of its RMS, also where sixteen coils were summed,
_SCATTER = 0.1
# and what the voxels have in common changes by less than this share of that scatter.
_COMMON = 0.6
# Or, where the images were averaged unequally, the voxels differ by this share in every image.
_RANDOM = 0.17


def air_level(curves: Array) -> float:
    """The height up to which a voxel is air, from finite curves that are not zero; 0 if none is.

    The weakest voxels count as background only if they share no decay or recovery, so a weak
    tissue is not taken for it.
    """
    sizes = np.abs(curves)
    peaks = sizes.max(axis=1)
    cap = WEAK * np.quantile(peaks, 0.999, method="lower")
    if len(weak := sizes[peaks < cap]) < _FEWEST_VOXELS:
        return 0.0
    weak = weak / cap
    rms = np.sqrt(np.mean(weak**2, axis=1))
    level, least, low, high = 0.0, _SCATTER, 0.0, _ALIKE * np.quantile(rms, 0.2)
    # Parallel imaging makes the noise vary across the image, so it may fill several such ranges.
    while (kept := (rms > low) & (rms <= high)).sum() >= (_FEWEST_VOXELS if level else 2):
        shapes = weak[kept] / rms[kept, None]
        scatter = np.sqrt(np.median(shapes.var(axis=1, ddof=1)))
        common = shapes.mean(axis=0)
        is_flat = common.std() <= _COMMON * scatter
        is_random = not level and (shapes.std(axis=0) > _RANDOM * common).all()
        if scatter < least or not (is_flat or is_random):
            break
        level, least = _PEAK * np.median(rms[kept]), max(least, 0.7 * scatter)
        low, high = high, _ALIKE * high
    return float(cap * min(level, 1.0))
