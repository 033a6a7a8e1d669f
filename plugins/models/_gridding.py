"""The centre of Cartesian k-space, from the samples of any trajectory that lie near it."""

import math

import numpy as np
import scipy.fft

from unspin.numerics import pcg
from unspin.operators import NonCartesian
from unspin.sdk import Array

from ._espirit import WIDEST
from ._kspace import KSpace

# The small image has this many frequencies beyond those that are kept, which its edges would spoil.
_MARGIN, _STEPS = 4, 20
# A frequency is known where the samples near it are at least this dense, over the Nyquist rate.
_DENSE = 0.5


def gridded_centre(k: Array, kspace: KSpace, modes: tuple[int, ...]) -> tuple[KSpace, float]:
    """The k-space of the small image that fits each coil and slice best, and the misfit's share.

    `k` is the trajectory in cycles a field of view, and `modes` the encoded size of the image.
    """
    widest = WIDEST if len(modes) == 2 else 2 * WIDEST // 3
    small = tuple(min(n, widest) + 2 * _MARGIN for n in modes)
    coils, rest = len(kspace.values), kspace.shape[2:]
    used = kspace.sampled.reshape(*k.shape[:2], -1).all(axis=2)
    # An echo may lie off the centre. A shift of k turns the phase of every coil's image alike.
    power = (np.abs(kspace.values / np.abs(kspace.values).max()) ** 2).sum(axis=0)
    power = power.reshape(*k.shape[:2], -1).sum(axis=2)
    k = k - np.round(np.tensordot(power, k) / power.sum())
    used &= (np.abs(k) < np.divide(small, 2) - 1).all(axis=-1)
    shape = tuple(min(n, widest) for n in modes)
    if not used.any():
        return KSpace(np.zeros((coils, *shape, *rest)), np.zeros((*shape, *rest), bool), None, 2), 0
    data = np.moveaxis(kspace.values[:, used], 0, 1).reshape(used.sum(), -1)
    operator = NonCartesian((*small, data.shape[1]), k[used])
    weighted = operator.weighted(samples=np.repeat(operator.density.ravel() ** 0.5, data.shape[1]))
    back = operator.rmatvec((operator.density * data).ravel())
    images = pcg(weighted.normal, back, tolerance=1e-4, max_iterations=_STEPS)[0]
    left = np.linalg.norm(data.ravel() - operator.matvec(images)) / (np.linalg.norm(data) or 1.0)
    axes = tuple(range(len(modes)))
    spectra = scipy.fft.fftn(scipy.fft.ifftshift(images.reshape(operator.dims), axes), axes=axes)
    kept = np.ix_(*(np.arange(n) - n // 2 for n in shape))
    density = np.broadcast_to(operator.spectrum[kept].T, (*rest[::-1], *shape[::-1])).T
    values = np.moveaxis(spectra[kept].reshape(*shape, coils, *rest), len(shape), 0)
    variance = 1 / np.maximum(density, _DENSE)
    return KSpace(values, density >= _DENSE, variance, len(modes)), math.pow(left, 2)
