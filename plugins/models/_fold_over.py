"""Whether an object is larger than the field of view."""

import math

import numpy as np

from unspin.sdk import Array, Diagnostic

from ._espirit import full_centre
from ._kspace import KSpace, centred_ifft
from ._scan_noise import ScanNoise

# A place is folded where the maps miss this share of its power, and this many times the noise's.
_MISSED, _ABOVE_NOISE = 0.02, 3.0
# It matters once they miss this share of the whole image's energy there.
_MATTERS = 0.001


def fold_over(kspace: KSpace, maps: Array, noise: ScanNoise) -> Diagnostic | None:
    """Two places with different sensitivities share a folded pixel, so no one map fits there."""
    axes = tuple(range(kspace.encoded))
    sampled = kspace.sampled.reshape(*kspace.shape[: len(axes)], -1)
    box, window = full_centre(np.asarray(sampled.all(axis=-1))), np.zeros(kspace.shape)
    sides = np.ix_(*(np.hanning(run.stop - run.start + 2)[1:-1] for run in box))
    window[box].T[...] = np.transpose(math.prod(sides))
    scale = np.abs(kspace.values).max()
    images = centred_ifft(kspace.values * (window / scale), tuple(k + 1 for k in axes))
    power = (np.abs(images) ** 2).sum(axis=0)
    missed = power - np.abs((maps.conj() * images).sum(axis=0)) ** 2
    variance = (window**2 * (1.0 if kspace.variance is None else kspace.variance)).mean(axis=axes)
    variance *= 2 * ((noise.level or 0.0) / scale) ** 2 / math.prod(kspace.shape[: len(axes)])
    variance *= len(maps) if noise.coils is None else noise.coils.trace().real
    variance *= 1.0 if noise.positions is None else noise.positions.max()
    where = (missed > _MISSED * power) & (missed > _ABOVE_NOISE * variance)
    if missed[where].sum() <= _MATTERS * power.sum():
        return None
    return Diagnostic(
        "fold-over",
        "The object seems to fold over: in a part of the image the coils see two places at once, "
        "and the image shows both. Scan with a larger field of view.",
    )
