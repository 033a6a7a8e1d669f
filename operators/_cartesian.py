"""Cartesian encoding in a field that is not uniform."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from ._coils import FourierEncoding
from ._encoding import Array, beyond_band
from ._precession import Precession


class Cartesian(FourierEncoding):
    """The centred k-space of an image, distorted along the readout by a B0 map.

    Parameters
    ----------
    shape
        The image's, and k-space's. The first dimension is the readout.
    field, dwell
        The offset from the receiver's frequency at each pixel, in Hz; and the time between samples.
    shift
        The time of the readout's centre after the echo, in seconds.
    encoded
        How many leading dimensions are Fourier encoded; the rest are slices. By default all.
    mask
        True where k-space was sampled; it broadcasts to `shape`. Only those samples are data.
    sensitivity
        A map, or a stack of maps for an array of coils.
    warn
        Warn if the field exceeds the sampled band. The text is in `warning` either way.

    Notes
    -----
    With indices r and k counted from n // 2, the entry is c exp(−2πi k·r/n) exp(−2πi f t), where
    t = `shift` + k₀ `dwell`. Without a field that is `fftshift(fftn(ifftshift(x)))`. The data have
    the image's shape, or are flat if there is a mask, after a dimension for a stack of coils.
    """

    def __init__(
        self,
        shape: Sequence[int],
        field: ArrayLike | None = None,
        dwell: float | None = None,
        *,
        shift: float = 0.0,
        encoded: int | None = None,
        mask: ArrayLike | None = None,
        sensitivity: ArrayLike | None = None,
        warn: bool = True,
    ) -> None:
        dims = tuple(int(n) for n in shape)
        encoded = len(dims) if encoded is None else encoded
        if not 1 <= encoded <= len(dims) or min(dims) < 1:
            raise ValueError(f"An image of shape {dims} cannot have {encoded} encoded dimensions.")
        super().__init__(dims, encoded, dims, field, mask, sensitivity)
        self._precession, self.warning = None, ""
        self._axes = tuple(range(0 if field is None else 1, encoded))
        self._before, self._after = _centring(dims, self._axes)
        if self.field is not None:
            if not dwell or not 0 < dwell < math.inf:
                raise ValueError("A field map needs the time between samples. Give the dwell time.")
            self.warning = beyond_band(np.abs(self.field).max(), dwell, warn)
            # The readout gradient adds a frequency of its own, so each line is a sum of spins.
            index = np.arange(dims[0]) - dims[0] // 2
            total = self.field.reshape(dims[0], -1) + index[:, None] / (dims[0] * dwell)
            lines = np.tile(np.arange(total.shape[1]), dims[0])[:, None]
            self._precession = Precession(total.reshape(-1, 1, 1), lines, index * dwell)
            self._before = self._before * np.exp(-2j * np.pi * shift * self.field)

    @property
    def density(self) -> Array:
        return np.array(1 / math.prod(self.dims[: self._encoded]))

    def _transform(self, image: Array) -> Array:
        y = self._before * image
        if self._precession:
            y = self._precession.forward(y.ravel()).T.reshape(self.dims)
        return scipy.fft.fftn(y, axes=self._axes, overwrite_x=True, workers=-1) * self._after

    def _back(self, kspace: Array, uniform: bool = False) -> Array:
        axes = tuple(range(self._encoded)) if uniform else self._axes
        before, after = _centring(self.dims, axes) if uniform else (self._before, self._after)
        x = kspace * after.conj()
        x = scipy.fft.ifftn(x, axes=axes, norm="forward", overwrite_x=True, workers=-1)
        if self._precession and not uniform:
            x = self._precession.adjoint(x.reshape(self.dims[0], -1).T).reshape(self.dims)
        return before.conj() * x

    def _gram(self, weights: Array, kind: np.dtype) -> Callable[[Array], Array]:
        """Only axes with gaps or uneven weights need a transform."""
        uneven = [k for k in range(self._encoded) if np.ptp(weights, axis=k).any()]
        kernel = (scipy.fft.ifftshift(weights, uneven) / self.density).astype(np.finfo(kind).dtype)
        axes = tuple(k + 1 for k in uneven)

        def product(images: Array) -> Array:
            spectra = scipy.fft.fftn(images, axes=axes, overwrite_x=True, workers=-1)
            spectra *= kernel
            return scipy.fft.ifftn(spectra, axes=axes, overwrite_x=True, workers=-1)

        return product


def _centring(dims: tuple[int, ...], axes: tuple[int, ...]) -> tuple[Array, Array]:
    """Phases before and after an FFT that do the work of `ifftshift` and `fftshift`."""
    before = after = np.ones((1,) * len(dims), complex)
    for axis in axes:
        n = dims[axis]
        index = np.arange(n).reshape([-1 if k == axis else 1 for k in range(len(dims))])
        before = before * np.exp(2j * np.pi * (index * (n // 2) % n) / n)
        after = after * np.exp(2j * np.pi * ((index - n // 2) * (n // 2) % n) / n)
    return before, after
